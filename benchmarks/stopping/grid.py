"""The values among which `--tune` chooses."""

from realtime.measures.spectra import Tuning

GRID = (Tuning(), Tuning(boldness=8), Tuning(pattern_width=0.7))
