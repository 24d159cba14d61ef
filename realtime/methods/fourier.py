"""The digital filter of Najafi-Koopaie et al. 2014."""

import numpy as np

from realtime.methods.difference import Difference
from realtime.signals import Wave

BAND_HZ = (1.0, 8.0)


def digital_filter(difference: Difference) -> Wave:
    """The wave, shape (n_times,), with its Fourier coefficients outside 1 to 8 Hz set to zero."""
    n_times = len(difference.wave_uv)
    frequencies_hz = np.fft.rfftfreq(n_times, 1 / difference.sample_rate)
    in_band = (frequencies_hz >= BAND_HZ[0]) & (frequencies_hz <= BAND_HZ[1])
    return np.fft.irfft(np.fft.rfft(difference.wave_uv) * in_band, n_times)
