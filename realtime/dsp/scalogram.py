"""The Morlet time-frequency map of an epoch."""

import numpy as np
from numpy.typing import ArrayLike

from realtime.signals import Wave

CYCLES = 2.0  # an envelope of σ = 80 ms at 4 Hz; the usual seven would smear the MMN over the whole epoch


def scalogram(waves_uv: ArrayLike, sample_rate: float, frequencies_hz: ArrayLike) -> Wave:
    """Power in µV², shape (..., n_frequencies, n_times), of waves of shape (..., n_times).

    A long sine of amplitude A has a power of A² at its own frequency. Beyond the epoch a wave counts as 0.
    """
    from scipy.fft import fft, ifft, next_fast_len

    waves_uv = np.asarray(waves_uv, float)
    n_times = waves_uv.shape[-1]
    size = next_fast_len(2 * n_times - 1)
    lags_s = np.fft.fftfreq(size) * size / sample_rate
    wavelets = _morlet(lags_s, np.asarray(frequencies_hz, float)[:, None]) / sample_rate
    coefficients = ifft(fft(waves_uv, size)[..., None, :] * fft(wavelets))[..., :n_times]
    return np.asarray(coefficients.real**2 + coefficients.imag**2)


def _morlet(lags_s: Wave, frequencies_hz: Wave) -> Wave:
    sigma_s = CYCLES / (2 * np.pi * frequencies_hz)
    envelope = np.exp(-0.5 * (lags_s / sigma_s) ** 2) / (sigma_s * np.sqrt(2 * np.pi))
    offset = np.exp(-(CYCLES**2) / 2)  # so short a wavelet needs this to have no mean
    return np.asarray(
        2 * envelope * (np.exp(2j * np.pi * frequencies_hz * lags_s) - offset) / (1 - offset**2)
    )
