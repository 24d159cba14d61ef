"""What a player's codes stand for. It goes out with the markers, for a simulated participant to hear."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from pydantic import TypeAdapter

from stimulus.sequence import Event, Sound, Stereo
from stimulus.sounds import Chain


@dataclass(frozen=True)
class Outline:
    """A sound without its samples: which one it is, and when each of its tones begins."""

    number: int
    onsets_ms: tuple[int, ...]

    def render(self, sample_rate: int) -> Stereo:
        return np.zeros((0, 2))


@dataclass(frozen=True)
class Meaning:
    """`turns` are the places in `sounds` of what the code plays, time after time."""

    trial_type: str
    change: str
    sounds: list[Outline]
    turns: list[int]

    def events(self, code: int) -> Iterator[Event]:
        """Endless, and without their times."""
        return cycle(
            Event(0, code, self.trial_type, 0, self.sounds[one], change=self.change) for one in self.turns
        )


Legend = dict[int, Meaning]
LEGEND_JSON = TypeAdapter(Legend)


def legend_of(events: Iterable[Event]) -> Legend:
    outlines: dict[Sound, Outline] = {}
    by_code = defaultdict(list)
    for event in events:
        onsets_ms = tuple(event.sound.onsets_ms) if isinstance(event.sound, Chain) else (0,)
        outlines.setdefault(event.sound, Outline(len(outlines), onsets_ms))
        by_code[event.code].append(event)
    legend = {}
    for code, alike in by_code.items():
        places: dict[Outline, int] = {}
        turns = [places.setdefault(outlines[event.sound], len(places)) for event in alike]
        legend[code] = Meaning(
            alike[0].trial_type, alike[0].change, list(places), turns if any(turns) else [0]
        )
    return legend
