"""From the pipeline's trials to batches of scored deviants."""

from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from realtime.epochs.pipeline import Pipeline
from realtime.epochs.trial import Epoch, Trial
from realtime.intake.sounds import TWIN_S, Onset
from realtime.intake.stream import Block
from realtime.measures.scorer import Scorer
from realtime.measures.spectra import Tuning
from realtime.settings import STANDARD
from realtime.signals import Mask, Wave
from stimulus.levels import parse_level

SOUNDS_PER_FIT = 12  # fitting the filters is the costly step
CLIP = 3  # standard deviations


class Batch(NamedTuple):
    """A few deviants of one feature, then the standards among them.

    `scores` are blind to a P3a and have a spread of about 1, shape (n_sounds, n_views * n_templates).
    """

    levels: Wave  # of the deviants
    scores: Wave
    per_uv: Wave  # what a response of 1 µV adds to a score, which is less in a noisy trial
    is_clean: Mask  # of blinks and movement, without any correction

    @property
    def deviants(self) -> slice:
        return slice(len(self.levels))

    @property
    def standards(self) -> slice:
        return slice(len(self.levels), None)


class Batcher:
    """Scores every whole epoch. The filters cancel blinks, and what they leave counts for less."""

    def __init__(self, pipeline: Pipeline, on_batch: Callable[[str, Batch], None]) -> None:
        self._on_batch, self._scorer = on_batch, Scorer(pipeline, [pipeline.grid.analysis.sign], Tuning())
        # Sounds are known by their running numbers.
        self._standards: list[int] = []
        self._deviants: dict[str, dict[int, float]] = {}
        self._clean: set[int] = set()
        self._next_fit = 2 * SOUNDS_PER_FIT
        self.levels: deque[tuple[float, float]] = deque(maxlen=512)  # a trigger has no level but its marker's
        self.rejected: Counter[str] = Counter()

    def hear(self, trial: Trial) -> None:
        number = self._scorer.read(trial.place) if trial.place else None
        if number and isinstance(trial.outcome, Epoch) and not trial.outcome.needed_correction:
            self._clean.add(number)
        if trial.condition == STANDARD:
            self._standards.extend([number] if number else [])
        elif number and (level := self._level_of(trial.onset)):
            self._deviants.setdefault(trial.condition, {})[number] = level
        else:
            self.rejected[trial.condition] += 1
        if self._scorer.count >= self._next_fit:
            self._next_fit = self._scorer.count + SOUNDS_PER_FIT
            self._score()

    def follow(self, block: Block) -> None:
        self._scorer.keep_up()
        if block.is_last:
            self._score()

    def _level_of(self, onset: Onset) -> float | None:
        twins = (level for time_s, level in self.levels if abs(time_s - onset.time_s) < TWIN_S)
        return next(twins, None) if onset.is_trigger else parse_level(onset.text)

    def _score(self) -> None:
        """No standard serves a feature twice, so that its batches are independent."""
        standards, deviants, clean = self._standards, self._deviants, self._clean
        self._standards, self._deviants, self._clean = [], {}, set()
        groups = [[*levels, *standards] for levels in deviants.values()]
        scored = self._scorer.score(groups) if groups else []
        for (name, levels), group, found in zip(deviants.items(), groups, scored, strict=True):
            scores, per_uv = (part.reshape(len(group), -1) for part in (found.guarded, found.guarded_per_uv))
            if standards and per_uv.any():
                played, is_clean = np.array([*levels.values()]), np.isin(group, list(clean))
                self._on_batch(name, Batch(played, scores.clip(-CLIP, CLIP), per_uv, is_clean))
            else:
                self.rejected[name] += len(levels)
