"""Running means and variances, and what is kept for each condition."""

from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.epochs import Rows
from realtime.dsp.kernel import kernel
from realtime.dsp.split import Split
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
        self.squares = np.zeros((n_times, n_channels))

    def add(self, values: Rows | Wave, usable: NDArray[np.bool_]) -> None:
        _welford(values, usable, self.counts, self.mean, self.squares)

    def variance_of_mean(self) -> Wave:
        """Shape (n_times, n_channels). It takes two trials."""
        return np.asarray(self.squares / (self.counts - 1) / self.counts)

    def noise_of_mean(self, channel: int = 0, times: slice = slice(None)) -> float:
        """The variance of the mean, averaged over `times`."""
        squares, count = self.squares[times, channel], int(self.counts[channel])
        return float(squares.sum()) / (len(squares) * count * (count - 1))


class RunningWaves:
    """The same for whole epochs. The mean is in single precision, as they are, and takes each at once.

    The variance is wanted in one channel, so the others wait for `fold` and a quiet moment.
    """

    def __init__(self, n_times: int, n_channels: int) -> None:
        self.counts = np.zeros(n_channels, np.int64)
        self.mean = np.zeros((n_times, n_channels), np.float32)
        self._squares = np.zeros((n_times, n_channels))
        self._unfolded: tuple[Split, NDArray[np.bool_]] | None = None
        self._channels: dict[int, Running] = {}

    def add(self, waves: Split, usable: NDArray[np.bool_]) -> None:
        self.fold()
        waves.add_to_mean(self.mean, self.counts, usable)
        self._unfolded, self._channels = (waves, usable), {}

    def fold(self) -> None:
        if self._unfolded:
            (waves, usable), self._unfolded = self._unfolded, None
            _add_squares(waves.whole, usable, self.counts, self.mean, self._squares)

    def mean_in(self, channel: int) -> Wave:
        """Shape (n_times,)."""
        return self.channel(channel).mean[:, 0]

    def channel(self, index: int) -> Running:
        if index not in self._channels:
            self._channels[index] = self._read(index)
        return self._channels[index]

    def _read(self, index: int) -> Running:
        one, only = Running(0, 1), slice(index, index + 1)
        mean = self.mean[:, only].copy()
        one.counts, one.mean, one.squares = (
            self.counts[only].copy(),
            mean.astype(float),
            self._squares[:, only].copy(),
        )
        if self._unfolded:
            waves, usable = self._unfolded
            _add_squares(waves.part(1, np.array([index])), usable[only], one.counts, mean, one.squares)
        return one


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


@kernel()
def _add_squares(
    values: Rows, usable: NDArray[np.bool_], counts: NDArray[np.int64], mean: Rows, squares: Wave
) -> None:
    """Welford's step, for `values` that `counts` and `mean` hold already."""
    gains = np.zeros(len(counts))
    for channel in range(len(counts)):
        if usable[channel] and counts[channel] > 1:
            gains[channel] = counts[channel] / (counts[channel] - 1)
    for time in range(len(values)):
        for channel in range(len(gains)):
            step = np.float64(values[time, channel] - mean[time, channel])
            squares[time, channel] += gains[channel] * step * step if gains[channel] else 0.0
