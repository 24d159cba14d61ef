"""The user's own paradigm: a standard and deviants, each a tone or a sound file."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from mmnbase.problems import InputError
from mmnbase.table import Table
from stimulus.levels import GAP_RAMP_MS
from stimulus.paradigm import STANDARD, STANDARD_CODE
from stimulus.paradigms.blocks import DeviantSound, RareDeviants
from stimulus.sounds import Clip, read_clip
from stimulus.tone import Tone

_FIRST_CODE = 101
_TONE_KEYS = ("partials_hz", "partials_db", "duration_ms", "ramp_ms", "gap_ms", "right_delay_us")


class OwnSound(Table):
    """A table under `[stimulus.sounds]`."""

    probability: float | None = Field(None, gt=0, lt=1)
    code: int | None = Field(None, gt=STANDARD_CODE, le=0xFFFF)
    level_db: float = Field(0, ge=-60, le=30)
    file: str | None = Field(None, pattern=r"^[^\x00]*$")
    partials_hz: tuple[PositiveFloat, ...] = ()
    partials_db: tuple[float, ...] = ()
    duration_ms: float = Field(75, ge=1)
    ramp_ms: float = Field(5, ge=0)
    gap_ms: float = Field(0, ge=0)
    right_delay_us: float = 0

    @model_validator(mode="after")
    def _is_tone_or_file(self) -> Self:
        given = [key for key in _TONE_KEYS if getattr(self, key) != OwnSound.model_fields[key].default]
        if self.file and given:
            raise ValueError(f"a file is played as it is, so remove {given[0]} or file")
        if not (self.file or self.partials_hz):
            raise ValueError('give a file, as file = "ba.wav", or a tone, as partials_hz = [1000]')
        if len(self.partials_hz) == len(self.partials_db) == 1 and self.partials_db[0]:
            raise ValueError("partials_db only balances several partials: set a sound's level with level_db")
        return self

    def tone(self, offset_db: float) -> Tone:
        return Tone(
            self.partials_hz,
            tuple(db - max(self.partials_db) for db in self.partials_db) or (0,) * len(self.partials_hz),
            self.level_db + offset_db,
            self.duration_ms,
            self.ramp_ms,
            self.gap_ms,
            min(GAP_RAMP_MS, self.gap_ms / 2),
            self.right_delay_us,
        )


class Custom(RareDeviants):
    paradigm: Literal["custom"] = "custom"
    sounds: dict[str, OwnSound] = {}

    def deviants(self) -> list[DeviantSound]:
        own = [(name, one) for name, one in self.sounds.items() if name != STANDARD]
        return [
            DeviantSound(name, one.code or code, one.probability or 0, "other")
            for code, (name, one) in enumerate(own, _FIRST_CODE)
        ]

    def tones(self) -> dict[int, Tone]:
        return {code: one.tone(self._offset_db()) for code, one in self._by_code().items() if not one.file}

    def _sounds_by_code(self) -> dict[int, Tone | Clip]:
        """The files are read here. One gain serves them all, so they keep their levels among themselves."""
        own = self._by_code()
        clips = {code: read_clip(Path(one.file)) for code, one in own.items() if one.file}
        names = {code: f"{Path(own[code].file or '').name} (code {code})" for code in clips}
        for code, clip in clips.items():
            self._refuse(self._length_problems(names[code], clip.duration_ms))
        peak = max((np.abs(clip.render(self.sample_rate)).max() for clip in clips.values()), default=1)
        for code, clip in clips.items():
            clips[code] = replace(
                clip, gain=float(10 ** ((own[code].level_db + self._offset_db()) / 20) / peak)
            )
        self._refuse(self._twin_problems({names[code]: clip for code, clip in clips.items()}))
        return {**self.tones(), **clips}

    def _by_code(self) -> dict[int, OwnSound]:
        return {STANDARD_CODE: self.sounds[STANDARD]} | {
            one.code: self.sounds[one.name] for one in self.deviants()
        }

    def _offset_db(self) -> float:
        return self.peak_dbfs - max(one.level_db for one in self.sounds.values())

    @staticmethod
    def _refuse(problems: Iterator[str]) -> None:
        if problem := next(problems, None):
            raise InputError(f"Cannot play [stimulus]: {problem}.")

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
