"""What the trials so far say about one feature's threshold. docs/reference/training.md has the model."""

import math
from collections.abc import Sequence

import numpy as np

from realtime.measures.scorer import N_TEMPLATES
from realtime.measures.spectra import Tuning
from realtime.signals import Wave
from stimulus.levels import Feature

N_THRESHOLDS, N_LEVELS = 40, 32
SLOPES = np.array([1.5, 2.5, 4.2])  # logits for each factor e of level
AMPLITUDES_UV = np.geomspace(1.2, 6.5, 7)
LEARNER_SHARE = 0.2
LEARNING_PER_TRIAL = 0.0012  # a learner's mean fall in log threshold: by half in some 600 trials
YESTERDAY_SHARE, YESTERDAY_SPREAD = 0.7, 0.5  # the rest of the prior stays flat, in case it was wrong
LEAST_RESPONSE = 0.35  # of the full MMN: a deviant that is not heard trains nothing
EASY_RESPONSE = 0.93
TEMPLATE_PRIOR = np.repeat(Tuning().views, N_TEMPLATES) / N_TEMPLATES


class Posterior:
    """Mass over (learns or not, template, amplitude, slope, threshold), given that there is a response."""

    def __init__(self, feature: Feature, yesterday: float | None = None) -> None:
        self._logs = np.linspace(math.log(feature.smallest), math.log(feature.largest), N_THRESHOLDS)
        self._step = self._logs[1] - self._logs[0]
        self._levels = np.geomspace(feature.smallest, feature.largest, N_LEVELS)
        self._curves = self._shares(self._levels)
        prior = np.full(N_THRESHOLDS, 1 / N_THRESHOLDS)
        if yesterday:
            centre = np.clip(math.log(yesterday), self._logs[0], self._logs[-1])
            bell = np.exp(-0.5 * ((self._logs - centre) / YESTERDAY_SPREAD) ** 2)
            prior += YESTERDAY_SHARE * (bell / bell.sum() - prior)
        kinds = np.outer([1 - LEARNER_SHARE, LEARNER_SHARE], TEMPLATE_PRIOR)
        mass = np.multiply.outer(kinds, np.ones((len(AMPLITUDES_UV), len(SLOPES), 1)) * prior)
        self._mass = mass / mass.sum()
        self._per_uv = 0.15
        self.log_evidence = 0.0  # the Bayes factor for a response over none
        self._plan()

    def update(self, levels: Wave, scores: Wave, per_uv: Wave, n_sounds: int) -> None:
        """Take in the parts of a `Batch`."""
        learners = self._mass[1]
        falling = learners[..., 1:] * -math.expm1(-len(levels) * LEARNING_PER_TRIAL / self._step)
        learners[..., 1:] -= falling
        learners[..., :-1] += falling

        shares = self._shares(levels).reshape(len(levels), -1)
        match = (scores * per_uv).T @ shares
        # The mean that was taken off the scores took some of the response with it.
        energy = (per_uv**2).T @ shares**2 - (per_uv.T @ shares) ** 2 / n_sounds
        sizes_uv = AMPLITUDES_UV[:, None]
        log_ratio = sizes_uv * match[:, None] - sizes_uv**2 / 2 * energy[:, None]
        self._mass *= np.exp(log_ratio.clip(-30, 30)).reshape(self._mass.shape[1:])
        total = self._mass.sum()
        self._mass /= total
        self.log_evidence += math.log(total)
        self._per_uv += 0.1 * (float(per_uv.mean(axis=0) @ self.templates) - self._per_uv)
        self._plan()

    def quantiles(self, shares: Sequence[float]) -> list[float]:
        """Of the threshold as it is now."""
        edges = np.append(self._logs - self._step / 2, self._logs[-1] + self._step / 2)
        logs = np.interp(shares, np.append(0, self._thresholds.cumsum()), edges)
        return [math.exp(one) for one in logs.clip(self._logs[0], self._logs[-1])]

    def _shares(self, levels: Wave) -> Wave:
        """How much of the full response each level evokes, shape (n_levels, n_slopes, n_thresholds)."""
        above = np.log(levels)[:, None, None] - self._logs
        return np.asarray(0.5 + 0.5 * np.tanh(SLOPES[:, None] * above / 2))

    def _plan(self) -> None:
        """Choose the level expected to take most from the variance of log threshold, and an easy one."""
        mass = self._mass[0] + self._mass[1]
        self.templates: Wave = mass.reshape(len(mass), -1).sum(axis=1)
        by_size = mass.sum(axis=0)
        self._thresholds = by_size.sum(axis=(0, 1))
        sizes, by_size = self._per_uv * AMPLITUDES_UV, by_size.reshape(len(by_size), -1)
        curves = self._curves.reshape(N_LEVELS, -1)
        offsets = np.tile(self._logs - self._thresholds @ self._logs, len(SLOPES))
        covariance = curves @ (sizes @ by_size * offsets)
        variance = 1 + curves**2 @ (sizes**2 @ by_size) - (curves @ (sizes @ by_size)) ** 2
        expected = curves @ by_size.sum(axis=0)
        is_useful = expected >= min(LEAST_RESPONSE, expected[-1])
        self.telling_level = float(self._levels[np.where(is_useful, covariance**2 / variance, -1).argmax()])
        self.easy_level = float(self._levels[min(expected.searchsorted(EASY_RESPONSE), N_LEVELS - 1)])
