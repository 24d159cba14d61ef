"""What happened at which row of a recording."""

from itertools import count
from typing import NamedTuple

from mmnlive.export.tables.text import inert
from realtime.intake.sounds import Onset
from realtime.intake.timeline import Miss, Place
from realtime.signals import marker_code

JOINS = ("BAD boundary", "EDGE boundary")  # MNE neither cuts an epoch nor filters across these
FIRST_SPARE_VALUE = 100_000  # above every trigger code


class Event(NamedTuple):
    row: int
    name: str
    code: str = ""


class EventLog:
    """Follows an engine, so that the events are the very ones that it analysed."""

    def __init__(self) -> None:
        self._sounds: list[tuple[Onset, Place]] = []
        self.unplaced = 0

    def hear(self, sound: Onset, place: Place | Miss) -> None:
        if isinstance(place, Place):
            self._sounds.append((sound, place))
        else:
            self.unplaced += 1

    def events(self, row_count: int) -> list[Event]:
        """The sounds, and the joins at the ends of each unbroken stretch that holds one."""
        edges = {row for _, place in self._sounds for row in (place.segment.start, place.segment.stop) if row}
        events = [Event(row, name) for row in edges for name in JOINS]
        for sound, place in self._sounds:
            code = marker_code(sound.text)
            events.append(Event(place.index, table_text(f"{sound.condition}/{code}"), code))
        return sorted(event for event in events if 0 <= event.row < row_count)


def event_values(events: list[Event]) -> dict[str, int]:
    """A number for each name: its marker code, or a spare one where that is text."""
    spare = count(FIRST_SPARE_VALUE)
    codes = {event.name: event.code for event in events}
    return {
        name: int(code) if code.isdecimal() and int(code) < FIRST_SPARE_VALUE else next(spare)
        for name, code in sorted(codes.items())
    }


def table_text(text: str) -> str:
    """mne-bids writes its tables without quoting, so a cell must hold no quote or separator."""
    return inert(text.replace('"', "'").replace(",", ";"))
