"""Decides which epochs enter the averages. It never sees an epoch's condition."""

from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from realtime.intake.montage import Montage
from realtime.signals import Wave


class Fault(StrEnum):
    AMPLITUDE = "amplitude"
    MISSING = "missing"


class Screen:
    def __init__(self, montage: Montage, reject_uv: float) -> None:
        self._labels = montage.labels
        self._reject_uv = reject_uv
        self._epochs = 0
        self._spoiled = np.zeros(len(montage.channels), np.int64)

    def judge(self, channels_uv: Wave) -> NDArray[np.bool_] | Fault:
        """The channels to average from an epoch, shape (n_times, n_channels), or why to reject it."""
        peaks_uv = np.abs(channels_uv).max(axis=0)
        usable: NDArray[np.bool_] = peaks_uv <= self._reject_uv
        self._epochs += 1
        self._spoiled += ~usable
        if usable.all():
            return usable
        return Fault.MISSING if np.isnan(peaks_uv).any() else Fault.AMPLITUDE

    def warnings(self) -> list[str]:
        worst = int(self._spoiled.argmax())
        if self._epochs < 10 or self._spoiled[worst] < self._epochs / 2:
            return []
        return [
            f"Most trials are rejected, most often because {self._labels[worst]} is missing or passes "
            f"±{self._reject_uv:g} µV. Check it and the reference, or list it in analysis.exclude."
        ]
