"""Running means and variances, and what is kept for each condition."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.epochs import Rows, channel_means
from realtime.dsp.kernel import kernel
from realtime.dsp.wavelets import STREAMED
from realtime.epochs.epoch import Epoch
from realtime.epochs.grid import Grid
from realtime.signals import Wave

_EVERY_SMOOTH = np.ones(len(STREAMED), np.bool_)


class Running:
    """Welford's mean and variance of arrays of shape (n_times, n_channels), counted per channel."""

    def __init__(self, n_times: int, n_channels: int) -> None:
        self.counts = np.zeros(n_channels, np.int64)
        self.mean = np.zeros((n_times, n_channels))
        self._squares = np.zeros((n_times, n_channels))

    def add(self, values: Rows | Wave, usable: NDArray[np.bool_]) -> None:
        _welford(values, usable, self.counts, self.mean, self._squares)

    def variance_of_mean(self, channel: int) -> Wave:
        """Shape (n_times,). It takes two trials."""
        return np.asarray(self._squares[:, channel] / (self.counts[channel] - 1) / self.counts[channel])

    def noise_of_mean(self, channel: int, times: slice = slice(None)) -> float:
        """The variance of the mean, averaged over `times`."""
        squares, count = self._squares[times, channel], int(self.counts[channel])
        return float(squares.sum()) / (len(squares) * count * (count - 1))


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

    def add(self, epoch: Epoch) -> None:
        self.accepted += 1
        self.waves.add(epoch.channels_uv, epoch.usable)
        self.window_means.add(channel_means(epoch.channels_uv[self._window]), epoch.usable)
        self.smooths.add(epoch.smooths_uv, _EVERY_SMOOTH)


@kernel()
def _welford(
    values: Rows | Wave, usable: NDArray[np.bool_], counts: NDArray[np.int64], mean: Wave, squares: Wave
) -> None:
    weights = np.zeros(len(counts))
    for channel in range(len(counts)):
        if usable[channel]:
            counts[channel] += 1
            weights[channel] = 1 / counts[channel]
    for time in range(len(values)):
        for channel in range(len(weights)):
            weight, before = weights[channel], mean[time, channel]
            step = values[time, channel] - before
            step = step if weight > 0 else 0.0
            mean[time, channel] = before + step * weight
            squares[time, channel] += step * step * (1 - weight)
