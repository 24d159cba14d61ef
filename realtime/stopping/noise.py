"""The background's covariance between sensors at each frequency, learned without looking at labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from realtime.signals import Wave
from realtime.stopping.sensors import View
from realtime.stopping.spectra import Spectrum, Stretch
from realtime.stopping.tuning import Tuning

MEMORY_STRETCHES = 600
LOUDEST = 4.0  # times the median power: one movement must not pass for the whole background


class Beam(NamedTuple):
    """A view's whitened signal is `weights · spectrum`; a response of 1 gives `information`."""

    weights: Spectrum  # (n_frequencies, n_sensors)
    information: Wave  # (n_frequencies,)


class Noise:
    def __init__(self, frequencies_hz: Wave, n_sensors: int, tuning: Tuning) -> None:
        self._tuning = tuning
        self._sums = np.zeros((len(frequencies_hz), n_sensors, n_sensors), complex)
        self._count = 0.0
        gaps_hz = np.subtract.outer(frequencies_hz, frequencies_hz)
        nearness = np.exp(-0.5 * (gaps_hz / tuning.smoothing_hz) ** 2)
        self._nearness = nearness / nearness.sum(axis=1, keepdims=True)

    def learn(self, stretches: Sequence[Stretch], typical_power: float) -> None:
        spectra = np.array([one.spectrum for one in stretches])
        scales = np.sqrt(np.minimum(1, LOUDEST * typical_power / np.array([one.power for one in stretches])))
        columns = (spectra * scales[:, None, None]).transpose(1, 2, 0)
        kept = np.exp(-len(spectra) / MEMORY_STRETCHES)
        self._sums = kept * self._sums + columns @ columns.conj().transpose(0, 2, 1)
        self._count = kept * self._count + len(spectra)

    def covariance(self) -> Spectrum:
        """Shape (n_frequencies, n_sensors, n_sensors), with its ridge. Frequencies share their shapes."""
        eigenvalues = np.linalg.eigvalsh(self._sums.real)
        n_frequencies, n_sensors = eigenvalues.shape
        # The median ignores blinks. The rest keeps the level above 0 while there are few stretches.
        levels = eigenvalues[:, (n_sensors - 1) // 2] + 1e-4 * eigenvalues.mean(axis=1)
        shapes = self._sums.reshape(n_frequencies, -1) / levels[:, None]
        borrowed = self._tuning.prior_stretches / (self._tuning.prior_stretches + self._count)
        smooth = ((1 - borrowed) * self._nearness + borrowed / n_frequencies) @ shapes
        ridged = smooth.reshape(self._sums.shape) + self._tuning.ridge * np.eye(n_sensors)
        return np.asarray(ridged * (levels / self._count)[:, None, None])


def is_silent(view: View, covariance: Spectrum) -> bool:
    """Whether the view's sensors cancel each other, as bridged ones do, or can show no response."""
    weights, total = view.basis @ view.pattern, covariance.real.sum(axis=0)
    return bool(weights @ total @ weights <= 1e-12 * (weights @ weights) * total.trace())


def beam(view: View, covariance: Spectrum) -> Beam:
    """The filter that best draws the view's pattern out of this noise."""
    solved = np.linalg.solve(view.basis.T @ covariance @ view.basis, view.pattern).astype(complex, copy=False)
    return Beam(solved.conj() @ view.basis.T, (solved @ view.pattern).real)
