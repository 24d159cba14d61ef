"""Running means and variances."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.epochs import Rows
from realtime.dsp.kernel import kernel
from realtime.dsp.split import Split, add_product
from realtime.signals import Counts, Mask, Wave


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


class _Step(NamedTuple):
    """What one more epoch's `body` makes of the counts and of the bodies' mean, exact and rounded."""

    body: Rows
    usable: Mask
    counts: Counts
    shares: Wave
    exact: Wave
    rounded: Rows


class RunningWaves:
    """The same for whole epochs, which must all have the same shapes.

    Bodies and amounts are averaged apart, so that little is left to do after an epoch's last sample. The
    variance is wanted in one channel only, and the others wait for `fold` and a quiet moment.
    """

    def __init__(self, n_times: int, n_channels: int) -> None:
        self.counts = np.zeros(n_channels, np.int64)
        self.mean = np.zeros((n_times, n_channels), np.float32)
        self._bodies, self._squares = np.zeros(self.mean.shape), np.zeros(self.mean.shape)
        self._amounts: Wave | None = None
        self._expected: _Step | None = None
        self._unfolded: tuple[Split, Mask] | None = None
        self._channels: dict[int, Running] = {}

    def expect(self, body: Rows, usable: Mask) -> None:
        """Work ahead for an epoch that may be added next. It changes no result."""
        self._step(body, usable)

    def add(self, waves: Split, usable: Mask) -> None:
        self.fold()
        step, self._expected = self._step(waves.body, usable), None
        if self._amounts is None:
            self._amounts = np.zeros(waves.amounts.shape)
        _add_shapes(step.rounded, waves.shapes, self._amounts, waves.amounts, step.shares)
        self.counts, self._bodies, self.mean = step.counts, step.exact, step.rounded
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

    def _step(self, body: Rows, usable: Mask) -> _Step:
        step = self._expected
        if not (step and step.body is body and step.usable is usable):
            counts = self.counts.copy()
            shares = _count(usable, counts)
            step = self._expected = _Step(
                body, usable, counts, shares, *_mean_with(self._bodies, body, shares)
            )
        return step

    def _read(self, index: int) -> Running:
        one, only = Running(0, 1), slice(index, index + 1)
        mean = self.mean[:, only].copy()
        one.counts, one.mean = self.counts[only].copy(), mean.astype(float)
        one.squares = self._squares[:, only].copy()
        if self._unfolded:
            waves, usable = self._unfolded
            _add_squares(waves.part(1, np.array([index])), usable[only], one.counts, mean, one.squares)
        return one


@kernel()
def _count(usable: Mask, counts: Counts) -> Wave:
    """Count one more trial in the `usable` channels. Returns its share of each one's mean."""
    shares = np.zeros(len(counts))
    for channel in range(len(counts)):
        if usable[channel]:
            counts[channel] += 1
            shares[channel] = 1 / counts[channel]
    return shares


@kernel()
def _welford(values: Rows | Wave, usable: Mask, counts: Counts, mean: Wave, squares: Wave) -> None:
    shares = _count(usable, counts)
    for time in range(len(values)):
        for channel in range(len(shares)):
            share, before = shares[channel], mean[time, channel]
            step = values[time, channel] - before
            step = step if share > 0 else 0.0
            mean[time, channel] = before + step * share
            squares[time, channel] += step * step * (1 - share)


@kernel()
def _mean_with(mean: Wave, values: Rows, shares: Wave) -> tuple[Wave, Rows]:
    exact, rounded = np.empty(mean.shape), np.empty(mean.shape, np.float32)
    for time in range(len(mean)):
        for channel in range(len(shares)):
            share, before = shares[channel], mean[time, channel]
            step = values[time, channel] - before
            exact[time, channel] = rounded[time, channel] = before + share * (step if share > 0 else 0.0)
    return exact, rounded


@kernel()
def _add_shapes(mean: Rows, shapes: Rows, mean_amounts: Wave, amounts: Rows, shares: Wave) -> None:
    """Take `amounts` into their running mean, and add `shapes @` that to `mean`, all in place."""
    exact, rounded = _mean_with(mean_amounts, amounts, shares)
    for at in range(exact.size):
        mean_amounts.flat[at] = exact.flat[at]
    add_product(mean, shapes, 0, rounded)


@kernel()
def _add_squares(values: Rows, usable: Mask, counts: Counts, mean: Rows, squares: Wave) -> None:
    """Welford's step, for `values` that `counts` and `mean` hold already."""
    gains = np.zeros(len(counts))
    for channel in range(len(counts)):
        if usable[channel] and counts[channel] > 1:
            gains[channel] = counts[channel] / (counts[channel] - 1)
    for time in range(len(values)):
        for channel in range(len(gains)):
            step = np.float64(values[time, channel] - mean[time, channel])
            squares[time, channel] += gains[channel] * (step * step if gains[channel] else 0.0)
