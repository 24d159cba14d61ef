"""Running means and variances, and what is kept for each condition."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from realtime.analysis.continuous import Epoch
from realtime.analysis.grid import Grid
from realtime.dsp.kernel import kernel
from realtime.methods.wavelet import STREAMED
from realtime.signals import Wave


class Running:
    """Welford's mean and variance of arrays of shape (n_times, n_channels), counted per channel."""

    def __init__(self, n_times: int, n_channels: int) -> None:
        self.counts = np.zeros(n_channels, np.int64)
        self.mean = np.zeros((n_times, n_channels))
        self._squares = np.zeros((n_times, n_channels))

    def add(self, values: Wave, usable: NDArray[np.bool_]) -> None:
        self.counts += usable
        _welford(values, usable / np.maximum(self.counts, 1), self.mean, self._squares)

    def variance(self, channel: int) -> Wave:
        """Across trials, shape (n_times,). It takes two trials."""
        return np.asarray(self._squares[:, channel] / (self.counts[channel] - 1))

    def variance_of_mean(self, channel: int) -> Wave:
        return np.asarray(self.variance(channel) / self.counts[channel])


class Average:
    """One condition's trials so far."""

    def __init__(self, grid: Grid, n_channels: int) -> None:
        self._window = grid.window
        self.waves = Running(grid.length, n_channels)
        self.window_means = Running(1, n_channels)
        self.smooths = Running(grid.length, len(STREAMED))
        self.accepted = 0
        self.skipped = 0
        self.rejections: Counter[str] = Counter()

    def add(self, epoch: Epoch, usable: NDArray[np.bool_]) -> None:
        self.accepted += 1
        self.waves.add(epoch.channels_uv, usable)
        self.window_means.add(epoch.channels_uv[self._window].mean(axis=0, keepdims=True), usable)
        self.smooths.add(epoch.smooths_uv, np.ones(len(STREAMED), np.bool_))


@kernel()
def _welford(values: Wave, weights: Wave, mean: Wave, squares: Wave) -> None:
    for time in range(len(values)):
        for channel in range(len(weights)):
            step = values[time, channel] - mean[time, channel] if weights[channel] > 0 else 0.0
            mean[time, channel] += step * weights[channel]
            squares[time, channel] += step * step * (1 - weights[channel])
