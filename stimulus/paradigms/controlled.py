"""Designs whose blocks give one sound two roles, so that the MMN is taken between identical sounds.

Their blocks are short, so that both roles have trials early and slow drift touches both alike.
"""

import random
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Literal

from pydantic import Field

from stimulus.paradigm import STANDARD, STANDARD_CODE, Tables, shuffled
from stimulus.paradigms.blocks import DeviantSound, RareDeviants
from stimulus.paradigms.own import OwnSound, OwnSounds
from stimulus.paradigms.spaced import UNUSED
from stimulus.sequence import Sound
from stimulus.tone import Tone

AS_STANDARD, AS_CONTROL = "_as_standard", "_as_control"
_DEVIANT_CODE, _CONTROL_CODE = 2, 5
_FIRST_UNUSED_CODE, _FIRST_STANDARD_CODE, _FIRST_DEVIANT_CODE = 221, 201, 211
_MOST_CONTROLS = 30
_N1_SPREAD = 0.4


def _tones(**pitches_hz: float) -> dict[str, OwnSound]:
    return {name: OwnSound(partials_hz=(hz,)) for name, hz in pitches_hz.items()}


class Controlled(OwnSounds, RareDeviants):
    blocks: int = Field(8, ge=2, le=100)
    sounds_per_block: int = Field(220, ge=1, le=20_000)
    pause_s: float = Field(10, ge=0, le=3600)
    opening_standards: int = Field(10, ge=0)

    @abstractmethod
    def _roles(self) -> dict[str, tuple[int, str]]:
        """The code and the sound of each condition."""

    def defaults(self) -> Tables:
        return {
            "conditions": {name: [code] for name, (code, _) in self._roles().items()},
            "analysis": {"skip_standards": self.opening_standards, "block_gap_s": self._block_gap_s()},
            "stopping": {"max_deviants": self.blocks // 2 * self._count(self.deviants()[0])},
            "simulation": {"n1_spread": _N1_SPREAD},
        }

    def _sounds_by_code(self) -> Mapping[int, Iterator[Sound]]:
        return self._dealt(dict(self._roles().values()) | dict(enumerate(self.sounds, _FIRST_UNUSED_CODE)))

    def _oddball(self, standard: str, deviant: str, rng: random.Random) -> list[DeviantSound]:
        """A block of these two conditions."""
        roles, places = self._roles(), self._placed(rng)
        rare = DeviantSound(deviant, roles[deviant][0], 0, "other")
        usual = DeviantSound(standard, roles[standard][0], 0, "")
        return [rare if place in places else usual for place in range(self.sounds_per_block)]

    def _problems(self) -> Iterator[str]:
        if self.blocks % 2:
            yield f"blocks ({self.blocks}) must be even, so that both kinds of block come equally often"
        if self.opening_standards and self.pause_s < self._block_gap_s():
            yield f"raise pause_s to {self._block_gap_s():g} or more, or a block's opening cannot be left out"
        yield from self._sound_problems()
        yield from self._count_problems()


class FlipFlop(Controlled):
    paradigm: Literal["flip-flop"] = "flip-flop"
    sounds: dict[str, OwnSound] = _tones(low=1000, high=1100)
    """The two sounds that swap roles. The first is the standard of the first block."""
    probability: float = Field(0.15, gt=0, lt=1)
    """The deviant's share of each block, after its opening."""

    def deviants(self) -> list[DeviantSound]:
        """That of the first block. The other is as frequent in its own."""
        return [DeviantSound(list(self.sounds)[1], _FIRST_DEVIANT_CODE + 1, self.probability, "other")]

    def comparisons(self) -> dict[str, str]:
        return {name: name + AS_STANDARD for name in self.sounds}

    def _roles(self) -> dict[str, tuple[int, str]]:
        usual = {
            name + AS_STANDARD: (code, name) for code, name in enumerate(self.sounds, _FIRST_STANDARD_CODE)
        }
        return usual | {name: (code, name) for code, name in enumerate(self.sounds, _FIRST_DEVIANT_CODE)}

    def _block(self, block: int, rng: random.Random) -> list[DeviantSound]:
        """In the order ABBA, over which a steady drift cancels."""
        usual, rare = reversed(self.sounds) if block % 4 in (1, 2) else self.sounds
        return self._oddball(usual + AS_STANDARD, rare, rng)

    def _description(self) -> Iterator[str]:
        yield (
            "The two sounds swapped roles between blocks, in the order ABBA, with a deviant probability of "
            f"{self.probability:g}."
        )
        yield from super()._description()

    def _problems(self) -> Iterator[str]:
        if len(self.sounds) != 2:
            yield f"give two sounds, each in a table like [stimulus.sounds.ba], not {list(self.sounds)}"
        elif taken := [name for name in self.sounds if name == STANDARD or name.endswith(AS_STANDARD)]:
            yield f"each sound takes both roles, so name {taken[0]!r} for what it is, such as ba"
        else:
            yield from super()._problems()


class ManyStandards(Controlled):
    paradigm: Literal["many-standards"] = "many-standards"
    sounds: dict[str, OwnSound] = _tones(
        deviant=500, standard=550, third=605, fourth=666, fifth=732, sixth=805, seventh=886
    )
    """The standard, the deviant and the other sounds of the control block, where all are equally likely."""
    deviant: str = "deviant"
    """The name of the sound that is the deviant. It is as rare in the oddball block as in the control."""

    def deviants(self) -> list[DeviantSound]:
        return [DeviantSound(self.deviant, _DEVIANT_CODE, 1 / len(self.sounds), "other")]

    def comparisons(self) -> dict[str, str]:
        return {self.deviant: self.deviant + AS_CONTROL}

    def tones(self) -> dict[int, Tone]:
        tones = self._tones_by_name()
        return {code: tones[sound] for code, sound in self._roles().values() if sound in tones}

    def _roles(self) -> dict[str, tuple[int, str]]:
        return {
            STANDARD: (STANDARD_CODE, STANDARD),
            self.deviant + AS_CONTROL: (_CONTROL_CODE, self.deviant),
            self.deviant: (_DEVIANT_CODE, self.deviant),
        }

    def _block(self, block: int, rng: random.Random) -> list[DeviantSound]:
        """The control comes first, so that no deviant waits for its comparison."""
        if block % 2:
            return self._oddball(STANDARD, self.deviant, rng)
        kinds = {
            name: DeviantSound(UNUSED, code, 0, "")
            for code, name in enumerate(self.sounds, _FIRST_UNUSED_CODE)
        }
        kinds[self.deviant] = DeviantSound(self.deviant + AS_CONTROL, _CONTROL_CODE, 0, "")
        return [kinds[name] for name in islice(self._mixed(rng), self.sounds_per_block)]

    def _mixed(self, rng: random.Random) -> Iterator[str]:
        """Endless rounds of every sound once, with no sound twice running."""
        last = None
        while True:
            names = shuffled(list(self.sounds), rng)
            if names[0] != last:
                yield from names
                last = names[-1]

    def _description(self) -> Iterator[str]:
        yield (
            f"Control blocks of {len(self.sounds)} equally likely sounds alternated with oddball blocks, in "
            f"which the sound {self.deviant!r} was as rare."
        )
        yield from super()._description()

    def _problems(self) -> Iterator[str]:
        others = [name for name in self.sounds if name != STANDARD]
        if STANDARD not in self.sounds or not 4 <= len(self.sounds) <= _MOST_CONTROLS:
            yield f"give 4 to {_MOST_CONTROLS} sounds, one of them as [stimulus.sounds.standard]"
        elif self.deviant not in others:
            yield f"deviant ({self.deviant!r}) must name one of the sounds {others}"
        elif self.sounds_per_block < self.opening_standards + 2 * len(self.sounds):
            least = self.opening_standards + 2 * len(self.sounds)
            yield f"raise sounds_per_block to {least} or more, so that every sound follows the opening"
        else:
            yield from super()._problems()
