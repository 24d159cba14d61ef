"""Running means of the measures: by electrode and region, and over time."""

import re

import numpy as np

from realtime.intake.layout.positions import scalp_position, site_name
from realtime.rhythms.energy import LEVELS
from realtime.rhythms.meter import N_MEASURES
from realtime.signals import Json, Wave

MOST_POINTS = 120
REGIONS = {
    "frontal": ("fp", "af", "f"),
    "central": ("fc", "c"),
    "temporal": ("ft", "t", "tp", "m"),
    "parietal": ("cp", "p"),
    "occipital": ("po", "o", "i"),
}


def region_of(label: str) -> str | None:
    letters = re.sub(r"(z|\d+)$", "", site_name(label)) if scalp_position(label) else None
    return next((region for region, rows in REGIONS.items() if letters in rows), None)


class Cells:
    """As in the paper, shares and entropy are found in each window and then averaged."""

    def __init__(self, labels: list[str], regions: list[str | None]) -> None:
        self._labels, self._regions = labels, regions
        self._sums = np.zeros((len(labels), N_MEASURES))
        self._counts = np.zeros(len(labels), np.int64)

    def add(self, measures: Wave) -> None:
        """Shape (n_electrodes, N_MEASURES), with NaN for an electrode that was not clean."""
        is_clean = np.isfinite(measures).all(axis=1)
        self._sums[is_clean] += measures[is_clean]
        self._counts += is_clean

    def summary(self) -> Json:
        members = {name: [at for at, one in enumerate(self._regions) if one == name] for name in REGIONS}
        return {
            "electrodes": {label: self._cell([index]) for index, label in enumerate(self._labels)},
            "regions": {name: self._cell(indices) for name, indices in members.items() if indices},
        }

    def _cell(self, electrodes: list[int]) -> Json:
        windows = int(self._counts[electrodes].sum())
        *shares, entropy = _rounded(self._sums[electrodes].sum(axis=0), windows)
        return {"energy": dict(zip(LEVELS, shares, strict=True)), "entropy": entropy, "windows": windows}


class Course:
    """The whole run in equal bins, which merge in pairs when there are too many."""

    def __init__(self, bin_s: float) -> None:
        self._bin_s, self._length = bin_s, 0
        self._sums = np.zeros((MOST_POINTS, N_MEASURES + 1))  # the last column counts the windows
        self._summary: Json | None = None

    def add(self, time_s: float, measures: Wave) -> None:
        self._summary = None
        while time_s >= MOST_POINTS * self._bin_s:
            merged = self._sums[::2] + self._sums[1::2]
            self._sums = np.concatenate((merged, np.zeros_like(merged)))
            self._bin_s *= 2
        self._length = int(time_s / self._bin_s) + 1
        if np.isfinite(measures).all():
            self._sums[self._length - 1] += (*measures, 1)

    def summary(self) -> Json:
        self._summary = self._summary or self._summarised()
        return self._summary

    def _summarised(self) -> Json:
        sums, counts = np.hsplit(self._sums[: self._length], [-1])
        means = (sums / np.maximum(counts, 1)).round(4).astype(object)
        means[counts[:, 0] == 0] = None
        *shares, entropy = means.T.tolist()
        return {
            "time_s": ((np.arange(self._length) + 0.5) * self._bin_s).tolist(),
            "energy": dict(zip(LEVELS, shares, strict=True)),
            "entropy": entropy,
        }


def _rounded(sums: Wave, count: int) -> list[float | None]:
    return [round(total / count, 4) if count else None for total in sums.tolist()]
