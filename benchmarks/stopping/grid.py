"""The values among which `--tune` chooses."""

from realtime.stopping.tuning import Tuning

GRID: tuple[Tuning, ...] = (Tuning(),)
