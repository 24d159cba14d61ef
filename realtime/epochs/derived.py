"""The channels that are made from others: interpolated electrodes, and a cluster's mean."""

from collections.abc import Iterator

import numpy as np

from mmnbase.problems import RunWarning, Severity
from realtime.intake.montage import Montage
from realtime.intake.splines import FEWEST_DONORS
from realtime.signals import Mask, Rows, Wave

FEWEST_NEIGHBOURS = 3


class Derived:
    """`matrix`, shape (n_channels, n_channels), gives every channel from the sound electrodes."""

    def __init__(self, montage: Montage) -> None:
        self._montage, count = montage, len(montage.channels)
        self._is_named = np.isin(np.arange(count), montage.named_bad)
        self._is_member = np.isin(np.arange(count), montage.members)
        self.ever_rebuilt, self._ever_lonely = np.zeros((2, count), np.bool_)
        self._aside = np.zeros(count, np.bool_)
        self._plan()

    @property
    def interpolated(self) -> list[str]:
        """At any time so far."""
        return self._labels(self.ever_rebuilt)

    def go_without(self, aside: Mask) -> None:
        if self._montage.splines and (aside != self._aside).any():
            self._aside = aside.copy()
            self._plan()

    def fill(self, rows_uv: Rows | Wave) -> None:
        """Write them into `rows_uv`, shape (n_times, n_channels)."""
        if len(self._targets):
            # Unlike BLAS, einsum rounds a row alike however many come with it.
            donors_uv = rows_uv.take(self._donors, axis=1)
            rows_uv[:, self._targets] = np.einsum("td,cd->tc", donors_uv, self._weights)
        if self._montage.cluster:
            rows_uv[:, self._montage.analysis] = rows_uv.take(self._montage.cluster, axis=1).mean(axis=1)

    def warnings(self) -> Iterator[RunWarning]:
        montage, rebuilt = self._montage, self.ever_rebuilt
        if rebuilt.any():
            when = ", for as long as each was set aside" if montage.finds_bad else ""
            text = f"Interpolated from the other electrodes by spherical splines{when}"
            yield RunWarning("interpolated", f"{text}: {', '.join(self.interpolated)}.", Severity.NOTE)
        is_read = self._is_member.copy()
        is_read[[] if montage.reference_can_shrink else montage.reference] = True
        if read := self._labels(rebuilt & is_read):
            yield RunWarning(
                "analysis_interpolated",
                f"The MMN is read from an interpolated signal at {', '.join(read)}. That is an estimate from "
                "the other electrodes, and the errors shown do not include how far it is from the real one.",
            )
        if lonely := self._labels(self._ever_lonely):
            yield RunWarning(
                "few_neighbours",
                f"Fewer than {FEWEST_NEIGHBOURS} sound electrodes lie near {', '.join(lonely)}, so the "
                "interpolation there is rough. Mend the contact, or list it in analysis.exclude instead.",
            )

    def _plan(self) -> None:
        montage, splines = self._montage, self._montage.splines
        self.matrix, self.rebuilt = np.eye(len(self._aside)), self._is_named.copy()
        self._targets = np.flatnonzero(self.rebuilt)
        if splines:
            self._donors = donors = np.flatnonzero(splines.is_placed & ~self._is_named & ~self._aside)
            are_enough = len(donors) >= FEWEST_DONORS
            if montage.finds_bad:  # with too few donors the analysis channel is missing, and the rest aside
                self.rebuilt |= self._aside & splines.is_placed & (are_enough | self._is_member)
            self._targets = targets = np.flatnonzero(self.rebuilt)
            self._weights = np.full((len(targets), len(donors)), np.nan)
            if are_enough and len(targets):
                self._weights = splines.weights(donors, targets)
            self.matrix[targets] = 0
            self.matrix[np.ix_(targets, donors)] = np.nan_to_num(self._weights)
            self.ever_rebuilt |= self.rebuilt
            self._ever_lonely[targets] |= splines.neighbours(donors, targets) < FEWEST_NEIGHBOURS
        if montage.cluster:
            self.matrix[montage.analysis] = self.matrix[montage.cluster].mean(axis=0)

    def _labels(self, channels: Mask) -> list[str]:
        return [self._montage.labels[index] for index in np.flatnonzero(channels)]
