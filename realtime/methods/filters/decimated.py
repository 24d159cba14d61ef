"""The decimated level-6 smooth as two thin matrices, since it is wanted for many waves after every sound."""

from functools import lru_cache

import numpy as np
import pywt

from realtime.dsp.wavelets import LEVEL, PAPER_RATE_HZ, paper_times
from realtime.methods.projection import Projection
from realtime.signals import Wave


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
