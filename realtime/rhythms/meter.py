"""Measures the rhythms in a stretch of the raw EEG, in the electrodes that are clean throughout it."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.epochs import Indices, Rows
from realtime.dsp.kernel import kernel
from realtime.epochs.continuous import Continuous
from realtime.epochs.electrodes import FLAT_UV
from realtime.intake.layout.montage import Montage
from realtime.rhythms.energy import LEVELS, entropy, relative_energy
from realtime.settings import AnalysisSettings
from realtime.signals import Wave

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
        reference_uv = _mean_of(self._raw.rows, start, stop, reference)
        for first in range(0, len(clean), BATCH):
            batch = clean[first : first + BATCH]
            raw_uv = _less(self._raw.rows, start, channels[batch], reference_uv)
            shares = relative_energy(_levelled(raw_uv) if level_drift else raw_uv, self._rate, self._mains_hz)
            measures[batch, :-1], measures[batch, -1] = shares, entropy(shares)
        return measures

    def _are_clean(self, filtered_uv: Rows, channels: Indices, reference: Indices) -> NDArray[np.bool_]:
        reference_uv = _mean_of(filtered_uv, 0, len(filtered_uv), reference)
        peaks_uv = np.abs(_less(filtered_uv, 0, channels, reference_uv)).max(axis=1)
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


@kernel(fastmath={"reassoc"})
def _mean_of(rows: Rows, start: int, stop: int, channels: Indices) -> Wave:
    """The mean of some columns of a ring's `rows`, or 0 if there are none."""
    means = np.zeros(stop - start)
    for index in range(len(means) if len(channels) else 0):
        row, total = rows[(start + index) % len(rows)], 0.0
        for channel in channels:
            total += row[channel]
        means[index] = total / len(channels)
    return means


@kernel()
def _less(rows: Rows, start: int, channels: Indices, reference: Wave) -> Wave:
    """Some columns of a ring's `rows` less `reference`, shape (n_channels, n_samples)."""
    waves, at = np.empty((len(channels), len(reference))), start % len(rows)
    for index in range(len(reference)):
        for number, channel in enumerate(channels):
            waves[number, index] = rows[at, channel] - reference[index]
        at = at + 1 if at + 1 < len(rows) else 0
    return waves


def _levelled(waves: Wave) -> Wave:
    """`waves`, shape (n_channels, n_samples), less the slope of the straight line that fits each."""
    ramp = _unit_ramp(waves.shape[1])
    return np.asarray(waves - (waves @ ramp)[:, None] * ramp)


@cache
def _unit_ramp(length: int) -> Wave:
    ramp = np.linspace(-1, 1, length)
    return np.asarray(ramp / np.linalg.norm(ramp))
