"""What is kept for each condition."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from realtime.analysis.running import Running, RunningWaves
from realtime.dsp.wavelets import STREAMED
from realtime.epochs.epoch import Epoch
from realtime.epochs.grid import Grid

_EVERY_SMOOTH = np.ones(len(STREAMED), np.bool_)


class Average:
    """One condition's trials so far."""

    def __init__(self, grid: Grid, n_channels: int) -> None:
        self._window = grid.window
        self.waves = RunningWaves(grid.length, n_channels)
        self.window_means = Running(1, n_channels)
        self.smooths = Running(grid.length, len(STREAMED))
        self.accepted = 0
        self.skipped = 0
        self.rejections: Counter[str] = Counter()

    def add(self, epoch: Epoch, on_waves: Callable[[], None] | None = None) -> None:
        self.accepted += 1
        self.waves.add(epoch.channels_uv, epoch.usable)
        if on_waves:
            on_waves()
        self.window_means.add(epoch.channels_uv.means(self._window), epoch.usable)
        self.smooths.add(epoch.smooths_uv, _EVERY_SMOOTH)
