"""The wavelets of Najafi-Koopaie et al. 2014, the bank that streams their smooths, and the Morlet map."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
import pywt
from numpy.typing import ArrayLike, NDArray

from realtime.dsp.kernel import kernel
from realtime.signals import Counts, Rows, Samples, Wave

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


class WaveletBank:
    """Slides symmetric kernels along one continuous signal, which is zero before its start.

    Output `i` belongs to input `i`, and comes out once `delay` more samples have gone in.
    """

    def __init__(self, kernels: Sequence[Wave]) -> None:
        self._reaches = np.array([len(taps) // 2 for taps in kernels])
        self.delay = int(self._reaches.max())
        padded = [np.pad(taps, self.delay - len(taps) // 2) for taps in kernels]
        self._kernels = np.array(padded, np.float32)
        self._line = np.zeros(self.delay, np.float32)

    def push(self, signal: Samples) -> Rows:
        """The outputs, shape (n_ready, n_kernels), that `signal`, shape (n_samples,), completes."""
        present = np.where(np.isfinite(signal), signal, 0)
        # Outputs are made four at a time. Up to three come from the padding, and are dropped.
        line = np.concatenate((self._line, present, np.zeros(3)), dtype=np.float32)
        n_ready = max(0, len(line) - 3 - 2 * self.delay)
        smooths = np.empty((n_ready + 3, len(self._kernels)), np.float32)
        _slide(line, self._kernels, self._reaches, smooths)
        self._line = line[n_ready:-3]
        return smooths[:n_ready]

    def rescale(self, factor: float) -> None:
        """Carry on as if every sample so far had been `factor` times as large."""
        self._line *= factor

    def flush(self) -> NDArray[np.float32]:
        """End the signal: the outputs still owed. The next push starts a new signal."""
        smooths = self.push(np.zeros(self.delay))
        self._line = np.zeros(self.delay, np.float32)
        return smooths


@kernel(fastmath={"reassoc", "contract"})
def _slide(line: NDArray[np.float32], kernels: Rows, reaches: Counts, smooths: Rows) -> None:
    delay = kernels.shape[1] // 2
    for k in range(len(kernels)):
        first = delay - reaches[k]
        taps = kernels[k, first : delay + reaches[k] + 1]
        for i in range(0, len(smooths) - 3, 4):  # four outputs share each load of the taps
            stretch = line[first + i :]
            a = b = c = d = np.float32(0)
            for tap in range(len(taps)):
                a += taps[tap] * stretch[tap]
                b += taps[tap] * stretch[tap + 1]
                c += taps[tap] * stretch[tap + 2]
                d += taps[tap] * stretch[tap + 3]
            smooths[i, k], smooths[i + 1, k], smooths[i + 2, k], smooths[i + 3, k] = a, b, c, d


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
