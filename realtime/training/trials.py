"""From EEG and markers to scored deviants, by the engine's own intake and rejection."""

from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from realtime.aligner import Aligner
from realtime.epochs.trial import Epoch
from realtime.intake.sounds import TWIN_S, Onset
from realtime.intake.timeline import Miss, Place
from realtime.measures.scorer import Scorer, Scores
from realtime.measures.spectra import Tuning
from realtime.settings import STANDARD, EngineSettings
from realtime.signals import Layout, Wave
from stimulus.levels import parse_level

SOUNDS_PER_FIT = 12  # fitting the filters is the costly step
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


class TrialEngine(Aligner):
    """Scores the epochs that the engine would average. A rejected epoch changes nothing."""

    def __init__(
        self, layout: Layout, settings: EngineSettings, on_batch: Callable[[str, Batch], None]
    ) -> None:
        super().__init__(layout, settings)
        self._on_batch, continuous = on_batch, self._continuous
        self._scorer = Scorer(
            continuous.filtered, continuous.sections, self._montage, layout.sample_rate, settings, Tuning()
        )
        self._standards: list[int] = []
        self._deviants: dict[str, dict[int, float]] = {}  # levels by the sound's running number
        self._next_fit = 2 * SOUNDS_PER_FIT
        self.levels: deque[tuple[float, float]] = deque(maxlen=512)  # a trigger has no level but its marker's
        self.accepted: Counter[str] = Counter()
        self.rejected: Counter[str] = Counter()

    def finish(self) -> int:
        settled = super().finish()
        self._score()
        return settled

    def _before_sounds(self) -> None:
        self._scorer.keep_up()

    def _settle(self, sound: Onset, place: Place | Miss) -> None:
        number = self._read(sound, place)
        if sound.condition == STANDARD:
            self._standards.extend([number] if number else [])
        elif number and (level := self._level_of(sound)):
            self._deviants.setdefault(sound.condition, {})[number] = level
            self.accepted[sound.condition] += 1
        else:
            self.rejected[sound.condition] += 1
        if self._scorer.count >= self._next_fit:
            self._next_fit = self._scorer.count + SOUNDS_PER_FIT
            self._score()

    def _read(self, sound: Onset, place: Place | Miss) -> int | None:
        whole = self._if_usable(sound, place)
        if not isinstance(whole, Place):
            return None
        is_clean = isinstance(self._screen.epoch_at(sound.condition, whole), Epoch)
        return self._scorer.read(whole) if is_clean else None

    def _level_of(self, sound: Onset) -> float | None:
        twins = (level for time_s, level in self.levels if abs(time_s - sound.time_s) < TWIN_S)
        return next(twins, None) if sound.is_trigger else parse_level(sound.text)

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
