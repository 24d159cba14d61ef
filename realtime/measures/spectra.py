"""A second of EEG around a sound as its low Fourier coefficients, and the background's covariance in them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from realtime.dsp.filters import ForwardFilter
from realtime.dsp.ring import Ring
from realtime.intake.positions import MMN_WIDTH
from realtime.signals import Indices, Wave


@dataclass(frozen=True)
class Tuning:
    """None of these bears on validity without a response; they decide how soon one is found."""

    pattern_width: float = MMN_WIDTH
    narrow_ms: float = 27  # σ of the templates
    wide_ms: float = 45
    ridge: float = 0.1  # times the median eigenvalue
    smoothing_hz: float = 1.5
    prior_stretches: float = 20  # how much the covariance over all frequencies counts at each one
    boldness: float = 6.3  # the bet is this over the root of the trial limit
    clip: float = 3.0  # in standard deviations
    weighting: float = 0.5  # a stretch's weight falls with this power of its noise
    rhythm_margin: float = 0.08  # in standard deviations, where deviants come at a fixed period
    views: tuple[float, ...] = (0.85, 0.1, 0.05)  # the share of the wealth that each starts with


Spectrum = NDArray[np.complex128]
TOP_HZ = 18
LEAST_RATE_HZ = 100
MARGIN_S = 0.435  # on each side of the analysis window
FLAT_SHARE = 1e-3  # of the median sensor's power
LEAST_POWER = 1e-4  # about 0.02 µV: the filter's dying tail, when every sensor has gone flat


class Stretch(NamedTuple):
    spectrum: Spectrum  # (n_frequencies, n_sensors); zero where a sensor is not usable
    power: float  # 0 if none is


class Analyser:
    """Reads samples `range(first, stop, step)`, counted from a sound's onset."""

    def __init__(self, sample_rate: float, window_ms: tuple[float, float], sections: Wave) -> None:
        self._rate, self._sections = sample_rate, sections
        self.first = round((window_ms[0] / 1000 - MARGIN_S) * sample_rate)
        self.stop = round((window_ms[1] / 1000 + MARGIN_S) * sample_rate)
        self._step = max(1, int(sample_rate // LEAST_RATE_HZ))
        times_s = np.arange(0, self.stop - self.first, self._step) / sample_rate
        length_s = (self.stop - self.first) / sample_rate
        self.frequencies_hz = np.arange(0.5, TOP_HZ * length_s) / length_s
        taper = np.sin(np.pi / 2 * np.minimum(1, np.minimum(times_s, length_s - times_s) / 0.3)) ** 2
        phases = -2 * np.pi * np.outer(self.frequencies_hz, times_s)
        self._probes = (np.exp(1j * phases) * taper / len(times_s)).T.copy().view(float)

    def stretch(self, filtered: Ring, channels: Indices, onset: int) -> Stretch:
        """A sensor that is flat or has holes is not usable."""
        samples_uv = filtered.read(onset + self.first, onset + self.stop, self._step).take(channels, axis=1)
        parts = samples_uv.T @ self._probes
        powers = np.einsum("sp,sp->s", parts, parts)
        powers[np.isnan(powers)] = 0
        is_usable = powers > max(FLAT_SHARE * np.sort(powers)[len(powers) // 2], LEAST_POWER)
        parts[~is_usable] = 0
        return Stretch(parts.view(complex).T, float(powers.sum()) if is_usable.any() else 0.0)

    def bumps(self, latencies_ms: Wave, sigma_ms: float) -> Spectrum:
        """Gaussians of 1 µV as they come out of the stream's filter, shape (n_bumps, n_frequencies)."""
        times_ms = np.arange(self.first, self.stop) * 1000 / self._rate
        bumps_uv = np.exp(-0.5 * ((times_ms[:, None] - latencies_ms) / sigma_ms) ** 2)
        ForwardFilter(self._sections, len(latencies_ms)).apply(bumps_uv)
        return np.asarray(bumps_uv[:: self._step].T @ self._probes).view(complex)


MEMORY_STRETCHES = 600
BRIDGED_SHARE = 0.03  # of the usual power between a sensor and the one most like it
LOUDEST = 4.0  # times the median power: one movement must not pass for the whole background


class Noise:
    def __init__(self, frequencies_hz: Wave, n_sensors: int, tuning: Tuning) -> None:
        self._tuning = tuning
        self._sums = np.zeros((len(frequencies_hz), n_sensors, n_sensors), complex)
        self._count = 0.0
        gaps_hz = np.subtract.outer(frequencies_hz, frequencies_hz)
        nearness = np.exp(-0.5 * (gaps_hz / tuning.smoothing_hz) ** 2)
        self._nearness = nearness / nearness.sum(axis=1, keepdims=True)

    def learn(self, spectra: Spectrum, powers: Wave, typical_power: float) -> None:
        """From `spectra`, shape (n_stretches, n_frequencies, n_sensors)."""
        kept = math.exp(-len(spectra) / MEMORY_STRETCHES)
        weights = 1 / np.maximum(1, powers / (LOUDEST * typical_power))
        self._sums *= kept
        self._sums += (spectra.transpose(1, 2, 0) * weights) @ spectra.swapaxes(0, 1).conj()
        self._count = kept * self._count + len(spectra)

    def covariance(self) -> Spectrum:
        """Shape (n_frequencies, n_sensors, n_sensors), with its ridge. Frequencies share their shapes."""
        n_frequencies, n_sensors, _ = self._sums.shape
        # The median ignores blinks. The rest keeps the level above 0 while there are few stretches.
        medians = np.array(
            [lapack.dsyev(one, compute_v=0)[0][(n_sensors - 1) // 2] for one in self._sums.real]
        )
        levels = medians + 1e-4 * self._sums.real.trace(0, 1, 2) / n_sensors
        borrowed = self._tuning.prior_stretches / (self._tuning.prior_stretches + self._count)
        scales = levels[:, None] / self._count
        mixture = ((1 - borrowed) * self._nearness + borrowed / n_frequencies) * scales / levels
        # Row by row: as one product, it is large enough for BLAS to wake its threads, which then spin.
        smooth = np.empty_like(self._sums)
        np.matmul(mixture, self._sums.view(float).swapaxes(0, 1), out=smooth.view(float).swapaxes(0, 1))
        smooth.reshape(n_frequencies, -1)[:, :: n_sensors + 1] += self._tuning.ridge * scales
        # A bridge takes the response out of the pair's difference along with the noise, so do not lean on it.
        if len(bridges := self._bridges()):
            smooth += np.multiply.outer(smooth.real.trace(0, 1, 2), bridges.T @ bridges)
        return smooth

    def _bridges(self) -> Wave:
        """The differences between sensors that carry one signal, shape (n_differences, n_sensors)."""
        products = self._sums.real.sum(axis=0)
        between = np.add.outer(products.diagonal(), products.diagonal()) - 2 * products
        np.fill_diagonal(between, np.inf)
        least, identity = between.min(axis=1), np.eye(len(between))
        is_bridged = least < BRIDGED_SHARE * median(least.tolist())
        return np.asarray(identity[is_bridged] - identity[between[is_bridged].argmin(axis=1)])


RECENT_STRETCHES = 48


class Recent:
    """Each new stretch takes the row of the oldest, once `noise` has learned from that."""

    def __init__(self, noise: Noise, n_frequencies: int, n_sensors: int) -> None:
        self._noise = noise
        self._spectra = np.zeros((RECENT_STRETCHES, n_frequencies, n_sensors), complex)
        self._powers = np.zeros(RECENT_STRETCHES)
        self._added = self._unlearned = 0

    @property
    def spectra(self) -> Spectrum:
        """Shape (n_stretches, n_frequencies, n_sensors)."""
        return self._spectra[: self._added]

    def append_stretch(self, stretch: Stretch) -> None:
        if self._unlearned == RECENT_STRETCHES:
            self.teach()
        row = self._added % RECENT_STRETCHES
        self._spectra[row], self._powers[row] = stretch
        self._added += 1
        self._unlearned += 1

    def rows(self, ages: Iterable[int]) -> list[int]:
        """The latest stretch has age 0."""
        return [(self._added - 1 - age) % RECENT_STRETCHES for age in ages]

    def usable(self, rows: list[int]) -> NDArray[np.bool_]:
        """For each sensor, whether it is usable in all these stretches."""
        return np.asarray(self._spectra[rows, 0].all(axis=0))

    def teach(self) -> None:
        """Give the noise estimate the stretches that it has not had."""
        if rows := self.rows(range(self._unlearned)):
            typical_power = median(self._powers[self._powers > 0].tolist() or [1])
            self._noise.learn(self._spectra[rows], self._powers[rows], typical_power)
            self._unlearned = 0
