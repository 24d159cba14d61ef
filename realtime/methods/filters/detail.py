"""The wavelet decomposition of Kalyakin 2010, section 4.1.2: details 5 and 6 of rbio6.8 at 200 Hz."""

import numpy as np
import pywt

from realtime.dsp.wavelets import reverse_biorthogonal
from realtime.methods.difference import Difference
from realtime.signals import Wave

THESIS_RATE_HZ = 200.0
LEVELS = (5, 6)  # 3.125 to 6.25 Hz and 1.5625 to 3.125 Hz


def detail_levels(difference: Difference) -> Wave:
    """The wave, shape (n_times,), rebuilt from 1.56 to 6.25 Hz, with symmetric extension.

    The transform always runs at the thesis's rate, so that its band and its grid are the thesis's.
    """
    from scipy.interpolate import CubicSpline

    wavelet = reverse_biorthogonal()
    times = np.arange(len(difference.wave_uv)) * THESIS_RATE_HZ / difference.sample_rate
    thesis_times = np.arange(max(round(times[-1]), 1) + 1)
    smooth = _cell_means(difference.wave_uv, THESIS_RATE_HZ / difference.sample_rate, len(thesis_times))
    steps = []
    for level in range(1, max(LEVELS) + 1):
        length = len(smooth)
        smooth, detail = pywt.dwt(smooth, wavelet, "symmetric")
        steps.append((detail if level in LEVELS else None, length))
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
