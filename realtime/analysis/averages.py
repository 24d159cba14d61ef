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
        self._squares = np.zeros((n_times, n_channels))

    def add(self, values: Rows | Wave, usable: NDArray[np.bool_]) -> None:
        _welford(values, usable, self.counts, self.mean, self._squares)

    def channel(self, index: int) -> "Running":
        """A copy of one channel's."""
        one, only = Running(0, 1), slice(index, index + 1)
        one.counts = self.counts[only].copy()
        one.mean, one._squares = self.mean[:, only].copy(), self._squares[:, only].copy()
        return one

    def variance_of_mean(self) -> Wave:
        """Shape (n_times, n_channels). It takes two trials."""
        return np.asarray(self._squares / (self.counts - 1) / self.counts)

    def noise_of_mean(self, channel: int = 0, times: slice = slice(None)) -> float:
        """The variance of the mean, averaged over `times`."""
        squares, count = self._squares[times, channel], int(self.counts[channel])
        return float(squares.sum()) / (len(squares) * count * (count - 1))


class RunningWaves:
    """The newest epoch is held in its two parts, and goes into a channel as that is read.

    So what is shown does not wait for the other channels, which `fold` deals with at a quiet moment.
    """

    def __init__(self, n_times: int, n_channels: int) -> None:
        self.counts = np.zeros(n_channels, np.int64)
        self._folded = Running(n_times, n_channels)
        self._newest: tuple[Split, NDArray[np.bool_]] | None = None
        self._channels: dict[int, Running] = {}
        self._earlier: dict[int, Running] = {}  # without the newest; quicker to copy than a column of all

    @property
    def mean(self) -> Wave:
        """Shape (n_times, n_channels)."""
        self.fold()
        return self._folded.mean

    def add(self, waves: Split, usable: NDArray[np.bool_]) -> None:
        self.fold()
        self.counts += usable
        self._newest, self._earlier, self._channels = (waves, usable), self._channels, {}

    def fold(self) -> None:
        if self._newest:
            (waves, usable), self._newest = self._newest, None
            self._folded.add(waves.whole, usable)

    def mean_in(self, channel: int) -> Wave:
        """Shape (n_times,)."""
        return self.channel(channel).mean[:, 0]

    def channel(self, index: int) -> Running:
        if index not in self._channels:
            self._channels[index] = self._read(index)
        return self._channels[index]

    def _read(self, index: int) -> Running:
        if not self._newest:
            return self._folded.channel(index)
        waves, usable = self._newest
        one = self._earlier[index].channel(0) if index in self._earlier else self._folded.channel(index)
        one.add(waves.part(1, np.array([index])), usable[index : index + 1])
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
