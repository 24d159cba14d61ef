"""Matches markers to conditions, and queues their sounds until the EEG is in."""

import math
from bisect import bisect_left, insort
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from operator import attrgetter

from mmnbase.problems import RunWarning, Severity
from realtime.intake.timeline import Miss, Place
from realtime.settings import DEFAULT_CONDITIONS, STANDARD, Conditions
from realtime.signals import FAR_S, MOST_MARKER_CHARACTERS, MOST_MARKERS_PER_S, WILD_S, Marker, marker_code

REPEAT_S = 0.03  # the same condition again this soon is the same sound, reported twice
TWIN_S = 0.2  # a marker this near a trigger is the same sound, and the trigger is the more exact
MOST_CODES_LISTED = 50
USUAL_COUNT = 10  # a code that comes this often is probably a sound
LONGEST_OPENING = 60  # standards; by then any paradigm has played a deviant
MOST_HELD = 512  # sounds that wait for the codes to fit


@dataclass
class Onset:
    time_s: float
    condition: str
    place: Place | Miss | None = None
    is_trigger: bool = False
    rewound_s: float = 0.0  # how far the clock had gone back before it
    text: str = ""  # of its marker
    waits_until: int = 0  # samples, which show that the clock has not gone back
    has_stepped_back: bool = False  # or a marker shortly before it has
    is_held: bool = False  # until the markers fit the built-in codes
    unnamed_s: tuple[float, ...] = ()  # under [comparisons], the markers of no condition since the last sound

    @property
    def steady_s(self) -> float:
        """Its time on a clock that only runs forward."""
        return float(self.time_s + self.rewound_s)


class SoundQueue:
    """Sounds in the order in which they were played, whenever their markers arrive.

    Other labs use the built-in codes for other things. So under those, the first deviant and all after it
    are held back until the markers fit.
    """

    def __init__(self, conditions: Conditions, comparisons: Mapping[str, str] | None = None) -> None:
        self._conditions, self._comparisons = conditions, comparisons or {}
        self._unnamed_s: deque[float] = deque(maxlen=MOST_HELD)
        self._names = {marker_code(str(code)): name for name, codes in conditions.items() for code in codes}
        self._waiting: deque[Onset] = deque()
        self._triggers: deque[Onset] = deque(maxlen=512)
        self._previous: Onset | None = None
        self._matched: Counter[str] = Counter()
        self._latest_marker_s = math.nan
        self._rewound_s = 0.0
        self._twins_disagree = False
        self._held: deque[Onset] = deque()
        self.is_built_in = self._is_unproven = conditions == DEFAULT_CONDITIONS
        self.seen: Counter[str] = Counter()
        self.advice: str | None = None  # how to name the codes, if not in a configuration

    def queue_marker(self, marker: Marker, place: Place | None = None) -> Onset | None:
        """Queue a marker, or a trigger, which comes with its `place`. Returns its sound, if it is one."""
        time_s, text = marker
        code = marker_code(text)
        condition = self._names.get(code)
        if text in self.seen or len(self.seen) < MOST_CODES_LISTED:
            self.seen[text] += 1
        elif condition is not None:  # always listed, or it would pass for a code that never came
            self.seen[code] += 1
        if condition is None and self._comparisons and math.isfinite(time_s):
            self._unnamed_s.append(time_s + self._rewound_s)
        if condition is None or not math.isfinite(time_s):
            return None
        self._matched[condition] += 1
        sound = Onset(time_s, condition, place, place is not None, self._rewound_s, text)
        insort(self._waiting, sound, key=attrgetter("steady_s"))
        if self._is_unproven and (self._held or condition != STANDARD):
            self._hold_unless_fitting(sound)
        if sound.is_trigger:
            self._triggers.append(sound)
        else:
            self._latest_marker_s = time_s
        return sound

    def reject(self, fits_two_moments: Callable[[Onset], bool]) -> None:
        for sound in filter(fits_two_moments, self._waiting):
            sound.place = Miss.CLOCK

    def rewind(self, from_s: float, to_s: float) -> None:
        """The EEG's clock went back. A waiting marker shortly before `from_s` could be from either side."""
        self._rewound_s += from_s - to_s
        for sound in self._waiting:
            if sound.is_trigger or sound.time_s < to_s:
                continue
            if from_s - FAR_S <= sound.time_s <= from_s + TWIN_S:
                sound.place = Miss.CLOCK
            else:
                sound.rewound_s = self._rewound_s

    def first(self) -> Onset | None:
        return self._waiting[0] if self._waiting and not self._waiting[0].is_held else None

    def take(self) -> Onset | None:
        """Remove the first sound, and return it unless it only repeats another."""
        sound, previous = self._waiting.popleft(), self._previous
        triggers = () if sound.is_trigger else self._triggers
        if twins := {one.condition for one in triggers if abs(sound.steady_s - one.steady_s) < TWIN_S}:
            self._twins_disagree |= sound.condition not in twins
            return None
        if (
            previous
            and previous.condition == sound.condition
            and abs(sound.steady_s - previous.steady_s) < REPEAT_S
        ):
            return None
        self._previous = sound
        if self._unnamed_s:  # a control block's other tones, without which it would seem full of silences
            sound.unnamed_s = tuple(sorted(one for one in self._unnamed_s if one < sound.steady_s))
            self._unnamed_s = deque((one for one in self._unnamed_s if one >= sound.steady_s), MOST_HELD)
        return sound

    def mismatch(self) -> RunWarning | None:
        """What to do if no marker has matched a condition, or the markers do not fit the built-in codes."""
        if self._held:
            text = "The markers are not those of mmnlive's own sounds, so no deviant is counted."
            return RunWarning("no_markers", f"{text} {self._how_to_map()}", Severity.ALARM)
        if self._matched:
            return None
        if not self.seen:
            return RunWarning(
                "no_markers",
                "There are no markers. If a channel carries the triggers, set stream.trigger_channel.",
                Severity.ALARM,
            )
        return RunWarning(
            "no_markers", f"No marker matches a condition. {self._how_to_map()}", Severity.ALARM
        )

    def warnings(self, first_s: float, latest_s: float, at_end: bool = False) -> Iterator[RunWarning]:
        """Signs that sounds are going to the wrong condition or to none. The EEG spans the given times."""
        unmapped = [count for text, count in self.seen.items() if marker_code(text) not in self._names]
        is_overdue = at_end or self._matched.total() > LONGEST_OPENING
        if self._matched and not self._held and (is_overdue or max(unmapped, default=0) >= USUAL_COUNT):
            if self._comparisons:
                yield from self._missing_blocks(at_end)
            elif STANDARD not in self._matched:
                yield RunWarning(
                    "no_standard", f"No marker matches the standard. {self._how_to_map()}", Severity.ALARM
                )
            elif len(self._matched) == 1:
                is_opening = not unmapped and self._matched.total() <= LONGEST_OPENING
                why = "The recording ended after only a few standards." if is_opening else self._how_to_map()
                yield RunWarning("no_deviant", f"No marker matches a deviant. {why}", Severity.ALARM)
            elif self.is_built_in and self._strangers() >= max(USUAL_COUNT, self._deviants()):
                text = "The built-in codes are in use, but an unknown code is as frequent as their deviants."
                yield RunWarning("unknown_codes", f"{text} {self._how_to_map()}", Severity.ALARM)
        if self._twins_disagree:
            yield RunWarning(
                "sources_disagree",
                "The trigger channel and the markers name different conditions for the same sounds, "
                "and the trigger channel is followed. To follow the markers, name their stream in "
                "stream.markers.",
            )
        if self._latest_marker_s < first_s - FAR_S or self._latest_marker_s > latest_s + FAR_S:
            yield RunWarning(
                "marker_clock",
                "The markers are stamped far from the EEG, so they cut no epochs. Their sender must "
                "stamp them with LSL's clock, pylsl.local_clock().",
                Severity.ALARM,
            )
        elif self._waiting and self._waiting[-1].time_s > latest_s + WILD_S:
            yield RunWarning(
                "markers_ahead",
                "Some markers are stamped days or more ahead of the EEG, and are lost. Check their sender.",
                Severity.ALARM,
            )

    def _missing_blocks(self, at_end: bool) -> Iterator[RunWarning]:
        """Until the end, a condition that has not come may only be waiting for its block."""
        standards = {STANDARD, *self._comparisons.values()}
        deviants = [name for name in self._conditions if name not in standards]
        needed = dict.fromkeys(self._comparisons.get(name, STANDARD) for name in deviants)
        missing = {"no_standard": [name for name in needed if name not in self._matched]}
        missing["no_deviant"] = [] if self._matched.keys() - standards else deviants
        for code, names in missing.items():
            text = f"No marker matches {', '.join(names)}"
            if names and at_end:
                text += f". Either that block was not recorded, or the codes are wrong. {self._how_to_map()}"
                yield RunWarning(code, text, Severity.ALARM)
            elif names:
                text += " yet. If that block has been played, correct the codes in [conditions]."
                yield RunWarning("block_awaited", text, Severity.NOTE, code)

    def _hold_unless_fitting(self, sound: Onset) -> None:
        """In mmnlive's own sounds every other one is a standard. Half that share will do."""
        if 2 * self._matched[STANDARD] > self._deviants() + self._strangers():
            self._is_unproven = False
            while self._held:
                self._held.pop().is_held = False
            return
        sound.is_held = True
        self._held.append(sound)
        if len(self._held) > MOST_HELD:
            self._waiting.remove(self._held.popleft())

    def _deviants(self) -> int:
        return self._matched.total() - self._matched[STANDARD]

    def _strangers(self) -> int:
        """How often the commonest unknown number came. It is no sound if every condition has its own."""
        if len(self._matched) == len(self._conditions):
            return 0
        counts = ((marker_code(text), count) for text, count in self.seen.items())
        return max(
            (count for code, count in counts if code.isdecimal() and code not in self._names), default=0
        )

    def _how_to_map(self) -> str:
        seen = ", ".join(f"{text!r} ({count}×)" for text, count in self.seen.most_common())
        if self.advice:
            return f"{self.advice} Seen: {seen}."
        codes = list(dict.fromkeys(marker_code(text) for text, _ in self.seen.most_common()))
        numbers = [code for code in codes if code.isdecimal()]  # a file may give one sound a name as well
        codes = (numbers if len(numbers) > 1 else codes)[:2]
        example = [code if code.isdecimal() else repr(code) for code in codes] + ["..."]
        return (
            f"Seen: {seen}. Expected: {self._conditions}. Map them in a [conditions] table of the --config "
            f"file, such as standard = [{example[0]}] and deviant = [{example[1]}]."
        )


MARGIN_S = 0.25


class Underruns:
    def __init__(self, epoch_ms: tuple[float, float]) -> None:
        self._before_s, self._after_s = MARGIN_S - epoch_ms[0] / 1000, MARGIN_S + epoch_ms[1] / 1000
        self._times_s: list[float] = []
        self._passed_s: deque[float] = deque(maxlen=256)
        self._spoiled = 0
        self._overlooked_s: set[float] = set()

    def report(self, time_s: float) -> None:
        if math.isfinite(time_s):
            insort(self._times_s, time_s)
            self._overlooked_s.update(
                onset_s for onset_s in self._passed_s if -self._before_s <= time_s - onset_s <= self._after_s
            )

    def spoil(self, onset_s: float) -> bool:
        """Whether a glitch lies in or near this sound's epoch. Ask once for each sound."""
        next_one = bisect_left(self._times_s, onset_s - self._before_s)
        if next_one < len(self._times_s) and self._times_s[next_one] <= onset_s + self._after_s:
            self._spoiled += 1
            return True
        self._passed_s.append(onset_s)
        return False

    def warnings(self) -> Iterator[RunWarning]:
        if self._spoiled:
            yield RunWarning(
                "underrun_trials",
                f"Audio underruns spoiled {self._spoiled} of the sounds, which are left out. Close other "
                "programs, or give the sound a longer buffer (sound.buffer_ms).",
            )
        if self._overlooked_s:
            yield RunWarning(
                "underrun_late",
                f"An audio underrun was reported too late to reject {len(self._overlooked_s)} of the "
                "trials near it, which stay in the averages.",
            )


_SECONDS_REMEMBERED = 600


class MarkerGate:
    """Turns away markers past the limits. A run goes on without them, as it may not be repeatable."""

    def __init__(self) -> None:
        self._counts: dict[int, int] = {}  # by the second of their stamp
        self._too_long = self._too_many = 0

    def admits(self, marker: Marker) -> bool:
        if len(marker.text) > MOST_MARKER_CHARACTERS:
            self._too_long += 1
            return False
        second = math.floor(marker.time_s) if math.isfinite(marker.time_s) else 0
        count = self._counts[second] = self._counts.get(second, 0) + 1
        if len(self._counts) > _SECONDS_REMEMBERED:
            del self._counts[next(iter(self._counts))]
        self._too_many += count > MOST_MARKERS_PER_S
        return count <= MOST_MARKERS_PER_S

    def warnings(self) -> Iterator[RunWarning]:
        if self._too_long:
            yield RunWarning(
                "long_markers",
                f"Markers longer than the limit of {MOST_MARKER_CHARACTERS} characters are ignored. "
                "Send a short code for each sound.",
            )
        if self._too_many:
            yield RunWarning(
                "marker_flood",
                f"Markers past the limit of {MOST_MARKERS_PER_S} a second are ignored, so sounds may be "
                "missed. Name the right source in stream.markers or stream.trigger_channel.",
                Severity.ALARM,
            )
