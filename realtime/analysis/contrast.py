"""One deviant against the standard, in one channel."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from realtime.analysis.averages import Average
from realtime.analysis.interval import half_width_uv
from realtime.dsp.measures import half_area_latency_ms, signal_power_uv2
from realtime.epochs.grid import Grid
from realtime.signals import Wave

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
