"""Finds a heartbeat that keeps pace with every second sound, and so would pass for a response to them."""

import math

import numpy as np

from realtime.measures.spectra import Spectrum
from realtime.signals import Wave

SHARP_HZ = 11  # above this a heart's R wave is strong, and a mismatch response weak
SOUNDS_PER_LOOK = 16
KEPT = math.exp(-SOUNDS_PER_LOOK / 150)  # the beat may slip, and a pause moves it
BEYOND_CHANCE = 3.0  # times the most power that noise leaves in any one pattern


class LockedWave:
    """The difference between odd and even sounds' stretches, at the frequencies of a sharp wave."""

    def __init__(self, frequencies_hz: Wave, n_sensors: int) -> None:
        self._first = int(frequencies_hz.searchsorted(SHARP_HZ))
        n_parts = 2 * (len(frequencies_hz) - self._first)
        self._difference = np.zeros((n_parts, n_sensors))
        self._chance = np.zeros((n_sensors, n_sensors))  # the covariance of its rows if nothing is locked
        self._least = BEYOND_CHANCE * (math.sqrt(n_parts) + math.sqrt(n_sensors)) ** 2  # Marchenko-Pastur
        self._waiting: list[Spectrum] = []

    def look(self, spectrum: Spectrum) -> Wave | None:
        """Take in the next sound's spectrum, shape (n_frequencies, n_sensors).

        Returns the wave's pattern, of length 1, at each look that shows one.
        """
        self._waiting.append(spectrum[self._first :])
        if len(self._waiting) < SOUNDS_PER_LOOK:
            return None
        spectra, self._waiting = np.array(self._waiting), []
        parts = np.concatenate([spectra.real, spectra.imag], axis=1)
        pairs = parts[::2] - parts[1::2]
        rows = pairs.reshape(-1, pairs.shape[2])
        self._difference = KEPT * self._difference + pairs.sum(axis=0)
        self._chance = KEPT**2 * self._chance + rows.T @ rows / len(self._difference)
        ridge = 1e-6 * self._chance.trace() + 1e-300
        root = np.linalg.cholesky(self._chance + ridge * np.eye(len(self._chance)))
        patterns, sizes, _ = np.linalg.svd(np.linalg.solve(root, self._difference.T), full_matrices=False)
        if sizes[0] ** 2 < self._least:
            return None
        pattern = root @ patterns[:, 0]
        return np.asarray(pattern / np.linalg.norm(pattern))
