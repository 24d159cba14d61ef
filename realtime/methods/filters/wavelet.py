"""The level-6 wavelet smooth: decimated as in Najafi-Koopaie et al. 2014, and undecimated."""

from functools import lru_cache

import numpy as np

from realtime.dsp.wavelets import STREAMED, quadratic_spline, reverse_biorthogonal, streamed_kernels
from realtime.methods.difference import Difference
from realtime.methods.filters.decimated import decimated_smooth
from realtime.signals import Wave


def decimated_rbio(difference: Difference) -> Wave:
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
