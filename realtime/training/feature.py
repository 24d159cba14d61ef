"""One feature's training: its next level, its recent MMN, and what can be said of its threshold."""

import math

import numpy as np

from realtime.signals import Json
from realtime.training.definition import CURRENT
from realtime.training.posterior import TEMPLATE_PRIOR, Posterior
from realtime.training.trials import Batch
from stimulus.levels import Feature

INTERVAL_LEVEL = 0.9
EVIDENCE_NEEDED = 40  # without a response, a Bayes factor ever gets there in at most 1 of 40 runs
ROUGH_INTERVAL = 10  # its top over its bottom. Withholding wider ones would keep only the overconfident
PROBED_QUANTILES = (0.3, 0.7)
N_BINS = 10
MEMORY_TRIALS = 20
RESTING_FEEDBACK, FEEDBACK_PER_UV = 0.2, 0.18
STEADYING = 0.25  # per µV²: keeps the first few trials from throwing the feedback about


class FeatureTraining:
    def __init__(self, feature: Feature, yesterday: float | None = None) -> None:
        self._feature, self._posterior = feature, Posterior(feature, yesterday)
        self._levels = self._next_levels()
        self._edges = np.geomspace(feature.smallest, feature.largest, N_BINS + 1)[1:-1]
        self._counts, self._log_levels = np.zeros(N_BINS, int), np.zeros(N_BINS)
        self._matches, self._energies = np.zeros((2, N_BINS, len(TEMPLATE_PRIOR)))
        self._recent = np.zeros(2)  # match and energy, fading
        self._rewarded = 0

    def learn(self, batch: Batch) -> None:
        self._reward(batch)  # first, or noise would choose the template that flatters it
        self._posterior.update(batch)
        self._levels = self._next_levels()

        standards, per_uv = batch.scores[batch.standards], batch.per_uv[batch.deviants]
        above, variance = batch.scores[batch.deviants] - standards.mean(axis=0), 1 + 1 / len(standards)
        rows = self._edges.searchsorted(batch.levels)
        np.add.at(self._counts, rows, 1)
        np.add.at(self._log_levels, rows, np.log(batch.levels))
        np.add.at(self._matches, rows, above * per_uv / variance)
        np.add.at(self._energies, rows, per_uv**2 / variance)

    def level(self, turn: int) -> float:
        return self._levels[turn % len(self._levels)]

    def feedback(self) -> float | None:
        if not self._rewarded:
            return None
        recent_uv = self._recent[0] / (self._recent[1] + STEADYING)
        return float(np.clip(RESTING_FEEDBACK + FEEDBACK_PER_UV * recent_uv, 0, 1))

    def _next_levels(self) -> list[float]:
        """The largest deviant is played whatever the posterior says, so a wrong one cannot confirm itself."""
        return [self._feature.largest, *self._posterior.guesses(PROBED_QUANTILES)]

    def _reward(self, batch: Batch) -> None:
        """A blink is to earn nothing, on a deviant or on a standard."""
        standards = batch.scores[batch.standards][batch.is_clean[batch.standards]]
        if not len(standards):
            return
        baseline = standards.mean(axis=0)
        for row in np.flatnonzero(batch.is_clean[batch.deviants]):
            above, per_uv = batch.scores[row] - baseline, batch.per_uv[row]
            self._recent *= 1 - 1 / MEMORY_TRIALS
            self._recent += np.array([above * per_uv, per_uv**2]) @ self._posterior.templates
            self._rewarded += 1

    def estimate(self) -> Json:
        feature = self._feature
        tail = (1 - INTERVAL_LEVEL) / 2
        low, middle, high = self._posterior.quantiles([tail, 0.5, 1 - tail])
        is_measurable = self._posterior.log_evidence >= math.log(EVIDENCE_NEEDED)
        is_at_end = is_measurable and bool(low < 1.2 * feature.smallest or high > feature.largest / 1.2)
        if not is_measurable:
            message = "No measurable response so far, so there is no threshold."
        else:
            interval = f"{INTERVAL_LEVEL:.0%} interval {low:.3g} to {high:.3g}"
            message = f"Threshold {middle:.3g} {feature.unit} ({interval})."
            if high / low > ROUGH_INTERVAL:
                message += " The threshold is only rough, and needs more trials."
            if is_at_end:
                message += " It may lie beyond the end of the levels that can be played."
        return {
            "unit": feature.unit,
            "definition": CURRENT.value,
            "threshold": middle if is_measurable else None,
            "interval": [low, high] if is_measurable else None,
            "at_end": is_at_end,
            "measurable": is_measurable,
            "message": message,
            "trials": int(self._counts.sum()),
            "unrewarded": int(self._counts.sum()) - self._rewarded,
        }

    def by_level(self, sign: int) -> Json:
        """The peak of the best template, fitted to the trials in each band of levels."""
        best = self._posterior.templates.argmax()
        used = self._energies[:, best] > 0
        energies = self._energies[used, best]
        return {
            "level": np.exp(self._log_levels[used] / self._counts[used]).tolist(),
            "amplitude_uv": (sign * self._matches[used, best] / energies).tolist(),
            "error_uv": (energies**-0.5).tolist(),
            "trials": self._counts[used].tolist(),
        }


PER_UV, FULL_UV, SLOPE = 0.17, 3.5, 2.5
SHAM_REACH, GOLDEN_RATIO = 4, (1 + 5**0.5) / 2  # whose multiples fill a range evenly
DEVIANTS_PER_BATCH, SOUNDS_PER_BATCH = 3, 12  # the pace at which real trials are scored


class Sham:
    """It is told which levels were played, and nothing of today's EEG.

    It starts from `yesterday` as a real run does, so that both arms hear deviants of like sizes.
    """

    def __init__(self, feature: Feature, yesterday: float | None = None) -> None:
        self.course = FeatureTraining(feature, yesterday)
        self._feature, self._yesterday = feature, yesterday
        self._rng: np.random.Generator | None = None
        self._threshold = 0.0
        self._levels: list[float] = []

    def level(self, turn: int) -> float:
        """Scattered about the imaginary threshold, so that the real one can be measured too."""
        level = self.course.level(turn)
        if level == self._feature.largest:
            return level
        scattered = level * SHAM_REACH ** (2 * (turn * GOLDEN_RATIO % 1) - 1)
        return float(np.clip(scattered, self._feature.smallest, self._feature.largest))

    def hear(self, time_s: float, level: float) -> None:
        if self._rng is None:
            # Seeded by the first marker's stamp, so that no two days look the same.
            self._rng = np.random.default_rng([self._feature.code, int(abs(time_s) % 1e9 * 1000)])
            span = self._feature.largest / self._feature.smallest
            self._threshold = self._feature.smallest * span ** self._rng.uniform(0.35, 0.65)
            if self._yesterday:
                self._threshold = self._yesterday * self._rng.lognormal(0, 0.3)
        self._levels.append(level)
        if len(self._levels) < DEVIANTS_PER_BATCH:
            return
        levels, self._levels = np.array(self._levels), []
        noisy = self._rng.standard_normal(SOUNDS_PER_BATCH)
        shares = 0.5 + 0.5 * np.tanh(SLOPE * np.log(levels / self._threshold) / 2)
        noisy[: len(levels)] += PER_UV * FULL_UV * shares
        scores = np.outer(noisy, np.ones(len(TEMPLATE_PRIOR)))
        self.course.learn(Batch(levels, scores, np.full_like(scores, PER_UV), np.ones(len(noisy), np.bool_)))
