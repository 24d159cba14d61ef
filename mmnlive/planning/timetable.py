"""When each sound of a recording comes: by the paradigm, or at a pilot's own pace."""

from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile
from typing import NamedTuple, Self

import numpy as np

from mmnlive.config import Config
from realtime.epochs.pipeline import BlockOpening
from realtime.signals import marker_code

SAME_PACE = 0.1  # how far two timetables' seconds per deviant may differ, pauses aside


class Played(NamedTuple):
    time_s: float
    condition: str
    is_skipped: bool


class Timetable:
    """The `sounds`, which hold every condition, over and over. Each round lasts `duration_s`."""

    def __init__(self, sounds: Sequence[Played], duration_s: float, settings: Config) -> None:
        self._duration_s, analysis = duration_s, settings.analysis
        self._settling_s = (analysis.epoch_ms[1] + analysis.lookahead_ms) / 1000
        self._times_s = [
            [one.time_s for one in sounds if one.condition == name] for name in settings.deviants
        ]
        self.deviants = min(map(len, self._times_s))  # of the rarest kind, in a round
        used = Counter(one.condition for one in sounds if not one.is_skipped)
        self.standards_each = (
            min(used[settings.standard_of(name)] for name in settings.deviants) / self.deviants
        )
        standards = sum(used[name] for name in settings.standards)
        steps_s = np.diff([one.time_s for one in sounds])
        is_pause = steps_s > analysis.block_gap_s
        self.pauses_s = float(steps_s[is_pause].sum())
        sounds_each = 1 + standards / sum(map(len, self._times_s))
        self._each_s = float(np.median(steps_s)) * sounds_each

    @classmethod
    def of(cls, sounds: Sequence[Played], duration_s: float, settings: Config) -> Self | None:
        """None unless every condition is heard."""
        is_whole = {one.condition for one in sounds if not one.is_skipped} == set(settings.conditions)
        return cls(sounds, duration_s, settings) if is_whole else None

    @classmethod
    def of_paradigm(cls, settings: Config) -> Self | None:
        names = {
            marker_code(str(code)): name for name, codes in settings.conditions.items() for code in codes
        }
        sequence, opening = settings.stimulus.sequence(), BlockOpening(settings.analysis, settings.standards)
        sounds = []
        for event in sequence.events:
            name = names.get(str(event.code))
            is_skipped = opening.skips(event.onset_s, name)
            if name:
                sounds.append(Played(event.onset_s, name, is_skipped))
        if timetable := cls.of(sounds, sequence.duration_s, settings):  # unanalysed sounds are no pause
            steps_s = np.diff([event.onset_s for event in sequence.events])
            timetable.pauses_s = float(steps_s[steps_s > settings.analysis.block_gap_s].sum())
        return timetable

    @classmethod
    def of_pilot(cls, sounds: Sequence[Played], settings: Config) -> Self | None:
        """The standards that open it take their time once, and not in every round."""
        moved = [one._replace(time_s=one.time_s - sounds[0].time_s) for one in sounds]
        moved = list(dropwhile(lambda one: one.condition in settings.standards, moved))
        if len(moved) < 2:
            return None
        return cls.of(moved, (moved[-1].time_s - moved[0].time_s) * len(moved) / (len(moved) - 1), settings)

    def minutes(self, deviants: int) -> float:
        """Until every kind has come that often, and the last epoch is in."""
        places = [(times_s, *divmod(deviants - 1, len(times_s))) for times_s in self._times_s]
        last_s = max(rounds * self._duration_s + times_s[at] for times_s, rounds, at in places)
        return (last_s + self._settling_s) / 60

    def keeps_pace_with(self, other: Self) -> bool:
        return abs(self._each_s - other._each_s) <= SAME_PACE * other._each_s
