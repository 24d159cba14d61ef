"""Measures the rhythms in a stretch of the raw EEG, in the electrodes that are clean throughout it."""

import numpy as np
from numpy.typing import NDArray

from realtime.analysis.continuous import Continuous
from realtime.analysis.electrodes import FLAT_UV
from realtime.dsp.ring import Ring
from realtime.intake.montage import AVERAGE_REFERENCE, Montage
from realtime.rhythms.energy import LEVELS, entropy, relative_energy
from realtime.settings import AnalysisSettings
from realtime.signals import Wave

N_MEASURES = len(LEVELS) + 1  # the shares, then the entropy
UNSCREENED_S = 0.3  # at each end: next to nothing of it reaches a coefficient that is kept
SCREEN_HZ = 128  # enough to tell which electrodes may join an average reference
BATCH = 16  # electrodes transformed at once, to bound the memory

Indices = NDArray[np.intp]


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
        is_average = [label.casefold() for label in analysis.reference] == [AVERAGE_REFERENCE]
        self._reference_can_shrink = is_average and len(montage.reference) > 2

    def measure(self, start: int, stop: int, channels: Indices, *, level_drift: bool = False) -> Wave:
        """Shape (n_channels, N_MEASURES). NaN where an electrode is missing, flat or beyond the limit."""
        measures = np.full((len(channels), N_MEASURES), np.nan)
        edge = round(UNSCREENED_S * self._rate)
        screened = start + edge, stop - edge
        reference = self._sound_reference(start, stop, screened)
        if reference is None:
            return measures
        raw_reference_uv = _mean(self._raw, start, stop, reference)
        filtered_reference_uv = _mean(self._filtered, *screened, reference)
        for first in range(0, len(channels), BATCH):
            batch = channels[first : first + BATCH]
            raw_uv = _waves(self._raw, start, stop, batch)
            filtered_uv = _waves(self._filtered, *screened, batch)
            peaks_uv = np.abs(filtered_uv - filtered_reference_uv).max(axis=1)
            is_clean = (
                (np.ptp(raw_uv, axis=1) > self._flat_uv[batch])
                & (peaks_uv > FLAT_UV)
                & (peaks_uv <= self._reject_uv)
            )
            if is_clean.any():
                clean_uv = raw_uv[is_clean].astype(np.float64) - raw_reference_uv
                shares = relative_energy(
                    _levelled(clean_uv) if level_drift else clean_uv, self._rate, self._mains_hz
                )
                measures[first + np.flatnonzero(is_clean)] = np.column_stack((shares, entropy(shares)))
        return measures

    def _sound_reference(self, start: int, stop: int, screened: tuple[int, int]) -> Indices | None:
        """An average goes without its bad electrodes, unless they are the greater part."""
        whole = self._reference
        if not self._reference_can_shrink:
            return whole
        present = whole[(np.ptp(self._raw.read(start, stop), axis=0) > self._flat_uv)[whole]]
        if 2 * len(present) <= len(whole):
            return None
        sparse_uv = self._filtered.read(*screened, max(1, int(self._rate // SCREEN_HZ)))[:, present]
        median_uv = np.sort(sparse_uv, axis=1)[:, len(present) // 2, None]
        sound = present[np.abs(sparse_uv - median_uv).max(axis=0) <= self._reject_uv]
        return sound if 2 * len(sound) > len(whole) else None


def _waves(ring: Ring, start: int, stop: int, channels: Indices) -> NDArray[np.float32]:
    """Shape (n_channels, n_samples), without copying the ring's other columns."""
    first, rows = start % len(ring.rows), ring.rows
    head = rows[first : first + stop - start]
    return np.concatenate((head.T[channels], rows[: stop - start - len(head)].T[channels]), axis=1)


def _mean(ring: Ring, start: int, stop: int, channels: Indices) -> Wave | float:
    if not len(channels):
        return 0.0
    return np.asarray(_waves(ring, start, stop, channels).mean(axis=0, dtype=np.float64))


def _levelled(waves: Wave) -> Wave:
    """`waves`, shape (n_channels, n_samples), less the slope of the straight line that fits each."""
    ramp = np.arange(waves.shape[1]) - (waves.shape[1] - 1) / 2
    return np.asarray(waves - np.outer(waves @ ramp / (ramp @ ramp), ramp))
