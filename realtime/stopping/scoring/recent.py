"""The spectra of the latest stretches of EEG."""

from collections.abc import Iterable
from statistics import median

import numpy as np
from numpy.typing import NDArray

from realtime.stopping.scoring.noise import Noise
from realtime.stopping.scoring.spectra import Spectrum, Stretch

RECENT_STRETCHES = 48


class Recent:
    """Each new stretch takes the row of the oldest, once `noise` has learned from that."""

    def __init__(self, noise: Noise, n_frequencies: int, n_sensors: int) -> None:
        self._noise = noise
        self._spectra = np.zeros((RECENT_STRETCHES, n_frequencies, n_sensors), complex)
        self._powers = np.zeros(RECENT_STRETCHES)
        self._added = self._unlearned = 0

    @property
    def spectra(self) -> Spectrum:
        """Shape (n_stretches, n_frequencies, n_sensors)."""
        return self._spectra[: self._added]

    def add(self, stretch: Stretch) -> None:
        if self._unlearned == RECENT_STRETCHES:
            self.teach()
        row = self._added % RECENT_STRETCHES
        self._spectra[row], self._powers[row] = stretch
        self._added += 1
        self._unlearned += 1

    def rows(self, ages: Iterable[int]) -> list[int]:
        """The latest stretch has age 0."""
        return [(self._added - 1 - age) % RECENT_STRETCHES for age in ages]

    def usable(self, rows: list[int]) -> NDArray[np.bool_]:
        """For each sensor, whether it is usable in all these stretches."""
        return np.asarray(self._spectra[rows, 0].all(axis=0))

    def teach(self) -> None:
        """Give the noise estimate the stretches that it has not had."""
        if rows := self.rows(range(self._unlearned)):
            typical_power = median(self._powers[self._powers > 0].tolist() or [1])
            self._noise.learn(self._spectra[rows], self._powers[rows], typical_power)
            self._unlearned = 0
