"""The digital filter of Najafi-Koopaie et al. 2014."""

from functools import lru_cache

import numpy as np

from realtime.methods.difference import Difference
from realtime.methods.projection import Projection
from realtime.signals import Wave

BAND_HZ = (1.0, 8.0)


def digital_filter(difference: Difference) -> Wave:
    """The waves, shape (..., n_times), with their Fourier coefficients outside 1 to 8 Hz set to zero."""
    return _band(difference.wave_uv.shape[-1], difference.sample_rate).apply(difference.wave_uv)


@lru_cache(maxsize=8)
def _band(n_times: int, sample_rate: float) -> Projection:
    """So few coefficients are kept that taking them one by one is faster than an FFT."""
    frequencies_hz = np.fft.rfftfreq(n_times, 1 / sample_rate)
    bins = np.flatnonzero((frequencies_hz >= BAND_HZ[0]) & (frequencies_hz <= BAND_HZ[1]))
    phases = 2 * np.pi * np.outer(bins, np.arange(n_times)) / n_times
    spectra = bins[:, None] == np.arange(len(frequencies_hz))
    shapes = np.fft.irfft(np.concatenate((spectra, 1j * spectra)), n_times)
    return Projection.of(np.concatenate((np.cos(phases), -np.sin(phases))), shapes)
