"""Relative wavelet energy and normalised Shannon wavelet entropy (Tsakiraki et al., equations 3 to 7).

Each rhythm is one level of the undecimated multiresolution analysis, with a value for every sample.
The decimated coefficients of rbio3.3 would not do: they give most of a 6 Hz wave to alpha.
"""

from functools import lru_cache

import numpy as np
import pywt

from realtime.rhythms.settings import MARGIN_S
from realtime.signals import Wave

PAPER_HZ = 1000  # the levels are those of this sample rate, whatever the signal's
LEVELS = {"delta": 7, "theta": 7, "alpha": 6, "beta": 5, "gamma": 4}  # delta is the smooth, the rest details
BANDS_HZ = {name: [PAPER_HZ / 2 ** (level + 1), PAPER_HZ / 2**level] for name, level in LEVELS.items()}
BANDS_HZ["delta"] = [0.0, BANDS_HZ["theta"][0]]
REBUILT_HZ = 250  # gamma's response has fallen to 0 at half of this
TAPER_S = 0.15  # joins the two ends, out of the slowest level's reach
NOTCH_SIGMA_HZ = 1.2


def relative_energy(raw: Wave, sample_rate: float, mains_hz: tuple[float, ...] = ()) -> Wave:
    """Each rhythm's share, shape (n_channels, 5), of `raw`, shape (n_channels, n_samples), in any unit."""
    taper, gains, length = _design(raw.shape[1], sample_rate, mains_hz)
    spectra = np.fft.rfft((raw - raw.mean(axis=1, keepdims=True)) * taper)
    margin = round(MARGIN_S * REBUILT_HZ)
    rhythms = np.fft.irfft(spectra[:, None, : gains.shape[1]] * gains, length)[..., margin:-margin]
    energy = np.einsum("crt,crt->cr", rhythms, rhythms)
    total = energy.sum(axis=1, keepdims=True)
    return np.asarray(energy / np.where(total > 0, total, np.nan))  # a flat channel has no shares


def entropy(shares: Wave) -> Wave:
    """Over the last axis: 0 if one rhythm has all the energy, and 1 if all have the same."""
    logarithms = np.log(np.where(shares > 0, shares, 1))
    return np.asarray(-(shares * logarithms).sum(axis=-1) / np.log(shares.shape[-1]))


@lru_cache(maxsize=16)
def _design(n_samples: int, sample_rate: float, mains_hz: tuple[float, ...]) -> tuple[Wave, Wave, int]:
    """The taper, the rhythms' gains, shape (5, n_frequencies), and the length of a rebuilt rhythm."""
    length = round(n_samples * REBUILT_HZ / sample_rate)
    inward_s = np.minimum(np.arange(n_samples), np.arange(n_samples)[::-1]) / sample_rate
    taper = np.sin(np.pi / 2 * np.minimum(inward_s / TAPER_S, 1)) ** 2
    frequencies_hz = np.arange(min(n_samples, length) // 2 + 1, dtype=np.float64) * sample_rate / n_samples
    return taper, _level_gains(frequencies_hz) * _notches(frequencies_hz, mains_hz), length


def _level_gains(frequencies_hz: Wave) -> Wave:
    """Analysis and synthesis together have no phase, and a detail is the difference of two smooths."""
    wavelet = pywt.Wavelet("rbio3.3")
    taps = np.convolve(wavelet.dec_lo, wavelet.rec_lo) / 2
    lags_s = np.outer(2 ** np.arange(LEVELS["delta"]), np.arange(len(taps)) - len(taps) // 2) / PAPER_HZ
    smooths = np.cumprod(np.cos(2 * np.pi * frequencies_hz[:, None, None] * lags_s) @ taps, axis=1)
    return np.asarray(np.diff(smooths.T[::-1][: len(LEVELS)], axis=0, prepend=0))


def _notches(frequencies_hz: Wave, mains_hz: tuple[float, ...]) -> Wave:
    gains = np.ones(len(frequencies_hz))
    for base_hz in mains_hz:
        harmonic_hz = base_hz * np.maximum(1, np.round(frequencies_hz / base_hz))
        gains *= 1 - np.exp(-0.5 * ((frequencies_hz - harmonic_hz) / NOTCH_SIGMA_HZ) ** 2)
    return gains
