"""What the trials so far say about one feature's threshold. docs/reference/training.md has the model."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from realtime.measures.scorer import N_TEMPLATES
from realtime.measures.spectra import Tuning
from realtime.signals import Wave
from realtime.training.curves import N_CURVES, Curves
from realtime.training.trials import Batch
from stimulus.levels import Feature

AMPLITUDE_UV, AMPLITUDE_SPREAD_UV = 2.2, 1.5  # the prior of the largest deviant's MMN, cut off at 0
TEMPLATE_PRIOR = np.repeat(Tuning().views, N_TEMPLATES) / N_TEMPLATES
FEW_CURVES = 128  # are enough to weigh the templates, and a response against none
YESTERDAY_SHARE, YESTERDAY_SPREAD = 0.7, 0.5  # the rest of the prior stays flat, in case it was wrong
BIN_WIDTH = 0.02  # in log level
UNMODELLED_SPREAD = 0.08  # in log level, as when faint deviants' responses come later


class Posterior:
    """The weight of each of the `Curves`, given that there is a response."""

    def __init__(self, feature: Feature, yesterday: float | None = None) -> None:
        self._curves, self._heard = Curves(feature), 0
        self._matches, self._energies = np.zeros((2, len(TEMPLATE_PRIOR), N_CURVES), np.float32)
        self._weights, self._hunches = np.ones((2, N_CURVES))
        if yesterday:
            centre = np.clip(math.log(yesterday), self._curves.bottom, self._curves.top)
            bell = np.exp(-0.5 * ((self._curves.first_logs - centre) / YESTERDAY_SPREAD) ** 2)
            self._hunches += YESTERDAY_SHARE * (bell / bell.mean() - 1)
        self.templates: Wave = TEMPLATE_PRIOR
        self.log_evidence = 0.0  # the Bayes factor for a response over none

    def update(self, batch: Batch) -> None:
        sizes = self._curves.sizes(batch.levels, self._heard)
        centred = batch.scores - batch.scores.mean(axis=0)
        scores, per_uv = (one[batch.deviants].T.astype(np.float32) for one in (centred, batch.per_uv))
        self._heard += len(batch.levels)
        self._matches += (scores * per_uv) @ sizes
        # The mean that was taken off the scores took some of the response with it.
        self._energies += per_uv**2 @ sizes**2 - (per_uv @ sizes) ** 2 / len(centred)

        few = _log_ratios(self._matches[:, :FEW_CURVES], self._energies[:, :FEW_CURVES])
        by_template = np.exp(few - few.max()).mean(axis=1) * TEMPLATE_PRIOR
        self.log_evidence = float(few.max()) + math.log(by_template.sum())
        self.templates = by_template / by_template.sum()
        mixture = self.templates.astype(np.float32)
        ratios = _log_ratios(mixture @ self._matches, mixture @ self._energies)
        self._weights = np.exp(ratios - ratios.max())

    def quantiles(self, shares: Sequence[float]) -> list[float]:
        """Of the threshold as it is now, from this run alone, so that days are independent."""
        return self._quantiles(shares, self._weights)

    def guesses(self, shares: Sequence[float]) -> list[float]:
        """The same with yesterday's threshold as a hint."""
        return self._quantiles(shares, self._weights * self._hunches)

    def _quantiles(self, shares: Sequence[float], weights: Wave) -> list[float]:
        from scipy.ndimage import gaussian_filter1d

        bottom, top = self._curves.bottom, self._curves.top
        bins = ((self._curves.log_thresholds(self._heard) - bottom) / BIN_WIDTH).astype(int)
        mass = gaussian_filter1d(np.bincount(bins, weights), UNMODELLED_SPREAD / BIN_WIDTH)
        places = np.interp(shares, np.append(0, mass.cumsum() / mass.sum()), np.arange(len(mass) + 1))
        return [math.exp(min(bottom + place * BIN_WIDTH, top)) for place in places]


def _log_ratios(matches: NDArray[np.floating], energies: NDArray[np.floating]) -> Wave:
    """The log likelihood over that of no response, averaged over the amplitude's prior."""
    centre = AMPLITUDE_UV / AMPLITUDE_SPREAD_UV
    narrowing = np.sqrt(1 + AMPLITUDE_SPREAD_UV**2 * energies.astype(float))
    z = (centre + AMPLITUDE_SPREAD_UV * matches) / narrowing
    return np.asarray((z**2 - centre**2) / 2 - np.log(narrowing) + log_ndtr(z) - log_ndtr(centre))
