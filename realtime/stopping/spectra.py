"""A second of EEG around a sound, as its low Fourier coefficients."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.filters import ForwardFilter
from realtime.signals import Samples, Wave

Spectrum = NDArray[np.complex128]
TOP_HZ = 18
LEAST_RATE_HZ = 100
MARGIN_S = 0.435  # on each side of the analysis window
FLAT_SHARE = 1e-3  # of the median sensor's power
LEAST_POWER = 1e-4  # about 0.02 µV: the filter's dying tail, when every sensor has gone flat


class Stretch(NamedTuple):
    spectrum: Spectrum  # (n_frequencies, n_sensors); zero where a sensor is not usable
    usable: NDArray[np.bool_]
    power: float  # never 0


class Analyser:
    """Reads samples `range(first, stop, step)`, counted from a sound's onset."""

    def __init__(self, sample_rate: float, window_ms: tuple[float, float], sections: Wave) -> None:
        self._rate, self._sections = sample_rate, sections
        self.first = round((window_ms[0] / 1000 - MARGIN_S) * sample_rate)
        self.stop = round((window_ms[1] / 1000 + MARGIN_S) * sample_rate)
        self.step = max(1, int(sample_rate // LEAST_RATE_HZ))
        times_s = np.arange(0, self.stop - self.first, self.step) / sample_rate
        length_s = (self.stop - self.first) / sample_rate
        self.frequencies_hz = np.arange(0.5, TOP_HZ * length_s) / length_s
        taper = np.sin(np.pi / 2 * np.minimum(1, np.minimum(times_s, length_s - times_s) / 0.3)) ** 2
        phases = -2 * np.pi * np.outer(self.frequencies_hz, times_s)
        self._probes = np.vstack([np.cos(phases), np.sin(phases)]) * taper / len(times_s)

    def stretch(self, samples_uv: Samples) -> Stretch:
        """Of `samples_uv`, shape (n_times, n_sensors). A sensor that is flat or has holes is not usable."""
        parts = self._probes @ samples_uv
        power = np.einsum("fs,fs->s", parts, parts)
        power[~np.isfinite(power)] = 0
        usable = power > max(FLAT_SHARE * np.sort(power)[len(power) // 2], LEAST_POWER)
        parts[:, ~usable] = 0
        return Stretch(self._joined(parts), usable, float(power.sum()) + 1e-300)

    def bumps(self, latencies_ms: Wave, sigma_ms: float) -> Spectrum:
        """Gaussians of 1 µV as they come out of the stream's filter, shape (n_bumps, n_frequencies)."""
        times_ms = np.arange(self.first, self.stop) * 1000 / self._rate
        bumps_uv = np.exp(-0.5 * ((times_ms[:, None] - latencies_ms) / sigma_ms) ** 2)
        ForwardFilter(self._sections, len(latencies_ms)).apply(bumps_uv)
        return self._joined(self._probes @ bumps_uv[:: self.step]).T

    def _joined(self, parts: Wave) -> Spectrum:
        count = len(self.frequencies_hz)
        return parts[:count] + 1j * parts[count:]
