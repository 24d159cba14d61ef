"""The roving standard: trains of one tone, each at a new pitch. Deviant and standard are the same sounds."""

import random
from collections.abc import Iterator
from itertools import islice
from typing import Literal

from pydantic import Field, PositiveFloat

from stimulus.paradigm import STANDARD, STANDARD_CODE, Tables, drawn, shuffled
from stimulus.paradigms.blocks import Blocks
from stimulus.sequence import Event, Sequence
from stimulus.tone import Tone

REPEAT = "repeat"  # the trial type of a tone that is played but not analysed
_DEVIANT_CODE, _REPEAT_CODE = 3, 4
_TRIAL_TYPES = {STANDARD_CODE: STANDARD, _DEVIANT_CODE: "deviant", _REPEAT_CODE: REPEAT}


class Roving(Blocks):
    paradigm: Literal["roving"] = "roving"
    frequencies_hz: tuple[PositiveFloat, ...] = (500, 550, 600, 650, 700, 750, 800)
    """The pitches, of which each train takes another."""
    shortest_train: int = Field(4, ge=2)
    """The fewest tones in a train."""
    longest_train: int = Field(10, ge=2, le=1000)
    """The most tones in a train."""
    standard_from: int = Field(4, ge=2)
    """The place in its train from which a tone is a standard."""
    duration_ms: float = Field(70, ge=1)
    """Each tone's length."""
    ramp_ms: float = Field(5, ge=0)
    """Its rise and its fall."""

    def sequence(self) -> Sequence:
        rng = random.Random(self.seed)
        events = []
        for block, onsets_s in enumerate(self._onsets_s()):
            for index, (code, tone) in enumerate(islice(self._trains(rng), self.sounds_per_block)):
                change = "frequency" if code == _DEVIANT_CODE else ""
                events.append(Event(onsets_s[index], code, _TRIAL_TYPES[code], block, tone, change=change))
        return self._sequence_of(events)

    def defaults(self) -> Tables:
        rounds = (self.sounds_per_block - 1) // sum(self._lengths())
        deviants = self.blocks * max(
            1, rounds * len(self._lengths()), (self.sounds_per_block - 1) // self.longest_train
        )
        return {
            "conditions": {STANDARD: [STANDARD_CODE], "deviant": [_DEVIANT_CODE]},
            "analysis": {"skip_standards": 0, "block_gap_s": self._block_gap_s(self.standard_from)},
            "stopping": {"max_deviants": deviants},  # as many as every seed is sure to give
        }

    def _description(self) -> Iterator[str]:
        yield (
            "In this roving-standard paradigm the deviant was the first tone at each new pitch, and the "
            f"standards were tone {self.standard_from} and later of each train; those between were not "
            "analysed or counted."
        )

    def _trains(self, rng: random.Random) -> Iterator[tuple[int, Tone]]:
        """Endless codes and tones. The first tone has nothing to deviate from.

        Lengths come in shuffled rounds of their own, so the number of deviants hardly depends on the seed.
        """
        tone = None
        while True:
            for length in shuffled(self._lengths(), rng):
                first_code = _DEVIANT_CODE if tone else _REPEAT_CODE
                tone = drawn([one for one in self._pitches() if one != tone], rng)
                yield first_code, tone
                for place in range(2, length + 1):
                    yield STANDARD_CODE if place >= self.standard_from else _REPEAT_CODE, tone

    def _lengths(self) -> list[int]:
        return list(range(self.shortest_train, self.longest_train + 1))

    def _pitches(self) -> list[Tone]:
        return [
            Tone((hz,), (0,), self.peak_dbfs, self.duration_ms, self.ramp_ms) for hz in self.frequencies_hz
        ]

    def _problems(self) -> Iterator[str]:
        if len(set(self.frequencies_hz)) < 2:
            yield f"frequencies_hz needs two or more pitches to rove between, not {list(self.frequencies_hz)}"
        if not self.standard_from <= self.shortest_train <= self.longest_train:
            yield (
                f"standard_from ({self.standard_from}), shortest_train ({self.shortest_train}) and "
                f"longest_train ({self.longest_train}) must each be at least the one before, so that "
                "every train ends on a standard"
            )
        if self.sounds_per_block <= self.longest_train:
            yield (
                f"sounds_per_block ({self.sounds_per_block}) must exceed longest_train "
                f"({self.longest_train}), or no deviant may be played"
            )
        for tone in self._pitches():
            yield from self._tone_problems("a tone", tone)
