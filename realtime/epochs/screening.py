"""From a sound's place to an epoch fit for the averages, by the same rules for every condition."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from mmnbase.problems import RunWarning, Severity
from realtime.dsp.peaks import largest_magnitudes
from realtime.epochs.blinks import BlinkRegression
from realtime.epochs.continuous import Continuous
from realtime.epochs.electrodes import Electrodes
from realtime.epochs.trial import Epoch, Fault
from realtime.epochs.trouble import STANDS_OUT, Ailment, Complaint, Trouble
from realtime.intake.montage import Montage
from realtime.intake.positions import MMN_CENTRE
from realtime.intake.timeline import Place
from realtime.settings import AnalysisSettings
from realtime.signals import Indices, Json, Mask, Rows, Wave

RECENT_EPOCHS = 20


class Screen:
    def __init__(
        self, continuous: Continuous, montage: Montage, analysis: AnalysisSettings, sample_rate: float
    ) -> None:
        self._continuous, self._montage, self._reject_uv = continuous, montage, analysis.reject_uv
        self._derived, splines = continuous.derived, montage.splines
        listed = [] if montage.reference_can_shrink else montage.reference
        found: list[int] = np.flatnonzero(splines.is_placed).tolist() if splines and montage.finds_bad else []
        needed = [*(one for one in montage.members if one not in found), *listed]
        essential = [one for one in needed if one not in montage.named_bad]
        self._electrodes = Electrodes(montage, essential, analysis.reject_uv, sample_rate)
        no_eyes = [*montage.members, *listed, *montage.derived]
        self._blinks = BlinkRegression(montage, no_eyes, sample_rate) if analysis.correct_blinks else None
        self._is_real = ~np.isin(np.arange(len(montage.channels)), montage.derived)
        # One bad electrode spoils an average or an interpolated reference, but not the median of these.
        self._jury = np.array(montage.reference if montage.reference_can_shrink else [], np.intp)
        if splines and {*listed} & {*montage.named_bad}:
            self._jury = np.flatnonzero(splines.is_placed)
        self._jury = self._jury[self._is_real[self._jury]]
        self._reference = self._whole_reference = np.array(montage.reference, np.intp)
        self._epochs = 0
        self._spoiled = np.zeros(len(montage.channels), np.int64)
        self._were_rejected: deque[bool] = deque(maxlen=RECENT_EPOCHS)
        self._rate = sample_rate
        self.trouble = Trouble(continuous, essential, analysis.reject_uv, sample_rate)

    @property
    def reference(self) -> Indices:
        """The channels that make it now. An average goes without those set aside."""
        return self._reference

    def epoch_at(self, condition: str, place: Place, recorded_uv: Rows, is_skipped: bool) -> Epoch | Fault:
        """The referenced and, if asked, corrected epoch, or why to reject it. `recorded_uv` is changed.

        One that `is_skipped` is only looked at: it is not corrected, and counts against no electrode.
        """
        recorded_peaks_uv = largest_magnitudes(recorded_uv)
        channels_uv, peaks_uv = self._referenced(recorded_uv)
        if not (is_skipped or self._electrodes.are_all_well(recorded_peaks_uv, peaks_uv)):
            self._examine(recorded_uv, recorded_peaks_uv, channels_uv)
            channels_uv, peaks_uv = self._referenced(recorded_uv)
        aside = self._electrodes.aside
        if is_rederived := bool(self._montage.splines and aside.any()):
            self._derived.fill(recorded_uv)
            channels_uv, peaks_uv = self._referenced(recorded_uv)
        usable = in_use = ~aside | self._derived.rebuilt
        is_as_streamed = not is_rederived and len(self._reference) == len(self._whole_reference)
        weights = None if is_as_streamed else self._weights()
        worst_uv = uncorrected_uv = peaks_uv[in_use].max()
        if self._blinks and not is_skipped and not aside[self._blinks.eyes].any():
            corrected = self._blinks.correct(condition, recorded_uv, self._reference, self._weights())
            if corrected is not None:
                weights, usable = corrected, in_use.copy()
                usable[self._blinks.eyes] = False  # little of them is left
                channels_uv, peaks_uv = self._referenced(recorded_uv)
                worst_uv = peaks_uv[in_use].max()
        self._epochs += not is_skipped
        self._were_rejected.append(not worst_uv <= self._reject_uv)
        if worst_uv <= self._reject_uv:
            self.trouble.losses.hear(place.index / self._rate, None)
            if weights is not None and is_rederived:
                weights = weights @ self._derived.matrix
            smooths_uv = self._continuous.smooths(place, weights)
            return Epoch(channels_uv, smooths_uv, usable, not uncorrected_uv <= self._reject_uv)
        culprit = self._culprit(recorded_peaks_uv, peaks_uv, ~aside & self._is_real)
        self._spoiled[culprit] += not is_skipped
        cause = self._cause(culprit, recorded_uv, recorded_peaks_uv)
        self.trouble.losses.hear(place.index / self._rate, cause)
        return Fault.MISSING if np.isnan(worst_uv) else Fault.AMPLITUDE

    @property
    def set_aside(self) -> list[str]:
        return [self._montage.labels[index] for index in np.flatnonzero(self._electrodes.aside)]

    @property
    def interpolated(self) -> list[str]:
        """The electrodes that have been, at any time so far."""
        return self._derived.interpolated

    def mended(self, rows_uv: Wave) -> Wave:
        """`rows_uv`, shape (n_times, n_channels), with the interpolation that holds now written into it."""
        if self._montage.splines and self._electrodes.aside.any():
            self._derived.fill(rows_uv)
        return rows_uv

    def blink_correction(self) -> Json | None:
        return self._blinks.summary(self._weights()) if self._blinks else None

    def warnings(self) -> Iterator[RunWarning]:
        yield from self.trouble.warnings()
        yield from self._continuous.unit.warnings()
        yield from self._continuous.rails.warnings()
        yield from self._electrodes.warnings(self._derived.ever_rebuilt)
        yield from self._derived.warnings()
        eyes = self._blinks.eyes if self._blinks else []
        if lost := [self._montage.labels[eye] for eye in eyes if self._electrodes.aside[eye]]:
            yield RunWarning(
                "blinks_uncorrected",
                f"Blinks are not corrected while {', '.join(lost)} is set aside. Check its contact, or "
                "list it in analysis.exclude to correct from the other channels near the eyes.",
            )
        if self._epochs >= 10 and self._spoiled.sum() >= self._epochs / 2:
            culprit = int(self._spoiled.argmax())
            yield RunWarning(
                "most_rejected",
                f"Most trials are rejected, most often because {self._montage.labels[culprit]} is missing "
                f"or passes ±{self._reject_uv:g} µV. {self._advice(culprit)}",
                Severity.ALARM,
                has_ended=sum(self._were_rejected) < len(self._were_rejected) / 4,
            )

    def _cause(self, culprit: int, recorded_uv: Rows, recorded_peaks_uv: Wave) -> Complaint | None:
        """What there is to mend about a rejected epoch. A blink is nothing."""
        label, peak_uv = self._montage.labels[culprit], recorded_peaks_uv[culprit]
        moving_uv = np.sort(recorded_peaks_uv[recorded_peaks_uv > 0])
        if not len(moving_uv):
            return Complaint(Ailment.NO_SIGNAL)
        if np.isnan(peak_uv):
            return Complaint(Ailment.FLAT, label)
        if self._electrodes.is_blink(culprit, recorded_uv):
            return None
        median_uv = moving_uv[(len(moving_uv) - 1) // 2]
        is_shared = len(moving_uv) > 1 and peak_uv < STANDS_OUT * median_uv
        return Complaint(Ailment.ALL_NOISY) if is_shared else Complaint(Ailment.NOISY, label)

    def _advice(self, culprit: int) -> str:
        """Excluding the analysis channel or a listed reference would do nothing."""
        montage = self._montage
        if culprit in montage.cluster:
            return "Check it and the reference, or list it in analysis.interpolate."
        if culprit == montage.analysis:
            here, sites = montage.positions[culprit] or MMN_CENTRE, montage.sites
            others = [index for index in sites if index != culprit and not self._electrodes.aside[index]]
            nearest = min(others, key=lambda index: math.dist(sites[index], here), default=None)
            example = "" if nearest is None else f', such as "{montage.labels[nearest]}"'
            return f"Check it and the reference, or set analysis.channel to another electrode{example}."
        if culprit in montage.reference and not montage.reference_can_shrink:
            return "Check it, or take it out of analysis.reference."
        return (
            "Check it and the reference, or list it in analysis.exclude. "
            "For blinks, there is analysis.correct_blinks."
        )

    def _referenced(self, recorded_uv: Rows) -> tuple[Rows, Wave]:
        """The channels against the reference, and the largest magnitude in each."""
        if len(self._reference):
            level_uv = recorded_uv.take(self._reference, axis=1).mean(axis=1, keepdims=True)
            recorded_uv = recorded_uv - level_uv
        return recorded_uv, largest_magnitudes(recorded_uv)

    def _examine(self, recorded_uv: Rows, recorded_peaks_uv: Wave, channels_uv: Rows) -> None:
        present = self._jury[np.isfinite(recorded_peaks_uv[self._jury])]
        if len(present):
            # Sorting is vectorised, and several times faster than np.median.
            ranked_uv = np.sort(recorded_uv.take(present, axis=1), axis=1)
            middle_uv = ranked_uv[:, [(len(present) - 1) // 2, len(present) // 2]]
            channels_uv = recorded_uv - middle_uv.mean(axis=1, keepdims=True)
        self._electrodes.examine(recorded_peaks_uv, channels_uv)
        self._derived.go_without(aside := self._electrodes.aside)
        whole = self._whole_reference
        self._reference = whole[(~aside | self._derived.rebuilt)[whole]]

    def _weights(self) -> Wave:
        """What each channel adds to the referenced analysis channel, shape (n_channels,)."""
        weights = np.zeros(len(self._montage.channels))
        weights[self._montage.analysis] = 1
        weights[self._reference] -= 1 / max(1, len(self._reference))
        return weights

    def _culprit(self, recorded_peaks_uv: Wave, peaks_uv: Wave, in_use: Mask) -> int:
        """Of the spoiled channels and the reference, the one that is missing or largest as recorded."""
        suspects = in_use & ~(peaks_uv <= self._reject_uv)
        suspects[self._reference] = in_use[self._reference]
        if not suspects.any():  # only a derived channel is spoiled
            suspects = in_use
        return int(np.where(suspects, recorded_peaks_uv, -1).argmax())
