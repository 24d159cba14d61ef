"""Paradigms of separate sounds, evenly spaced, in blocks."""

import random
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

from pydantic import Field

from stimulus.paradigm import STANDARD, STANDARD_CODE, Paradigm, Tables, shuffled
from stimulus.sequence import Event, Sequence, Sound
from stimulus.tone import Tone

_USUAL_BLOCK_GAP_S = 3


class Blocks(Paradigm):
    blocks: int = Field(2, ge=1, le=100)
    sounds_per_block: int = Field(615, ge=1, le=20_000)
    onset_interval_ms: float = Field(500, ge=50, le=60_000)
    pause_s: float = Field(30, ge=0, le=3600)

    def _onset_s(self, block: int, index: int) -> float:
        interval_s = self.onset_interval_ms / 1000
        return (
            self.lead_in_s + block * (self.sounds_per_block * interval_s + self.pause_s) + index * interval_s
        )

    def _sequence_of(self, events: list[Event]) -> Sequence:
        return Sequence(tuple(events), events[-1].onset_s + self.onset_interval_ms / 1000)

    def _block_gap_s(self, intervals: int = 1) -> float:
        """Longer than any wait between analysed sounds, which lie up to `intervals` apart."""
        return max(_USUAL_BLOCK_GAP_S, (intervals + 1) * self.onset_interval_ms / 1000)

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
        if length_ms + 1 > self.onset_interval_ms:
            yield (
                f"onset_interval_ms ({self.onset_interval_ms:g}) must exceed the length of {name} "
                f"({length_ms:g} ms) by 1 ms or more, or sounds run into each other"
            )


class DeviantSound(NamedTuple):
    name: str
    code: int
    probability: float  # among the sounds after the opening
    change: str


class RareDeviants(Blocks):
    """Deviants in exact numbers, at random among standards."""

    opening_standards: int = Field(15, ge=0)
    fewest_standards: int = Field(2, ge=0)  # between two deviants

    @abstractmethod
    def deviants(self) -> list[DeviantSound]: ...

    def _sounds_by_code(self) -> Mapping[int, Sound]:
        return self.tones()

    def sequence(self) -> Sequence:
        sounds, rng = self._sounds_by_code(), random.Random(self.seed)
        standard = DeviantSound(STANDARD, STANDARD_CODE, 0, "")
        events = []
        for block in range(self.blocks):
            deviants = self._placed(rng)
            for index in range(self.sounds_per_block):
                name, code, _, change = deviants.get(index, standard)
                events.append(
                    Event(self._onset_s(block, index), code, name, block, sounds[code], change=change)
                )
        return self._sequence_of(events)

    def defaults(self) -> Tables:
        deviants = self.deviants()
        return {
            "conditions": {STANDARD: [STANDARD_CODE]} | {one.name: [one.code] for one in deviants},
            "analysis": {"skip_standards": self.opening_standards, "block_gap_s": self._block_gap_s()},
            "stopping": {"max_deviants": self.blocks * min(map(self._count, deviants))},
        }

    def _count(self, deviant: DeviantSound) -> int:
        return round(deviant.probability * (self.sounds_per_block - self.opening_standards))

    def _spare_standards(self) -> int:
        """Those of a block that are not needed to open it or to keep deviants apart."""
        count = sum(map(self._count, self.deviants()))
        return self.sounds_per_block - self.opening_standards - count - (count - 1) * self.fewest_standards

    def _placed(self, rng: random.Random) -> dict[int, DeviantSound]:
        """A block's deviants by their place. Every order that keeps the rules is equally likely."""
        deviants = [one for one in self.deviants() for _ in range(self._count(one))]
        slots = shuffled([*deviants, *[None] * self._spare_standards()], rng)
        filled = [(slot, one) for slot, one in enumerate(slots) if one]
        return {
            self.opening_standards + slot + earlier * self.fewest_standards: one
            for earlier, (slot, one) in enumerate(filled)
        }

    def _problems(self) -> Iterator[str]:
        deviants, tones = self.deviants(), self.tones()
        names = {STANDARD_CODE: "the standard"} | {one.code: repr(one.name) for one in deviants}
        for code, tone in tones.items():
            yield from self._tone_problems(names[code], tone)
        yield from self._twin_problems({names[code]: tone for code, tone in tones.items()})
        share = sum(one.probability for one in deviants)
        if unplayed := [one for one in deviants if self._count(one) < 1]:
            yield (
                f"{unplayed[0].name!r} would never be played: raise its probability "
                f"({unplayed[0].probability:g}), or sounds_per_block ({self.sounds_per_block}) further above "
                f"opening_standards ({self.opening_standards})"
            )
        elif share > 0.5 + 1e-9:
            yield f"the deviants' probabilities add up to {share:g}: keep them to 0.5, or they are not rare"
        elif self._spare_standards() < 0:
            yield (
                f"deviants with a probability of {share:g} in all cannot have fewest_standards "
                f"({self.fewest_standards}) between them, which allows about "
                f"{1 / (self.fewest_standards + 1):.2g}: lower one or the other"
            )

    @staticmethod
    def _twin_problems(sounds: Mapping[str, Sound]) -> Iterator[str]:
        for (first, one), (second, other) in combinations(sounds.items(), 2):
            if one == other:
                yield f"{first} and {second} are the same sound: make them differ"
