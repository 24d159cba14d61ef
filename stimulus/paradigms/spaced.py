"""Paradigms of separate sounds: the time between them, and what must hold for a sound to fit in it."""

import random
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Annotated

from pydantic import Field, field_validator

from stimulus.paradigm import Paradigm
from stimulus.sequence import Event, Sequence, Sound
from stimulus.tone import Tone

UNUSED, UNUSED_CODE = "unused", 4  # of a sound that is played but not analysed
IntervalMs = Annotated[float, Field(ge=50, le=60_000)]
_USUAL_BLOCK_GAP_S = 3


class Spaced(Paradigm):
    onset_interval_ms: IntervalMs | tuple[IntervalMs, IntervalMs] = 500.0
    """From one onset to the next. With a range, such as [650, 750], each is drawn evenly from it."""
    pause_s: float = Field(30, ge=0, le=3600)
    """The silence between blocks. Keep it above `analysis.block_gap_s`."""

    @field_validator("onset_interval_ms")
    @classmethod
    def _rises(cls, interval_ms: float | tuple[float, float]) -> float | tuple[float, float]:
        if isinstance(interval_ms, tuple) and interval_ms[0] > interval_ms[1]:
            raise ValueError("give the shorter interval first")
        return interval_ms

    def epoching(self) -> str | None:
        return " ".join(self._description()) or None

    def _description(self) -> Iterator[str]:
        """Sentences on what the settings' values do not tell by themselves."""
        yield from ()

    @property
    def _range_ms(self) -> tuple[float, float]:
        interval_ms = self.onset_interval_ms
        return interval_ms if isinstance(interval_ms, tuple) else (interval_ms, interval_ms)

    def _intervals_ms(self) -> Iterator[float]:
        """Endless, from random numbers of their own, so that jitter leaves the order of sounds as it is."""
        rng, (shortest_ms, longest_ms) = random.Random(f"intervals {self.seed}"), self._range_ms
        while True:
            yield shortest_ms + rng.random() * (longest_ms - shortest_ms)

    def _sequence_of(self, events: list[Event]) -> Sequence:
        return Sequence(tuple(events), events[-1].onset_s + self._range_ms[1] / 1000)

    def _block_gap_s(self, intervals: int = 1) -> float:
        """Longer than any wait between analysed sounds, which lie up to `intervals` apart."""
        return max(_USUAL_BLOCK_GAP_S, (intervals + 1) * self._range_ms[1] / 1000)

    def _tone_problems(self, name: str, tone: Tone) -> Iterator[str]:
        if len(tone.partials_db) != len(tone.partials_hz):
            yield f"partials_db of {name} must give a level for each of its partials_hz"
        if max(tone.partials_hz) >= self.sample_rate / 2:
            yield (
                f"{name} reaches {max(tone.partials_hz):g} Hz, and must lie below half of sample_rate "
                f"({self.sample_rate})"
            )
        if 2 * tone.ramp_ms + tone.gap_ms > tone.duration_ms:
            gap = f" and gap_ms ({tone.gap_ms:g})" if tone.gap_ms else ""
            yield f"two ramps of ramp_ms ({tone.ramp_ms:g}){gap} must fit in {name} ({tone.duration_ms:g} ms)"
        yield from self._length_problems(name, tone.duration_ms + abs(tone.right_delay_us) / 1000)

    def _length_problems(self, name: str, length_ms: float) -> Iterator[str]:
        if length_ms + 1 > self._range_ms[0]:
            yield (
                f"onset_interval_ms ({self._range_ms[0]:g}) must exceed the length of {name} "
                f"({length_ms:g} ms) by 1 ms or more, or sounds run into each other"
            )

    @staticmethod
    def _twin_problems(sounds: Mapping[str, Sound]) -> Iterator[str]:
        for (first, one), (second, other) in combinations(sounds.items(), 2):
            if one == other:
                yield f"{first} and {second} are the same sound: make them differ"
