"""The two wavelets of Najafi-Koopaie et al. 2014 and their level-6 smooth (0 to 8 Hz at 1024 Hz)."""

from functools import cache

import numpy as np
import pywt

from realtime.signals import Wave

PAPER_RATE_HZ = 1024.0
LEVEL = 6
LEFT_OUT = 0.001  # share of an undecimated kernel's absolute weight that truncation drops
SPLINE_TAPS = 64


@cache
def reverse_biorthogonal() -> pywt.Wavelet:
    return pywt.Wavelet("rbio6.8")


@cache
def quadratic_spline() -> pywt.Wavelet:
    """The semi-orthogonal quadratic B-spline (not `bior3.x`), its endless analysis filter cut to 64 taps.

    The analysis low-pass is H(z) = P(1/z) E(z) / 2E(z²), with P the two-scale relation of the spline
    and E its autocorrelation. The high-pass filters are the mirror pair of these two.
    """
    two_scale = np.array([1, 3, 3, 1]) / 4
    angle = np.linspace(0, 2 * np.pi, 1024, endpoint=False)

    def autocorrelation(angle: Wave) -> Wave:
        return np.asarray((66 + 52 * np.cos(angle) + 2 * np.cos(2 * angle)) / 120)

    response = np.fft.fft(two_scale, len(angle)) * autocorrelation(angle) / autocorrelation(2 * angle) / 2
    margin = (SPLINE_TAPS - len(two_scale)) // 2
    analysis = np.roll(np.fft.ifft(response).real, margin)[:SPLINE_TAPS] * np.sqrt(2)
    synthesis = np.pad(two_scale, margin) / np.sqrt(2)
    signs = (-1.0) ** np.arange(SPLINE_TAPS)
    return pywt.Wavelet("quadratic spline", [analysis, -signs * synthesis, synthesis, signs * analysis])


def decimated_coefficients(wave: Wave, sample_rate: float, wavelet: pywt.Wavelet) -> tuple[Wave, Wave]:
    """The level-6 approximation coefficients centred inside `wave`: seconds from its start, and values."""
    times_s, paper_times_s = paper_times(len(wave), sample_rate)
    values = pywt.downcoef("a", np.interp(paper_times_s, times_s, wave), wavelet, "symmetric", LEVEL)
    delay = np.average(np.arange(wavelet.dec_len), weights=wavelet.dec_lo) - 1  # in samples, at each level
    centres_s = (2**LEVEL * np.arange(len(values)) - (2**LEVEL - 1) * delay) / PAPER_RATE_HZ
    inside = (centres_s >= 0) & (centres_s <= times_s[-1])
    return centres_s[inside], values[inside]


def paper_times(n_times: int, sample_rate: float) -> tuple[Wave, Wave]:
    """A wave's own times, and the same span at the paper's rate."""
    times_s = np.arange(n_times) / sample_rate
    return times_s, np.arange(round(times_s[-1] * PAPER_RATE_HZ) + 1) / PAPER_RATE_HZ


@cache
def undecimated_kernel(wavelet: pywt.Wavelet, sample_rate: float) -> Wave:
    """The symmetric kernel, of odd length, that gives the undecimated level-6 smooth in one pass."""
    one_level = np.convolve(wavelet.dec_lo, wavelet.rec_lo) / 2
    kernel = np.ones(1)
    for _ in range(LEVEL):
        spread = np.zeros(2 * len(kernel) - 1)
        spread[::2] = kernel
        kernel = np.convolve(spread, one_level)
    tail = np.abs(kernel[kernel.argmax() :])
    beyond = 2 * (tail.sum() - tail.cumsum()) / np.abs(kernel).sum()
    reach_s = np.argmax(beyond <= LEFT_OUT) / PAPER_RATE_HZ
    reach = int(np.ceil(reach_s * sample_rate))
    lags_s = (np.arange(len(kernel)) - kernel.argmax()) / PAPER_RATE_HZ
    truncated = np.interp(np.arange(-reach, reach + 1) / sample_rate, lags_s, kernel)
    return np.asarray(truncated / truncated.sum())


STREAMED = (reverse_biorthogonal, quadratic_spline)


def streamed_kernels(sample_rate: float) -> list[Wave]:
    return [undecimated_kernel(wavelet(), sample_rate) for wavelet in STREAMED]
