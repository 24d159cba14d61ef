"""Paradigms of separate sounds in blocks of one length."""

import random
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from itertools import accumulate, islice, repeat
from typing import NamedTuple

from pydantic import Field

from stimulus.paradigm import STANDARD, STANDARD_CODE, Tables, shuffled
from stimulus.paradigms.spaced import Spaced
from stimulus.sequence import Event, Sequence, Sound


class Blocks(Spaced):
    blocks: int = Field(2, ge=1, le=100)
    """The number of blocks."""
    sounds_per_block: int = Field(615, ge=1, le=20_000)
    """The sounds in each."""

    def _onsets_s(self) -> list[list[float]]:
        """By block and place. Only the jitter is summed, so that even onsets gather no rounding error."""
        shortest_ms, count = self._range_ms[0], self.sounds_per_block
        interval_s = shortest_ms / 1000
        late_s = accumulate(((ms - shortest_ms) / 1000 for ms in self._intervals_ms()), initial=0.0)
        starts_s = [
            self.lead_in_s + block * (count * interval_s + self.pause_s) for block in range(self.blocks)
        ]
        return [
            [start_s + index * interval_s + late for index, late in enumerate(islice(late_s, count))]
            for start_s in starts_s
        ]


class DeviantSound(NamedTuple):
    name: str
    code: int
    probability: float  # among the sounds after the opening
    change: str


class RareDeviants(Blocks):
    """Deviants in exact numbers, at random among standards."""

    opening_standards: int = Field(15, ge=0)
    """The standards that open a block."""
    fewest_standards: int = Field(2, ge=0)
    """The fewest standards between two deviants."""

    @abstractmethod
    def deviants(self) -> list[DeviantSound]: ...

    def _sounds_by_code(self) -> Mapping[int, Iterator[Sound]]:
        """What each code plays, time after time."""
        return {code: repeat(tone) for code, tone in self.tones().items()}

    def sequence(self) -> Sequence:
        sounds, rng = self._sounds_by_code(), random.Random(self.seed)
        events = []
        for block, onsets_s in enumerate(self._onsets_s()):
            for onset_s, (name, code, _, change) in zip(onsets_s, self._block(block, rng), strict=True):
                events.append(Event(onset_s, code, name, block, next(sounds[code]), change=change))
        return self._sequence_of(events)

    def _block(self, block: int, rng: random.Random) -> list[DeviantSound]:
        deviants, standard = self._placed(rng), DeviantSound(STANDARD, STANDARD_CODE, 0, "")
        return [deviants.get(index, standard) for index in range(self.sounds_per_block)]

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
        tones = self.tones()
        names = {STANDARD_CODE: "the standard"} | {one.code: repr(one.name) for one in self.deviants()}
        for code, tone in tones.items():
            yield from self._tone_problems(names[code], tone)
        yield from self._twin_problems({names[code]: tone for code, tone in tones.items()})
        yield from self._count_problems()

    def _count_problems(self) -> Iterator[str]:
        deviants = self.deviants()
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
