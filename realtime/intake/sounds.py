"""Matches markers to conditions and queues them until their EEG is in."""

import math
from bisect import insort
from collections import Counter, deque
from dataclasses import dataclass
from operator import attrgetter

from realtime.intake.markers import marker_code
from realtime.intake.timeline import Miss, Place
from realtime.settings import Conditions
from realtime.signals import Marker

REPEAT_S = 0.03  # the same condition again this soon is the same sound, reported twice
TWIN_S = 0.2  # a marker this near a trigger is the same sound, and the trigger is the more exact
MOST_CODES_LISTED = 50


@dataclass
class Sound:
    time_s: float
    condition: str
    place: Place | Miss | None = None
    is_trigger: bool = False


class SoundQueue:
    """Sounds in the order in which they were played, whenever their markers arrive."""

    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self._names = {marker_code(str(code)): name for name, codes in conditions.items() for code in codes}
        self._waiting: deque[Sound] = deque()
        self._trigger_times_s: deque[float] = deque(maxlen=512)
        self._previous: Sound | None = None
        self.seen: Counter[str] = Counter()
        self.matched = 0

    def add(self, marker: Marker, place: Place | None = None) -> str | None:
        """Queue a marker, or a trigger, which comes with its `place`. Returns its condition, if any."""
        time_s, text = marker
        if text in self.seen or len(self.seen) < MOST_CODES_LISTED:
            self.seen[text] += 1
        condition = self._names.get(marker_code(text))
        if condition is None or not math.isfinite(time_s):
            return None
        self.matched += 1
        sound = Sound(time_s, condition, place, is_trigger=place is not None)
        insort(self._waiting, sound, key=attrgetter("time_s"))
        if sound.is_trigger:
            self._trigger_times_s.append(time_s)
        return condition

    def first(self) -> Sound | None:
        return self._waiting[0] if self._waiting else None

    def take(self) -> Sound | None:
        """Remove the first sound, and return it unless it only repeats another."""
        sound, previous = self._waiting.popleft(), self._previous
        if not sound.is_trigger and any(abs(sound.time_s - at_s) < TWIN_S for at_s in self._trigger_times_s):
            return None
        if (
            previous
            and previous.condition == sound.condition
            and abs(sound.time_s - previous.time_s) < REPEAT_S
        ):
            return None
        self._previous = sound
        return sound

    def mismatch(self) -> str | None:
        """What to do if no marker has matched a condition."""
        if self.matched:
            return None
        if not self.seen:
            return "There are no markers. If a channel carries the triggers, set stream.trigger_channel."
        seen = ", ".join(f"{text!r} ({count}×)" for text, count in self.seen.most_common())
        codes = [marker_code(text) for text, _ in self.seen.most_common(2)]
        example = [code if code.isdecimal() else repr(code) for code in codes] + ["..."]
        return (
            f"No marker matches a condition. Seen: {seen}. Expected: {self._conditions}. Map them in a "
            f"[conditions] table of the --config file, such as standard = [{example[0]}] and "
            f"deviant = [{example[1]}]."
        )
