"""The background's covariance between sensors at each frequency, learned without looking at labels."""

import math
from typing import NamedTuple

import numpy as np

from realtime.dsp.kernel import kernel
from realtime.signals import Wave
from realtime.stopping.scoring.algebra import median_eigenvalues, solve_within
from realtime.stopping.scoring.sensors import View
from realtime.stopping.scoring.spectra import Spectrum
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

    def learn(self, spectra: Spectrum, powers: Wave, typical_power: float) -> None:
        """From `spectra`, shape (n_stretches, n_frequencies, n_sensors)."""
        kept = math.exp(-len(spectra) / MEMORY_STRETCHES)
        _accumulate(self._sums, kept, spectra, 1 / np.maximum(1, powers / (LOUDEST * typical_power)))
        self._count = kept * self._count + len(spectra)

    def covariance(self) -> Spectrum:
        """Shape (n_frequencies, n_sensors, n_sensors), with its ridge. Frequencies share their shapes."""
        n_frequencies, n_sensors, _ = self._sums.shape
        # The median ignores blinks. The rest keeps the level above 0 while there are few stretches.
        levels = median_eigenvalues(self._sums.real) + 1e-4 * self._sums.real.trace(0, 1, 2) / n_sensors
        borrowed = self._tuning.prior_stretches / (self._tuning.prior_stretches + self._count)
        scales = levels[:, None] / self._count
        mixture = ((1 - borrowed) * self._nearness + borrowed / n_frequencies) * scales / levels
        # Row by row: as one product, it is large enough for BLAS to wake its threads, which then spin.
        smooth = np.empty_like(self._sums)
        np.matmul(mixture, self._sums.view(float).swapaxes(0, 1), out=smooth.view(float).swapaxes(0, 1))
        smooth.reshape(n_frequencies, -1)[:, :: n_sensors + 1] += self._tuning.ridge * scales
        return smooth


def beam(view: View, covariance: Spectrum) -> Beam:
    """The filter that best draws the view's pattern out of this noise."""
    solved = solve_within(covariance, view.basis, view.pattern)
    return Beam(solved.conj() @ view.basis.T, solved.real @ view.pattern)


@kernel(fastmath=True)
def _accumulate(sums: Spectrum, kept: float, spectra: Spectrum, weights: Wave) -> None:
    for f in range(len(sums)):
        for i in range(sums.shape[1]):
            for j in range(i + 1):
                sums[f, i, j] *= kept
            for n in range(len(spectra)):
                weighted = weights[n] * spectra[n, f, i]
                for j in range(i + 1):
                    sums[f, i, j] += weighted * spectra[n, f, j].conjugate()
            for j in range(i):
                sums[f, j, i] = sums[f, i, j].conjugate()
