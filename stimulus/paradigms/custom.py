"""The user's own paradigm: a standard and deviants, each a tone or a sound file."""

from collections.abc import Iterator, Mapping
from typing import Literal

from stimulus.paradigm import STANDARD, STANDARD_CODE
from stimulus.paradigms.blocks import DeviantSound, RareDeviants
from stimulus.paradigms.own import OwnSound, OwnSounds
from stimulus.sequence import Sound
from stimulus.tone import Tone

__all__ = ["Custom", "OwnSound"]

_FIRST_CODE = 101


class Custom(OwnSounds, RareDeviants):
    paradigm: Literal["custom"] = "custom"

    def deviants(self) -> list[DeviantSound]:
        own = [(name, one) for name, one in self.sounds.items() if name != STANDARD]
        return [
            DeviantSound(name, one.code or code, one.probability or 0, "other")
            for code, (name, one) in enumerate(own, _FIRST_CODE)
        ]

    def tones(self) -> dict[int, Tone]:
        tones = self._tones_by_name()
        return {code: tones[name] for name, code in self._codes().items() if name in tones}

    def _sounds_by_code(self) -> Mapping[int, Iterator[Sound]]:
        return self._dealt({code: name for name, code in self._codes().items()})

    def _codes(self) -> dict[str, int]:
        return {STANDARD: STANDARD_CODE} | {one.name: one.code for one in self.deviants()}

    def _label(self, name: str) -> str:
        return f"code {self._codes()[name]}"

    def _problems(self) -> Iterator[str]:
        standard, deviants = self.sounds.get(STANDARD), self.deviants()
        codes = [one.code for one in deviants]
        if standard is None or not deviants:
            yield (
                "give --config a file with a table [stimulus.sounds.standard], and one for each deviant, "
                "such as [stimulus.sounds.higher]"
            )
        elif standard.probability or standard.code:
            yield "the standard has code 1 and the probability that the deviants leave: give it neither"
        elif unnamed := [name for name in self.sounds if not (name.strip() and name.isprintable())]:
            yield f"give the sound {unnamed[0]!r} a name that can be printed"
        elif missing := [one.name for one in deviants if not one.probability]:
            yield f"give {missing[0]!r} a probability, such as probability = 0.1"
        elif len(set(codes)) < len(codes):
            yield f"each deviant needs a code of its own, unlike {codes}"
        else:
            yield from super()._problems()
