"""The Morlet time-frequency map of an epoch."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from realtime.signals import Wave

CYCLES = 2.0  # an envelope of σ = 80 ms at 4 Hz; the usual seven would smear the MMN over the whole epoch
SPAN_CYCLES = 32  # over which a wavelet is drawn, so that its tails do not wrap around


def scalogram(waves_uv: ArrayLike, sample_rate: float, frequencies_hz: ArrayLike) -> Wave:
    """Power in µV², shape (..., n_frequencies, n_times), of waves of shape (..., n_times).

    A long sine of amplitude A has a power of A² at its own frequency. Beyond the epoch a wave counts as 0.
    """
    from scipy.fft import fft, ifft, next_fast_len

    waves_uv = np.asarray(waves_uv, float)
    n_times = waves_uv.shape[-1]
    size = next_fast_len(2 * n_times - 1)
    spectra = np.array([_morlet(hz / sample_rate, size) for hz in np.asarray(frequencies_hz, float)])
    coefficients = ifft(fft(waves_uv, size)[..., None, :] * spectra)[..., :n_times]
    return np.asarray(coefficients.real**2 + coefficients.imag**2)


@lru_cache(256)
def _morlet(cycles_per_sample: float, size: int) -> NDArray[np.complex128]:
    """The spectrum of the wavelet's `size` central samples.

    So short a wavelet must lose its mean and its negative frequencies, or one bump would show as two.
    """
    from scipy.fft import fft, ifft, next_fast_len

    span = next_fast_len(size + round(SPAN_CYCLES / cycles_per_sample))
    relative = np.maximum(np.fft.fftfreq(span), 0) / cycles_per_sample
    gains = np.exp(-0.5 * (CYCLES * (relative - 1)) ** 2) * -np.expm1(-(CYCLES**2) * relative)
    wavelet = ifft(2 * gains / -np.expm1(-(CYCLES**2)))
    return np.asarray(fft(wavelet[np.fft.ifftshift(np.arange(size) - size // 2)]))
