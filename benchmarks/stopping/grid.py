"""The values among which `--tune` chooses."""

from realtime.stopping.tuning import Tuning

GRID: tuple[Tuning, ...] = tuple(
    Tuning(pattern_width=width, bets=bets)
    for width in (0.7, 1.1)
    for bets in ((0.3, 0.5, 0.9), (0.4, 0.7, 1.1))
)
