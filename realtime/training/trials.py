"""From the pipeline's trials to batches of scored deviants."""

from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from realtime.epochs.pipeline import Pipeline
from realtime.epochs.trial import Epoch, Trial
from realtime.intake.sounds import TWIN_S, Onset
from realtime.intake.stream import Block
from realtime.measures.scorer import Scorer, Scores
from realtime.measures.spectra import Tuning
from realtime.settings import STANDARD
from realtime.signals import Wave
from stimulus.levels import parse_level

SOUNDS_PER_FIT = 12  # fitting the filters is the costly step
TUNING = Tuning(ridge=0.3)  # with which the levels' model was fitted
CLIP = 3  # standard deviations


class Batch(NamedTuple):
    """A few deviants of one feature. Scores have shape (n_deviants, n_views * n_templates).

    Each has a spread of about 1, and is less the mean over these deviants and the standards among them.
    """

    levels: Wave
    plain: Wave
    guarded: Wave  # blind to a P3a
    per_uv: Wave  # what a response of 1 µV adds to a score
    n_sounds: int  # in that mean


class Batcher:
    """Scores the epochs that are clean without any correction, since a blink is to earn nothing."""

    def __init__(self, pipeline: Pipeline, on_batch: Callable[[str, Batch], None]) -> None:
        self._on_batch, self._scorer = on_batch, Scorer(pipeline, [pipeline.grid.analysis.sign], TUNING)
        self._standards: list[int] = []
        self._deviants: dict[str, dict[int, float]] = {}  # levels by the sound's running number
        self._next_fit = 2 * SOUNDS_PER_FIT
        self.levels: deque[tuple[float, float]] = deque(maxlen=512)  # a trigger has no level but its marker's
        self.accepted: Counter[str] = Counter()
        self.rejected: Counter[str] = Counter()

    def hear(self, trial: Trial) -> None:
        is_clean = isinstance(trial.outcome, Epoch) and not trial.outcome.needed_correction
        number = self._scorer.read(trial.place) if is_clean and trial.place else None
        if trial.condition == STANDARD:
            self._standards.extend([number] if number else [])
        elif number and (level := self._level_of(trial.onset)):
            self._deviants.setdefault(trial.condition, {})[number] = level
            self.accepted[trial.condition] += 1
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
        standards, deviants = self._standards, self._deviants
        self._standards, self._deviants = [], {}
        if deviants:
            scores = self._scorer.score([[*levels, *standards] for levels in deviants.values()])
            for (name, levels), group_scores in zip(deviants.items(), scores, strict=True):
                self._on_batch(name, _batch(list(levels.values()), group_scores))


def _batch(levels: list[float], scores: Scores) -> Batch:
    guarded, plain, per_uv = (part.reshape(len(part), -1) for part in scores)
    plain, guarded = (one - one.mean(axis=0) for one in (plain.clip(-CLIP, CLIP), guarded.clip(-CLIP, CLIP)))
    count = len(levels)
    return Batch(np.array(levels), plain[:count], guarded[:count], per_uv[:count], len(plain))
