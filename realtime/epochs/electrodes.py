"""Sets a failing electrode aside until it recovers. It never sees an epoch's condition."""

from collections.abc import Iterator

import numpy as np

from mmnbase.problems import RunWarning, Severity
from realtime.dsp.peaks import largest_magnitudes
from realtime.epochs.blinks import BLINK_UV, is_slow
from realtime.intake.montage import Montage
from realtime.signals import Counts, Kind, Mask, Rows, Wave

FLAT_UV = 0.01
LIVE_UV = 1.0
FRONTAL = 0.45  # the F row and all before it
ALONE = 4  # no blink is this many times larger at one frontal site than at every other
# Marks against an electrode, per epoch. It is set aside at the limit, and taken back at none.
FAULT, SUSPICION, CLEAN, LIMIT = 5, 1, -2, 20


class Electrodes:
    def __init__(self, montage: Montage, essential: list[int], reject_uv: float, sample_rate: float) -> None:
        self._labels, self._essential = montage.labels, essential
        self._reject_uv, self._rate = reject_uv, sample_rate
        self._is_eog = np.array([channel.kind is Kind.EOG for channel in montage.channels])
        self._may_blink = self._is_eog | [at is None or at[1] > FRONTAL for at in montage.positions]
        self._flat_uv = np.where(np.arange(len(self._labels)) == montage.origin, -1, FLAT_UV)
        self._origin = [] if montage.origin is None else [montage.origin]
        self._is_real = ~np.isin(np.arange(len(self._labels)), montage.derived)
        self._flat_uv[~self._is_real] = -1
        self._is_interpolating = montage.finds_bad
        self._is_in_cluster = np.isin(np.arange(len(self._labels)), [*{*montage.cluster} & {*essential}])
        self._flat_epochs = np.zeros(len(self._labels), np.int64)  # in a row
        self._ever_dead = np.zeros(len(self._labels), np.bool_)  # of a cluster, whose mean would hide it
        self._marks = np.zeros(len(self._labels), np.int64)
        self.aside = np.zeros(len(self._labels), np.bool_)
        self._ever_aside = self.aside.copy()

    def are_all_well(self, recorded_peaks_uv: Wave, peaks_uv: Wave) -> bool:
        """Whether an epoch with these peaks, as recorded and as referenced, needs no closer look."""
        is_unmarked = self._marks + self._flat_epochs == 0
        return bool(((peaks_uv <= self._reject_uv) & (recorded_peaks_uv > self._flat_uv) & is_unmarked).all())

    def examine(self, recorded_peaks_uv: Wave, waves_uv: Rows) -> None:
        """Mark the electrodes by an epoch, shape (n_times, n_channels), against a reference that is sound."""
        peaks_uv = np.where(self._is_real, largest_magnitudes(waves_uv), 0)
        spoiled = ~(peaks_uv <= self._reject_uv)
        flat = (recorded_peaks_uv < self._flat_uv) & (
            2 * (recorded_peaks_uv > LIVE_UV)[self._is_real].sum() >= self._is_real.sum()
        )
        marks = np.where(spoiled, self._blame(waves_uv, peaks_uv, spoiled), CLEAN)
        # No limit rejects a flat analysis channel, so its zeros must not wait to be replaced.
        marks[flat] = LIMIT if self._is_interpolating else FAULT
        self._flat_epochs = (self._flat_epochs + 1) * (flat & self._is_in_cluster)
        self._ever_dead |= FAULT * self._flat_epochs >= LIMIT
        marks[self._essential + self._origin] = 0
        self._marks = np.clip(self._marks + marks, 0, LIMIT)
        self.aside = (self._marks == LIMIT) | (self.aside & (self._marks > 0))
        self._ever_aside |= self.aside

    def is_blink(self, channel: int, waves_uv: Rows) -> bool:
        """Whether the eyes can account for this channel of an epoch, shape (n_times, n_channels)."""
        wave_uv = waves_uv[:, [channel]].astype(np.float64)
        is_modest = self._may_blink[channel] and abs(wave_uv).max() < BLINK_UV[1]
        return bool(is_modest and is_slow(wave_uv, self._rate)[0])

    def warnings(self, interpolated: Mask) -> Iterator[RunWarning]:
        if self._ever_dead.any():
            yield RunWarning(
                "flat_member",
                f"Flat, which distorts the cluster's mean: {self._named(self._ever_dead)}. Check it, or list "
                "it in analysis.interpolate. If it is the amplifier's reference, name it in "
                "analysis.recorded_reference.",
                Severity.ALARM,
                has_ended=not self._flat_epochs.any(),
            )
        if self.aside.any():
            yield RunWarning(
                "set_aside",
                f"Set aside as noisy, missing or flat: {self._named(self.aside)}. Trials are kept "
                "without it until it recovers. Check its contact, or list it in analysis.exclude.",
            )
        if (recovered := self._ever_aside & ~self.aside & ~interpolated).any():
            yield RunWarning(
                "set_aside",
                f"Set aside for a while, and so averaged over fewer trials: {self._named(recovered)}.",
                Severity.NOTE,
                has_ended=True,
            )

    def _blame(self, waves_uv: Rows, peaks_uv: Wave, spoiled: Mask) -> Counts:
        """Each channel's marks if it is spoiled. A blink or a movement is no electrode's fault."""
        if spoiled[self._essential].any() or 2 * (spoiled & ~self.aside).sum() > self._is_real.sum():
            return np.zeros(len(spoiled), np.int64)
        like_blink = spoiled & (peaks_uv < BLINK_UV[1])
        like_blink[like_blink] = is_slow(waves_uv[:, like_blink].astype(np.float64), self._rate)
        blinking = like_blink & self._may_blink
        excused = like_blink if (blinking & ~self.aside).any() else blinking
        marks = np.where(excused, 0, FAULT)
        frontal_uv = np.sort(peaks_uv[self._may_blink & np.isfinite(peaks_uv)])
        if len(frontal_uv) > 1:
            marks[blinking & ~self._is_eog & (peaks_uv > ALONE * frontal_uv[-2])] = SUSPICION
        return marks

    def _named(self, channels: Mask) -> str:
        return ", ".join(self._labels[index] for index in np.flatnonzero(channels))
