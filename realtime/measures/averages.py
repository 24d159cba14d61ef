"""Each condition's running average, and one deviant against its standard."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from realtime.dsp.kernel import kernel
from realtime.dsp.peaks import half_area_latency_ms, signal_power_uv2
from realtime.dsp.wavelets import STREAMED
from realtime.epochs.trial import Epoch, Grid
from realtime.measures.windows import named_windows
from realtime.signals import Counts, Mask, Rows, Wave

_EVERY_SMOOTH = np.ones(len(STREAMED), np.bool_)
PRIOR_TRIALS = 5  # the interval is at its tightest at about eight times this many trials
CONFIDENCE = 0.95
FLAT_UV = 1e-6  # an average below this is rounding error
_TINY = float(np.finfo(np.float32).tiny)


class Running:
    """Welford's mean and variance of arrays of shape (n_times, n_channels), counted per channel."""

    def __init__(self, n_times: int, n_channels: int) -> None:
        self.counts = np.zeros(n_channels, np.int64)
        self.mean = np.zeros((n_times, n_channels))
        self._squares = np.zeros((n_times, n_channels))

    def include(self, values: Rows, usable: Mask) -> None:
        self.counts += usable
        _welford(values, usable / np.maximum(self.counts, 1), self.mean, self._squares)

    def sum_of_squares(self, channel: int) -> float:
        return float(self._squares[:, channel].sum())

    def variance_of_mean(self, channel: int) -> Wave:
        """Shape (n_times,). It takes two trials."""
        count = int(self.counts[channel])
        return np.asarray(self._squares[:, channel] / (count * (count - 1)))

    def noise_of_mean(self, channel: int, times: slice = slice(None)) -> float:
        """The variance of the mean, averaged over `times`."""
        squares, count = self._squares[times, channel], int(self.counts[channel])
        return float(squares.sum()) / (len(squares) * count * (count - 1))


@kernel()
def _welford(values: Rows, shares: Wave, mean: Wave, squares: Wave) -> None:
    """`shares` are the new trial's part in each channel's mean, and 0 where it has none."""
    for time in range(len(values)):
        for channel in range(len(shares)):
            share, before = shares[channel], mean[time, channel]
            step = values[time, channel] - before
            step = step if share > 0 else 0.0
            mean[time, channel] = before + step * share
            squares[time, channel] += step * step * (1 - share)


class MeanWaves(NamedTuple):
    """One condition's average at one moment. Later epochs leave it as it is."""

    mean_uv: Wave  # (n_times, n_channels)
    counts: Counts  # (n_channels,)
    accepted: int


class Average:
    """One condition's trials so far."""

    def __init__(self, grid: Grid, n_channels: int) -> None:
        self._window = grid.window
        self.waves = Running(grid.length, n_channels)
        self.window_means = Running(1, n_channels)
        self._named = [window.samples for window in named_windows(grid)]
        self.named_means = Running(len(self._named), n_channels)
        self.smooths = Running(grid.length, len(STREAMED))
        self.accepted = 0
        self.skipped = 0
        self.rejections: Counter[str] = Counter()
        self._snapshot: MeanWaves | None = None

    @property
    def presented(self) -> int:
        """Without those that were skipped."""
        return self.accepted + self.rejections.total()

    def append_epoch(self, epoch: Epoch) -> None:
        inside_uv = epoch.channels_uv[self._window]
        self.accepted += 1
        self.waves.include(epoch.channels_uv, epoch.usable)
        self.window_means.include(np.einsum("tc->c", inside_uv)[None] / len(inside_uv), epoch.usable)
        self.smooths.include(epoch.smooths_uv, _EVERY_SMOOTH)
        if self._named:
            means_uv = np.array([epoch.channels_uv[samples].mean(axis=0) for samples in self._named])
            self.named_means.include(means_uv, epoch.usable)
        self._snapshot = None

    def snapshot(self) -> MeanWaves:
        """It is copied only once for each new epoch, however often it is asked for."""
        if self._snapshot is None:
            self._snapshot = MeanWaves(self.waves.mean.copy(), self.waves.counts.copy(), self.accepted)
        return self._snapshot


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
        return np.asarray(
            self.deviant.waves.mean[:, self.channel] - self.standard.waves.mean[:, self.channel]
        )

    def mean_amplitude_uv(self) -> float:
        inside_uv = self.difference_uv[self.grid.window]
        return float(inside_uv.sum()) / len(inside_uv)

    def area_latency_ms(self) -> float | None:
        wave_uv, grid = self.difference_uv, self.grid
        return half_area_latency_ms(wave_uv[grid.window], grid.times_ms[grid.window], grid.sign_in(wave_uv))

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
            one.waves.variance_of_mean(self.channel) for one in (self.deviant, self.standard)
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

    def named_smes_uv(self) -> Wave:
        """The same in each of `analysis.windows`."""
        means = (self.deviant.named_means, self.standard.named_means)
        return np.asarray(np.sqrt(sum(mean.variance_of_mean(self.channel) for mean in means)))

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
        deviant_uv2 = self.deviant.waves.noise_of_mean(self.channel, window)
        standard_uv2 = self.standard.waves.noise_of_mean(self.channel, window)
        return (
            signal_power_uv2(self.difference_uv[window], deviant_uv2 + standard_uv2),
            deviant_uv2,
            standard_uv2,
        )
