"""From a sound's place to an epoch fit for the averages, by the same rules for every condition."""

from collections.abc import Iterator
from enum import StrEnum
from functools import partial

import numpy as np

from realtime.dsp.split import Split
from realtime.epochs.blinks import BlinkRegression
from realtime.epochs.continuous import Continuous
from realtime.epochs.draft import Draft
from realtime.epochs.electrodes import Electrodes
from realtime.epochs.trial import Epoch
from realtime.intake.montage import Montage
from realtime.intake.timeline import Place
from realtime.settings import AnalysisSettings
from realtime.signals import Indices, Json, Mask, Rows, Wave


class Fault(StrEnum):
    AMPLITUDE = "amplitude"
    MISSING = "missing"


class Screen:
    def __init__(
        self, continuous: Continuous, montage: Montage, analysis: AnalysisSettings, sample_rate: float
    ) -> None:
        self._continuous, self._montage, self._reject_uv = continuous, montage, analysis.reject_uv
        essential = [montage.analysis, *([] if montage.reference_can_shrink else montage.reference)]
        self._electrodes = Electrodes(montage, essential, analysis.reject_uv, sample_rate)
        self._blinks = BlinkRegression(montage, essential, sample_rate) if analysis.correct_blinks else None
        self._reference = self._whole_reference = np.array(montage.reference, np.intp)
        self._draft: Draft | None = None
        self._every_channel = np.ones(len(montage.channels), np.bool_)
        self._epochs = 0
        self._spoiled = np.zeros(len(montage.channels), np.int64)

    @property
    def reference(self) -> Indices:
        """The channels that make it now. An average goes without those set aside."""
        return self._reference

    def prepare(self, place: Place) -> tuple[Rows, Mask] | None:
        """Work ahead on the next epoch. Returns its likely body and usable channels, once they are known."""
        if (recorded := self._continuous.prepare(place)) and (draft := self._draft_of(recorded)):
            return draft.referenced_uv, self._every_channel
        return None

    def epoch_at(self, condition: str, place: Place) -> Epoch | Fault:
        """The referenced and, if asked, corrected epoch, or why to reject it."""
        self._epochs += 1
        recorded = self._continuous.cut(place)
        if draft := self._draft_of(recorded):
            channels, *bounds_uv = draft.finished(recorded)
            if self._electrodes.are_all_well(*bounds_uv):
                return Epoch(channels, partial(self._continuous.smooths, place), self._every_channel)
        return self._looked_over(condition, place, recorded)

    def summary(self) -> Json:
        return {
            "set_aside": [self._montage.labels[index] for index in np.flatnonzero(self._electrodes.aside)],
            "unit_correction": self._continuous.scale.correction,
            "blink_correction": self._blinks and self._blinks.summary(self._weights()),
        }

    def warnings(self) -> Iterator[str]:
        yield from self._continuous.scale.warnings()
        yield from self._continuous.rails.warnings()
        yield from self._electrodes.warnings()
        eyes = self._blinks.eyes if self._blinks else []
        if lost := [self._montage.labels[eye] for eye in eyes if self._electrodes.aside[eye]]:
            yield (
                f"Blinks are not corrected while {', '.join(lost)} is set aside. Check its contact, or list "
                "it in analysis.exclude to correct from the other channels near the eyes."
            )
        if self._epochs >= 10 and self._spoiled.sum() >= self._epochs / 2:
            culprit = self._montage.labels[self._spoiled.argmax()]
            yield (
                f"Most trials are rejected, most often because {culprit} "
                f"is missing or passes ±{self._reject_uv:g} µV. Check it and the reference, or list it in "
                "analysis.exclude. For blinks, there is analysis.correct_blinks."
            )

    def _draft_of(self, recorded: Split) -> Draft | None:
        """None with blink correction, which changes the whole epoch."""
        if not self._blinks and not (self._draft and self._draft.is_of(recorded)):
            self._draft = Draft(recorded, self._reference)
        return self._draft

    def _looked_over(self, condition: str, place: Place, recorded: Split) -> Epoch | Fault:
        channels = recorded.less_reference(self._reference)
        if not self._electrodes.are_all_well(recorded.peaks, channels.peaks):
            reference = self._reference
            self._examine(recorded.whole, recorded.peaks, channels.whole)
            if not np.array_equal(reference, self._reference):
                channels = recorded.less_reference(self._reference)
        in_use = ~self._electrodes.aside
        weights = self._weights() if len(self._reference) < len(self._whole_reference) else None
        usable = in_use
        if self._blinks and in_use[self._blinks.eyes].all():
            corrected_uv = recorded.whole.copy()
            corrected = self._blinks.correct(condition, corrected_uv, self._reference, self._weights())
            if corrected is not None:
                weights, usable = corrected, in_use.copy()
                usable[self._blinks.eyes] = False  # little of them is left
                channels = Split(corrected_uv, recorded.shapes, np.zeros_like(recorded.amounts))
                channels = channels.less_reference(self._reference)
        worst_uv = channels.peaks[in_use].max()
        if worst_uv <= self._reject_uv:
            return Epoch(channels, partial(self._continuous.smooths, place, weights), usable)
        self._spoiled[self._culprit(recorded.peaks, channels.peaks, in_use)] += 1
        return Fault.MISSING if np.isnan(worst_uv) else Fault.AMPLITUDE

    def _examine(self, recorded_uv: Rows, recorded_peaks_uv: Wave, channels_uv: Rows) -> None:
        if not self._montage.reference_can_shrink:
            self._electrodes.examine(recorded_peaks_uv, channels_uv)
            return
        # One bad electrode spoils every channel of an average reference, but none of a median.
        whole = self._whole_reference
        present = whole[np.isfinite(recorded_peaks_uv[whole])]
        if len(present):
            # Sorting is vectorised, and several times faster than np.median.
            ranked_uv = np.sort(recorded_uv.take(present, axis=1), axis=1)
            middle_uv = ranked_uv[:, [(len(present) - 1) // 2, len(present) // 2]]
            channels_uv = recorded_uv - middle_uv.mean(axis=1, keepdims=True)
        self._electrodes.examine(recorded_peaks_uv, channels_uv)
        self._reference = whole[~self._electrodes.aside[whole]]

    def _weights(self) -> Wave:
        """What each channel adds to the referenced analysis channel, shape (n_channels,)."""
        weights = np.zeros(len(self._montage.channels))
        weights[self._montage.analysis] = 1
        weights[self._reference] -= 1 / max(1, len(self._reference))
        return weights

    def _culprit(self, recorded_peaks_uv: Wave, peaks_uv: Wave, in_use: Mask) -> int:
        """Of the spoiled channels and the reference, the one that is missing or largest as recorded."""
        suspects = in_use & ~(peaks_uv <= self._reject_uv)
        suspects[self._reference] = True
        return int(np.where(suspects, recorded_peaks_uv, -1).argmax())
