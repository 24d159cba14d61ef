"""The level-6 wavelet smooth: decimated as in Najafi-Koopaie et al. 2014, and undecimated."""

import numpy as np

from realtime.dsp.wavelets import decimated_smooth, quadratic_spline, reverse_biorthogonal, undecimated_kernel
from realtime.methods.difference import Difference
from realtime.signals import Wave

STREAMED = (reverse_biorthogonal, quadratic_spline)


def streamed_kernels(sample_rate: float) -> list[Wave]:
    return [undecimated_kernel(wavelet(), sample_rate) for wavelet in STREAMED]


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
        return difference.smooths_uv[:, column]
    kernel = streamed_kernels(difference.sample_rate)[column]
    return np.convolve(np.pad(difference.wave_uv, len(kernel) // 2, "symmetric"), kernel, "valid")
