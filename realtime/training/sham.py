"""The control condition: the same procedure, run on the made-up scores of an imaginary listener."""

import numpy as np

from realtime.training.course import Course
from realtime.training.posterior import TEMPLATE_PRIOR
from realtime.training.trials import Batch
from stimulus.levels import Feature

PER_UV, FULL_UV, SLOPE = 0.17, 3.5, 2.5
DEVIANTS_PER_BATCH, SOUNDS_PER_BATCH = 3, 12  # the pace at which real trials are scored


class Sham:
    """It is told which levels were played, and nothing of the EEG."""

    def __init__(self, feature: Feature) -> None:
        self.course, self.turn = Course(feature), 0
        self._feature = feature
        self._rng: np.random.Generator | None = None
        self._threshold = 0.0
        self._levels: list[float] = []

    def hear(self, time_s: float, level: float) -> None:
        if self._rng is None:
            # Seeded by the first marker's stamp, so that no two days look the same.
            self._rng = np.random.default_rng([self._feature.code, int(abs(time_s) % 1e9 * 1000)])
            span = self._feature.largest / self._feature.smallest
            self._threshold = self._feature.smallest * span ** self._rng.uniform(0.35, 0.65)
        self.turn += 1
        self._levels.append(level)
        if len(self._levels) < DEVIANTS_PER_BATCH:
            return
        levels, self._levels = np.array(self._levels), []
        noisy = self._rng.standard_normal(SOUNDS_PER_BATCH)
        shares = 0.5 + 0.5 * np.tanh(SLOPE * np.log(levels / self._threshold) / 2)
        noisy[: len(levels)] += PER_UV * FULL_UV * shares
        scores = np.outer(noisy[: len(levels)] - noisy.mean(), np.ones(len(TEMPLATE_PRIOR)))
        self.course.add(Batch(levels, scores, scores, np.full_like(scores, PER_UV), SOUNDS_PER_BATCH))
