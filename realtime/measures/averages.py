"""Each condition's running average, and one deviant against the standard."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.kernel import kernel
from realtime.dsp.peaks import half_area_latency_ms, signal_power_uv2
from realtime.dsp.split import Split, add_product
from realtime.dsp.wavelets import STREAMED
from realtime.epochs.trial import Epoch, Grid
from realtime.signals import Counts, Mask, Rows, Wave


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


PRIOR_TRIALS = 5  # the interval is at its tightest at about eight times this many trials


def half_width_uv(sme_uv: float, deviants: int, standards: int, error_rate: float) -> float | None:
    """Half the width of the t-mixture confidence sequence, or None while it is still endless.

    It holds the differences whose Bayes factor, with a normal prior on the standardised effect, stays
    below 1 / `error_rate` (Lai 1976; Wang and Ramdas 2025). The degrees of freedom are those of the
    smaller group, so that the two need not be equally noisy.
    """
    trials = min(deviants, standards)
    shrinkage = PRIOR_TRIALS / (PRIOR_TRIALS + deviants * standards / (deviants + standards))
    bound = (error_rate**2 * shrinkage) ** (1 / trials)
    if bound <= shrinkage:
        return None
    return sme_uv * math.sqrt((trials - 1) * (1 - bound) / (bound - shrinkage))


CONFIDENCE = 0.95
FLAT_UV = 1e-6  # an average below this is rounding error
_TINY = float(np.finfo(np.float32).tiny)


@dataclass(frozen=True)
class Contrast:
    """Valid until either average changes. Waves take one trial of each, and errors take two."""

    deviant: Average
    standard: Average
    grid: Grid
    channel: int
    is_analysis_channel: bool

    @property
    def trials(self) -> int:
        return min(self._counts())

    @cached_property
    def difference_uv(self) -> Wave:
        return self.deviant.waves.mean_in(self.channel) - self.standard.waves.mean_in(self.channel)

    def mean_amplitude_uv(self) -> float:
        inside_uv = self.difference_uv[self.grid.window]
        return float(inside_uv.sum()) / len(inside_uv)

    def area_latency_ms(self) -> float | None:
        return half_area_latency_ms(
            self.difference_uv[self.grid.window], self.grid.times_ms[self.grid.window], self.grid.sign
        )

    def scalp_uv(self) -> list[float | None]:
        """None where an electrode has missed half the trials or more: its noise would set the scale."""
        deviant, standard = self.deviant.window_means, self.standard.window_means
        known = (2 * deviant.counts > self.deviant.accepted) & (2 * standard.counts > self.standard.accepted)
        means_uv = (deviant.mean - standard.mean)[0]
        pairs = zip(means_uv.tolist(), known.tolist(), strict=True)
        return [mean_uv if is_known else None for mean_uv, is_known in pairs]

    def band_uv(self) -> Wave:
        """Half the width of Welch's confidence interval at each time."""
        from scipy.special import stdtrit

        deviant_uv2, standard_uv2 = (
            one.waves.channel(self.channel).variance_of_mean()[:, 0] for one in (self.deviant, self.standard)
        )
        # One number of degrees of freedom serves the whole wave, as the noise hardly changes along it.
        one_uv2, other_uv2 = (float(each.sum()) / len(each) + _TINY for each in (deviant_uv2, standard_uv2))
        deviants, standards = self._counts()
        freedom = (one_uv2 + other_uv2) ** 2 / (one_uv2**2 / (deviants - 1) + other_uv2**2 / (standards - 1))
        return np.asarray(stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(deviant_uv2 + standard_uv2))

    def sme_uv(self) -> float:
        """The standardised measurement error of the mean amplitude."""
        means = (self.deviant.window_means, self.standard.window_means)
        return math.sqrt(sum(mean.noise_of_mean(self.channel) for mean in means))

    def amplitude_interval_uv(self, error_rate: float) -> list[float] | None:
        mean_uv, half_uv = self.mean_amplitude_uv(), half_width_uv(self.sme_uv(), *self._counts(), error_rate)
        return [mean_uv - half_uv, mean_uv + half_uv] if half_uv else None

    def snr(self) -> float | None:
        """Signal power over the noise power of the difference wave, in the window."""
        signal_uv2, deviant_uv2, standard_uv2 = self._powers_uv2
        return signal_uv2 / (deviant_uv2 + standard_uv2) if deviant_uv2 + standard_uv2 > 0 else None

    def single_trial_snr(self) -> float | None:
        signal_uv2, deviant_uv2, _ = self._powers_uv2
        return (
            signal_uv2 / (deviant_uv2 * int(self.deviant.waves.counts[self.channel])) if deviant_uv2 else None
        )

    def _counts(self) -> tuple[int, int]:
        return int(self.deviant.waves.counts[self.channel]), int(self.standard.waves.counts[self.channel])

    @cached_property
    def _powers_uv2(self) -> tuple[float, float, float]:
        """In the window: the signal, and the noise left in the deviant's and in the standard's average."""
        window = self.grid.window
        deviant_uv2 = self.deviant.waves.channel(self.channel).noise_of_mean(times=window)
        standard_uv2 = self.standard.waves.channel(self.channel).noise_of_mean(times=window)
        return (
            signal_power_uv2(self.difference_uv[window], deviant_uv2 + standard_uv2),
            deviant_uv2,
            standard_uv2,
        )
