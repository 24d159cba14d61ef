"""From EEG and markers to one scored trial for each deviant, by the engine's own intake and rejection."""

from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from realtime.analysis.averages import Epoch
from realtime.engine import Engine
from realtime.intake.sounds import TWIN_S, Sound
from realtime.intake.timeline import Miss, Place
from realtime.settings import STANDARD, EngineSettings
from realtime.signals import Layout, Wave
from realtime.stopping.scores import Scores
from stimulus.levels import parse_level

SOUNDS_PER_FIT = 12  # fitting the filters is the costly step
MOST_STANDARDS = 4
CLIP = 3  # standard deviations


class Trial(NamedTuple):
    """A deviant less the standards before it. Arrays have an entry for each view and template."""

    level: float
    score: Wave  # a spread of 1, and a mean of 0 if there is no response; blind to a P3a
    plain: Wave  # the same without the guard against a P3a
    per_uv: Wave  # what a response of 1 µV adds to `plain`


class TrialEngine(Engine):
    """An engine that scores its epochs instead of averaging them. A rejected epoch changes nothing."""

    def __init__(
        self, layout: Layout, settings: EngineSettings, on_trials: Callable[[str, list[Trial]], None]
    ) -> None:
        super().__init__(layout, settings)
        self._on_trials, self._scorer = on_trials, self._detector.scorer
        self._standards: deque[int] = deque(maxlen=MOST_STANDARDS)
        self._groups: list[tuple[str, float, list[int]]] = []
        self._next_fit = 2 * SOUNDS_PER_FIT
        self.levels: deque[tuple[float, float]] = deque(maxlen=512)  # a trigger has no level but its marker's
        self.accepted: Counter[str] = Counter()
        self.rejected: Counter[str] = Counter()

    def finish(self) -> int:
        settled = super().finish()
        self._score()
        return settled

    def _settle(self, sound: Sound, place: Place | Miss) -> None:
        number = self._read(sound, place)
        if sound.condition == STANDARD:
            self._standards.extend([number] if number else [])
        elif number and (level := self._level_of(sound)) and (standards := self._fresh_standards()):
            self._groups.append((sound.condition, level, [number, *standards]))
            self.accepted[sound.condition] += 1
        else:
            self.rejected[sound.condition] += 1
        if self._scorer.count >= self._next_fit:
            self._next_fit = self._scorer.count + SOUNDS_PER_FIT
            self._score()

    def _read(self, sound: Sound, place: Place | Miss) -> int | None:
        whole = self._if_whole(place) if isinstance(place, Place) else place
        if not isinstance(whole, Place) or self._underruns.spoil(sound.time_s):
            return None
        is_clean = isinstance(self._screen.epoch_at(sound.condition, whole), Epoch)
        return self._scorer.read(whole) if is_clean else None

    def _level_of(self, sound: Sound) -> float | None:
        twins = (level for time_s, level in self.levels if abs(time_s - sound.time_s) < TWIN_S)
        return next(twins, None) if sound.is_trigger else parse_level(sound.text)

    def _fresh_standards(self) -> list[int]:
        """No standard serves twice, so that trials are independent."""
        standards = list(self._standards)
        self._standards.clear()
        return standards

    def _score(self) -> None:
        groups, self._groups = self._groups, []
        if not groups:
            return
        trials: dict[str, list[Trial]] = {}
        scores = self._scorer.score([members for *_, members in groups])
        for (name, level, _), group_scores in zip(groups, scores, strict=True):
            trials.setdefault(name, []).append(_trial(level, group_scores))
        for name, batch in trials.items():
            self._on_trials(name, batch)


def _trial(level: float, scores: Scores) -> Trial:
    count = len(scores.plain) - 1
    contrast = np.array([1, *[-1 / count] * count]) / np.sqrt(1 + 1 / count)
    guarded, plain, per_uv = (part.reshape(count + 1, -1) for part in scores)
    return Trial(level, contrast @ guarded.clip(-CLIP, CLIP), contrast @ plain, contrast[0] * per_uv[0])
