"""The support-to-absence ratio (SAR) of Kalyakin 2010, section 2.3."""

import numpy as np

from realtime.dsp.wavelets import scalogram
from realtime.signals import Wave

FREQUENCIES_HZ = np.linspace(2, 8.5, 14)  # the MMN's band in the thesis


def wave_sar_db(wave_uv: Wave, sample_rate: float, window: slice) -> float | None:
    """The SAR of a wave, shape (n_times,), from its scalogram between 2 and 8.5 Hz."""
    return map_sar_db(scalogram(wave_uv, sample_rate, FREQUENCIES_HZ), window)


def map_sar_db(power: Wave, window: slice) -> float | None:
    """Mean power in `window` over that in the rest of the epoch, for a map of shape (n_frequencies, n_times).

    The map holds the response's band alone. A time course of power, shape (n_times,), will do too.
    """
    support, absence = power[..., window], np.delete(power, window, axis=-1)
    if not (support.any() and absence.any()):
        return None
    return float(10 * np.log10(support.mean() / absence.mean()))
