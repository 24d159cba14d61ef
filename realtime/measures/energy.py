"""Relative wavelet energy and normalised Shannon wavelet entropy (Tsakiraki et al., equations 3 to 7).

Each rhythm is one level of the undecimated multiresolution analysis, with a value for every sample.
The decimated coefficients of rbio3.3 would not do: they give most of a 6 Hz wave to alpha.
"""

from functools import cache, lru_cache

import numpy as np
import pywt
from numpy.typing import NDArray

from realtime.epochs.continuous import Continuous
from realtime.epochs.electrodes import FLAT_UV
from realtime.intake.montage import Montage
from realtime.settings import RHYTHM_MARGIN_S, AnalysisSettings
from realtime.signals import Indices, Rows, Wave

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
    margin = round(RHYTHM_MARGIN_S * REBUILT_HZ)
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


N_MEASURES = len(LEVELS) + 1  # the shares, then the entropy
UNSCREENED_S = 0.3  # at each end: next to nothing of it reaches a coefficient that is kept
SCREEN_HZ = 128  # enough to find an artifact in the band-passed EEG
BATCH = 16  # electrodes transformed at once, to bound the memory


class Meter:
    """It judges each stretch by itself, so nothing here depends on when the markers came."""

    def __init__(
        self, continuous: Continuous, montage: Montage, analysis: AnalysisSettings, sample_rate: float
    ) -> None:
        self._raw, self._filtered, self._rate = continuous.raw, continuous.filtered, sample_rate
        self._reject_uv, self._mains_hz = analysis.reject_uv, tuple(analysis.mains_hz)
        self._flat_uv = np.full(len(montage.channels), FLAT_UV)
        self._flat_uv[montage.analysis] = -1  # it may be the amplifier's reference, and so truly 0
        self._flat_uv[montage.revived] = -1
        self._reference = np.array(montage.reference, np.intp)
        self._reference_can_shrink = montage.reference_can_shrink

    def measure(self, start: int, stop: int, channels: Indices, *, level_drift: bool = False) -> Wave:
        """Shape (n_channels, N_MEASURES). NaN where an electrode is missing, flat or beyond the limit."""
        measures = np.full((len(channels), N_MEASURES), np.nan)
        edge = round(UNSCREENED_S * self._rate)
        filtered_uv = self._filtered.read(start + edge, stop - edge, max(1, int(self._rate // SCREEN_HZ)))
        reference = self._sound_reference(filtered_uv)
        if reference is None:
            return measures
        clean = np.flatnonzero(self._are_clean(filtered_uv, channels, reference))
        recorded_uv = self._raw.read(start, stop)
        reference_uv = _mean_of(recorded_uv, reference)
        for first in range(0, len(clean), BATCH):
            batch = clean[first : first + BATCH]
            raw_uv = recorded_uv.T[channels[batch]] - reference_uv
            shares = relative_energy(_levelled(raw_uv) if level_drift else raw_uv, self._rate, self._mains_hz)
            measures[batch, :-1], measures[batch, -1] = shares, entropy(shares)
        return measures

    def _are_clean(self, filtered_uv: Rows, channels: Indices, reference: Indices) -> NDArray[np.bool_]:
        peaks_uv = np.abs(filtered_uv.T[channels] - _mean_of(filtered_uv, reference)).max(axis=1)
        is_live = np.abs(filtered_uv[:, channels]).max(axis=0) > self._flat_uv[channels]
        return np.asarray(is_live & (peaks_uv > FLAT_UV) & (peaks_uv <= self._reject_uv))

    def _sound_reference(self, filtered_uv: Rows) -> Indices | None:
        """An average goes without its bad electrodes, unless they are the greater part."""
        whole = self._reference
        if not self._reference_can_shrink:
            return whole
        peaks_uv = np.abs(filtered_uv).max(axis=0)
        sound = whole[(peaks_uv > self._flat_uv)[whole]]
        if len(sound) and peaks_uv[sound].max() > self._reject_uv:
            # One bad electrode spoils every channel of an average reference, but none of a median.
            live_uv = filtered_uv[:, sound]
            median_uv = np.sort(live_uv, axis=1)[:, len(sound) // 2, None]
            sound = sound[np.abs(live_uv - median_uv).max(axis=0) <= self._reject_uv]
        return sound if 2 * len(sound) > len(whole) else None


def _mean_of(rows: Rows, channels: Indices) -> Wave:
    """The mean of some columns, or 0 if there are none."""
    return np.asarray(rows.take(channels, axis=1).sum(axis=1, dtype=float) / max(1, len(channels)))


def _levelled(waves: Wave) -> Wave:
    """`waves`, shape (n_channels, n_samples), less the slope of the straight line that fits each."""
    ramp = _unit_ramp(waves.shape[1])
    return np.asarray(waves - (waves @ ramp)[:, None] * ramp)


@cache
def _unit_ramp(length: int) -> Wave:
    ramp = np.linspace(-1, 1, length)
    return np.asarray(ramp / np.linalg.norm(ramp))
