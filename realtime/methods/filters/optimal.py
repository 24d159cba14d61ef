"""The optimal digital filter of Kalyakin 2010, section 4.1.1."""

import numpy as np

from realtime.methods.difference import Difference
from realtime.signals import Wave

PADDED_S = 10.0  # puts a Fourier coefficient at every 0.1 Hz, at any rate


def optimal_filter(difference: Difference) -> Wave:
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
