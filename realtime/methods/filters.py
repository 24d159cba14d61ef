"""The linear filters, which need only the averages of one channel."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import pywt

from realtime.dsp.wavelets import (
    LEVEL,
    PAPER_RATE_HZ,
    STREAMED,
    paper_times,
    quadratic_spline,
    reverse_biorthogonal,
    streamed_kernels,
)
from realtime.methods.inputs import Difference, Options, Trials
from realtime.signals import Wave

DIGITAL_BAND_HZ = (1.0, 8.0)
PADDED_S = 10.0  # puts a Fourier coefficient at every 0.1 Hz, at any rate
THESIS_RATE_HZ = 200.0
DETAIL_LEVELS = (5, 6)  # 3.125 to 6.25 Hz and 1.5625 to 3.125 Hz
WaveFilter = Callable[[Difference], Wave]


class Projection(NamedTuple):
    """A linear filter that keeps only a few coefficients of a wave."""

    probes: Wave  # (n_coefficients, n_times): each measures one coefficient
    shapes: Wave  # the same: the wave that each coefficient stands for

    @classmethod
    def of(cls, probes: Wave, shapes: Wave) -> Self:
        return cls(np.ascontiguousarray(probes), np.ascontiguousarray(shapes))

    def apply(self, waves: Wave) -> Wave:
        """Shape (..., n_times). A matrix product would wake BLAS's threads, and round by the batch's size."""
        coefficients = np.vecdot(np.ascontiguousarray(waves)[..., None, :], self.probes)
        return np.asarray(np.einsum("...c,ct->...t", coefficients, self.shapes))


def plain(difference: Difference) -> Wave:
    return difference.wave_uv


def digital_filter(difference: Difference) -> Wave:
    """Najafi-Koopaie et al. 2014: waves, shape (..., n_times), less Fourier coefficients outside 1–8 Hz."""
    return _band(difference.wave_uv.shape[-1], difference.sample_rate).apply(difference.wave_uv)


@lru_cache(maxsize=8)
def _band(n_times: int, sample_rate: float) -> Projection:
    """So few coefficients are kept that taking them one by one is faster than an FFT."""
    frequencies_hz = np.fft.rfftfreq(n_times, 1 / sample_rate)
    bins = np.flatnonzero((frequencies_hz >= DIGITAL_BAND_HZ[0]) & (frequencies_hz <= DIGITAL_BAND_HZ[1]))
    phases = 2 * np.pi * np.outer(bins, np.arange(n_times)) / n_times
    spectra = bins[:, None] == np.arange(len(frequencies_hz))
    shapes = np.fft.irfft(np.concatenate((spectra, 1j * spectra)), n_times)
    return Projection.of(np.concatenate((np.cos(phases), -np.sin(phases))), shapes)


def optimal_filter(difference: Difference) -> Wave:
    """Kalyakin 2010, section 4.1.1."""
    return band_passed(difference.wave_uv, difference.sample_rate, *difference.options.odf_hz)


def band_passed(waves_uv: Wave, sample_rate: float, low_hz: float, high_hz: float) -> Wave:
    """Waves, shape (..., n_times), padded with zeros and less their Fourier coefficients outside the band.

    A coefficient on a cut-off keeps the share of its width that is inside, so the band is exactly as named.
    """
    from scipy.fft import irfft, next_fast_len, rfft

    n_times = waves_uv.shape[-1]
    size = next_fast_len(max(round(PADDED_S * sample_rate), 4 * n_times), real=True)
    bins = np.arange(size // 2 + 1)

    def below(cutoff_hz: float) -> Wave:
        cutoff = cutoff_hz * size / sample_rate
        return np.asarray(np.clip(cutoff - bins + 0.5, 0, 1) - np.clip(0.5 - bins - cutoff, 0, 1))

    return np.asarray(irfft(rfft(waves_uv, size) * (below(high_hz) - below(low_hz)), size)[..., :n_times])


def decimated_rbio(difference: Difference) -> Wave:
    """The level-6 smooth of Najafi-Koopaie et al. 2014."""
    return decimated_smooth(difference.wave_uv, difference.sample_rate, reverse_biorthogonal())


def decimated_spline(difference: Difference) -> Wave:
    return decimated_smooth(difference.wave_uv, difference.sample_rate, quadratic_spline())


def undecimated_rbio(difference: Difference) -> Wave:
    return _undecimated(difference, STREAMED.index(reverse_biorthogonal))


def undecimated_spline(difference: Difference) -> Wave:
    return _undecimated(difference, STREAMED.index(quadratic_spline))


def _undecimated(difference: Difference, column: int) -> Wave:
    """The bank's average or, for a channel that is only being viewed, its kernel on the mirrored wave."""
    if difference.smooths_uv is not None:
        return difference.smooths_uv[..., column]
    waves_uv, n_times = difference.wave_uv, difference.wave_uv.shape[-1]
    spectra = np.fft.rfft(np.concatenate((waves_uv, waves_uv[..., ::-1]), axis=-1))
    return np.fft.irfft(spectra * _gains(column, difference.sample_rate, 2 * n_times))[..., :n_times]


@lru_cache(maxsize=8)
def _gains(column: int, sample_rate: float, period: int) -> Wave:
    """A wave that is mirrored again and again repeats, so the kernel can be wrapped around one period."""
    kernel = streamed_kernels(sample_rate)[column]
    lags = np.arange(len(kernel)) - len(kernel) // 2
    return np.fft.rfft(np.bincount(lags % period, kernel, period)).real


def decimated_smooth(waves: Wave, sample_rate: float, wavelet: pywt.Wavelet) -> Wave:
    """`waves`, shape (..., n_times), rebuilt from their level-6 approximation, with symmetric extension.

    The transform always runs at the paper's rate, so that its band and its grid are the paper's.
    """
    n_times = waves.shape[-1]
    if sample_rate == PAPER_RATE_HZ:
        return _projection(wavelet, n_times).apply(waves)
    times_s, paper_times_s = paper_times(n_times, sample_rate)
    smooths = _projection(wavelet, len(paper_times_s)).apply(_resampled(waves, times_s, paper_times_s))
    return _resampled(smooths, paper_times_s, times_s)


def _resampled(waves: Wave, times_s: Wave, new_times_s: Wave) -> Wave:
    rows = [np.interp(new_times_s, times_s, wave) for wave in waves.reshape(-1, len(times_s))]
    return np.array(rows).reshape(*waves.shape[:-1], -1)


@lru_cache(maxsize=8)
def _projection(wavelet: pywt.Wavelet, n_times: int) -> Projection:
    """Two thin matrices, since the smooth is wanted for many waves after every sound."""
    lengths = [n_times]
    for _ in range(LEVEL):
        lengths.append(pywt.dwt_coeff_len(lengths[-1], wavelet, "symmetric"))
    probes = shapes = np.eye(lengths.pop())
    for length in reversed(lengths):
        probes = _one_level_back(probes, wavelet, length)
        shapes = pywt.idwt(shapes, None, wavelet, "symmetric")[:, :length]
    return Projection.of(probes, shapes)


def _one_level_back(probes: Wave, wavelet: pywt.Wavelet, length: int) -> Wave:
    """Weights on `length` samples that equal `probes` on their approximation: the transpose of `pywt.dwt`."""
    sources = np.pad(np.arange(length), wavelet.dec_len - 1, "symmetric")[1:]
    spread = np.zeros((len(probes), 2 * probes.shape[1] - 1))
    spread[:, ::2] = probes
    extended = [np.convolve(row, wavelet.dec_lo[::-1]) for row in spread]
    return np.array([np.bincount(sources[: len(row)], row, length) for row in extended])


def detail_levels(difference: Difference) -> Wave:
    """Kalyakin 2010, section 4.1.2: the wave, shape (n_times,), rebuilt from 1.56 to 6.25 Hz by rbio6.8.

    The transform always runs at the thesis's rate, so that its band and its grid are the thesis's.
    """
    from scipy.interpolate import CubicSpline

    wavelet = reverse_biorthogonal()
    times = np.arange(len(difference.wave_uv)) * THESIS_RATE_HZ / difference.sample_rate
    thesis_times = np.arange(max(round(times[-1]), 1) + 1)
    smooth = _cell_means(difference.wave_uv, THESIS_RATE_HZ / difference.sample_rate, len(thesis_times))
    steps = []
    for level in range(1, max(DETAIL_LEVELS) + 1):
        length = len(smooth)
        smooth, detail = pywt.dwt(smooth, wavelet, "symmetric")
        steps.append((detail if level in DETAIL_LEVELS else None, length))
    rebuilt = np.zeros_like(smooth)
    for detail, length in reversed(steps):
        rebuilt = pywt.idwt(rebuilt, detail, wavelet, "symmetric")[:length]
    return np.asarray(CubicSpline(thesis_times, rebuilt)(times))


def _cell_means(wave: Wave, step: float, count: int) -> Wave:
    """Means over `count` unit cells of samples `step` apart. Picking samples would fold 200 Hz onto 0 Hz."""
    edges = (np.arange(len(wave) + 1) - 0.5) * step
    cells = np.clip(np.arange(count + 1) - 0.5, edges[0], edges[-1])
    areas = np.interp(cells, edges, np.concatenate(([0], np.cumsum(wave))) * step)
    return np.asarray(np.diff(areas) / np.diff(cells))


def filter_matrix(function: WaveFilter, trials: Trials, options: Options) -> Wave:
    """Shape (n_times, n_times), such that `waves @ matrix` filters waves on `trials.times_ms`."""
    window = trials.window.start, trials.window.stop
    return _answers(function, trials.sample_rate, tuple(trials.times_ms), window, trials.sign, options)


@lru_cache(maxsize=32)
def _answers(
    function: WaveFilter,
    sample_rate: float,
    times_ms: tuple[float, ...],
    window: tuple[int, int],
    sign: int,
    options: Options,
) -> Wave:
    """A filter is linear, so its answers to single samples tell all. Every deviant shares them."""
    setting = sample_rate, np.array(times_ms), slice(*window), sign, options
    return np.array([function(Difference(impulse, None, *setting)) for impulse in np.eye(len(times_ms))])
