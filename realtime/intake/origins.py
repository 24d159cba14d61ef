"""Which stream each marker came from, and a watch for two streams that supply one condition."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple, Self
from xml.etree.ElementTree import Element

from mmnbase.problems import RunWarning, Severity
from realtime.intake.sounds import REPEAT_S
from realtime.settings import Conditions
from realtime.signals import Chunk, Marker, marker_code

TWO_SOURCES = "two_sources"
_REMEMBERED = 512  # sounds of one stream, among which another's report of the same is looked for
_MOST_ORIGINS = 32
_PATIENCE_S = 2.0  # for a second report of a sound


class Origin(NamedTuple):
    """One outlet. A program that is restarted makes a new one."""

    name: str
    hostname: str = ""
    source_id: str = ""
    uid: str = ""

    @classmethod
    def of(cls, info: Element) -> Self:
        return cls(*(info.findtext(tag, "") for tag in cls._fields))

    @property
    def names(self) -> list[str]:
        """What selects it in `stream.markers` or `stream.eeg`, from the vaguest to the most exact."""
        return [self.name, *(f"{self.name}@{detail}" for detail in self[1:] if detail)]

    def name_among(self, origins: Iterable["Origin"]) -> str:
        """The first of its names that selects none of the others."""
        taken = {name for other in origins if other != self for name in other.names}
        return next((name for name in self.names if name not in taken), self.name)


def named_apart(origins: Collection[Origin]) -> str:
    return " and ".join(sorted(repr(origin.name_among(origins)) for origin in origins))


class StreamText(str):
    """A marker's text that knows its stream, however often the marker is moved in time."""

    origin: Origin | None = None

    @classmethod
    def of(cls, text: str, origin: Origin) -> Self:
        known = cls(text)
        known.origin = origin
        return known


def origin_of(marker: Marker) -> Origin | None:
    return marker.text.origin if isinstance(marker.text, StreamText) else None


def without(left_out: Collection[Origin], chunk: Chunk) -> Chunk:
    if not left_out:
        return chunk
    return chunk._replace(markers=tuple(one for one in chunk.markers if origin_of(one) not in left_out))


@dataclass
class _Supply:
    """The sounds of one condition that one stream has reported."""

    first_s: float
    times_s: deque[float] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    added_s: deque[float] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))  # that no other has


class RivalWatch:
    """Streams that report the same sounds at the same moments are no rivals, as each sound counts once.

    Nor are namesakes of which one ends before the other begins: that is one program, restarted.
    """

    def __init__(self) -> None:
        self._supplies: dict[str, dict[Origin, _Supply]] = {}
        self._latest_s = float("-inf")

    def hear(self, marker: Marker, condition: str | None) -> None:
        if condition is None or (origin := origin_of(marker)) is None:
            return
        supplies, time_s = self._supplies.setdefault(condition, {}), marker.time_s
        if origin not in supplies and len(supplies) == _MOST_ORIGINS:
            del supplies[min(supplies, key=lambda one: supplies[one].times_s[-1])]
        own = supplies.setdefault(origin, _Supply(time_s))
        is_new = True
        for other in (one for one in supplies.values() if one is not own):
            for twin_s in (one for one in other.times_s if abs(one - time_s) < REPEAT_S):
                is_new = False
                if twin_s in other.added_s:
                    other.added_s.remove(twin_s)
        own.times_s.append(time_s)
        if is_new:
            own.added_s.append(time_s)
        self._latest_s = max(self._latest_s, time_s)

    def warnings(self, at_end: bool) -> Iterator[RunWarning]:
        settled_s = float("inf") if at_end else self._latest_s - _PATIENCE_S
        rivals: set[Origin] = set()
        conditions = set()
        for condition, supplies in self._supplies.items():
            for (one, first), (other, second) in combinations(supplies.items(), 2):
                is_restart = one.name == other.name and _are_successive(first, second)
                if not is_restart and _differ(first, second, settled_s):
                    rivals |= {one, other}
                    conditions.add(condition)
        if rivals:
            yield RunWarning(
                TWO_SOURCES,
                f"Marker streams {named_apart(rivals)} supply {' and '.join(map(repr, sorted(conditions)))} "
                "at different moments, and all of them count. Unless they are all this participant's sounds, "
                "the averages are wrong. Set stream.markers to the right one or, during a run, choose it "
                "under Streams.",
                Severity.ALARM,
            )


def rival_warnings(chunks: Iterable[Chunk], conditions: Conditions) -> list[RunWarning]:
    """What an engine would say of these chunks, for a replay, which sends all their markers as one stream."""
    names = {marker_code(str(code)): name for name, codes in conditions.items() for code in codes}
    watch = RivalWatch()
    for chunk in chunks:
        for marker in chunk.markers:
            if origin_of(marker) is None:  # no streams in this format, so no need to read on
                return []
            watch.hear(marker, names.get(marker_code(marker.text)))
    return list(watch.warnings(at_end=True))


def _are_successive(first: _Supply, second: _Supply) -> bool:
    return first.times_s[-1] < second.first_s or second.times_s[-1] < first.first_s


def _differ(first: _Supply, second: _Supply, settled_s: float) -> bool:
    """A copy that merely starts late or ends early adds nothing to the stream that it copies."""
    for whole, copy in ((first, second), (second, first)):
        strays = (time_s for time_s in whole.added_s if copy.first_s < time_s < copy.times_s[-1])
        if not any(time_s < settled_s for time_s in (*copy.added_s, *strays)):
            return False
    return True
