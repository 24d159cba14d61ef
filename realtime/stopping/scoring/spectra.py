"""A second of EEG around a sound, as its low Fourier coefficients."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.epochs import Indices
from realtime.dsp.filters import ForwardFilter
from realtime.dsp.kernel import kernel
from realtime.dsp.ring import Ring
from realtime.signals import Samples, Wave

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
        start, stop = onset + self.first, onset + self.stop
        if start < filtered.start or stop > filtered.stop:
            raise IndexError(f"Samples {start} to {stop} are not in the ring.")
        samples_uv = np.empty((len(self._probes), len(channels)))
        _gather(filtered.rows, start, self._step, channels, samples_uv)
        parts = samples_uv.T @ self._probes
        power = _silence_unusable(parts, np.empty(len(channels)))
        return Stretch(parts.view(complex).T, power)

    def bumps(self, latencies_ms: Wave, sigma_ms: float) -> Spectrum:
        """Gaussians of 1 µV as they come out of the stream's filter, shape (n_bumps, n_frequencies)."""
        times_ms = np.arange(self.first, self.stop) * 1000 / self._rate
        bumps_uv = np.exp(-0.5 * ((times_ms[:, None] - latencies_ms) / sigma_ms) ** 2)
        ForwardFilter(self._sections, len(latencies_ms)).apply(bumps_uv)
        return np.asarray(bumps_uv[:: self._step].T @ self._probes).view(complex)


@kernel()
def _gather(ring: Samples, start: int, step: int, channels: Indices, samples_uv: Wave) -> None:
    for time in range(len(samples_uv)):
        row = (start + time * step) % len(ring)
        for sensor in range(len(channels)):
            samples_uv[time, sensor] = ring[row, channels[sensor]]


@kernel(fastmath={"reassoc"})
def _silence_unusable(parts: Wave, powers: Wave) -> float:
    """Zero the rows of `parts` that are not usable. Returns the power of a `Stretch`."""
    n_sensors, n_parts = parts.shape
    for sensor in range(n_sensors):
        power = 0.0
        for part in range(n_parts):
            power += parts[sensor, part] ** 2
        powers[sensor] = power if power < np.inf else 0.0
    median = total = 0.0
    for power in powers:
        total += power
        smaller = 0
        for sensor in range(n_sensors):
            smaller += powers[sensor] < power
        if smaller <= n_sensors // 2:
            median = max(median, power)
    is_any_usable = False
    for sensor in range(n_sensors):
        if powers[sensor] > max(FLAT_SHARE * median, LEAST_POWER):
            is_any_usable = True
        else:
            for part in range(n_parts):
                parts[sensor, part] = 0.0
    return total if is_any_usable else 0.0
