"""A lab's own sounds, each a tone, a file or several recordings, for the paradigms that take them."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from mmnbase.problems import InputError
from mmnbase.table import Table
from stimulus.levels import GAP_RAMP_MS
from stimulus.paradigm import STANDARD_CODE, shuffled
from stimulus.paradigms.spaced import Spaced
from stimulus.sounds import Clip, read_clip
from stimulus.tone import Tone

Tokens = list[Tone | Clip]
FileName = Annotated[str, Field(pattern=r"^[^\x00]*$")]
_TONE_KEYS = ("partials_hz", "partials_db", "duration_ms", "ramp_ms", "gap_ms", "right_delay_us")


class OwnSound(Table):
    """A table under `[stimulus.sounds]`."""

    probability: float | None = Field(None, gt=0, lt=1)
    """A deviant's share of the sounds, under `custom`. Together they may be 0.5 at most."""
    code: int | None = Field(None, gt=STANDARD_CODE, le=0xFFFF)
    """A deviant's marker, under `custom`. By default they count from 101."""
    level_db: float = Field(0, ge=-60, le=30)
    """The level against the other sounds."""
    file: FileName | tuple[Annotated[FileName, Field(min_length=1)], ...] | None = None
    """A sound file, or a list of recordings (tokens) of the sound, which are played equally often."""
    partials_hz: tuple[PositiveFloat, ...] = ()
    """The frequencies of a tone, in place of a file."""
    partials_db: tuple[float, ...] = ()
    """Their levels, which are equal by default."""
    duration_ms: float = Field(75, ge=1)
    """The tone's length, ramps included."""
    ramp_ms: float = Field(5, ge=0)
    """Its rise and its fall."""
    gap_ms: float = Field(0, ge=0)
    """A gap in its middle."""
    right_delay_us: float = 0
    """How much later the right ear hears it."""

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

    @property
    def paths(self) -> list[Path]:
        return [Path(one) for one in ([self.file] if isinstance(self.file, str) else self.file or ()) if one]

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


class OwnSounds(Spaced):
    sounds: dict[str, OwnSound] = {}
    """Your sounds, each a table as below."""

    def _tones_by_name(self) -> dict[str, Tone]:
        return {name: one.tone(self._offset_db()) for name, one in self.sounds.items() if not one.file}

    def _tokens_by_name(self) -> dict[str, Tokens]:
        """The files are read here. One gain serves them all, so they keep their levels among themselves."""
        clips = {(name, path): read_clip(path) for name, one in self.sounds.items() for path in one.paths}
        peak = max((np.abs(clip.render(self.sample_rate)).max() for clip in clips.values()), default=1)
        tokens: dict[str, Tokens] = {name: [tone] for name, tone in self._tones_by_name().items()}
        labelled = {}
        for (name, path), clip in clips.items():
            label = f"{path.name} ({self._label(name)})"
            self._refuse(self._length_problems(label, clip.duration_ms))
            gain = float(10 ** ((self.sounds[name].level_db + self._offset_db()) / 20) / peak)
            labelled[label] = replace(clip, gain=gain)
            tokens.setdefault(name, []).append(labelled[label])
        self._refuse(self._twin_problems(labelled))
        return tokens

    def _label(self, name: str) -> str:
        return f"sound {name!r}"

    def _dealt(self, names: Mapping[int, str]) -> dict[int, Iterator[Tone | Clip]]:
        """Each code has rounds of its own, so a sound has the same mix of tokens in every role."""
        tokens = self._tokens_by_name()
        return {code: self._rounds(tokens[name], code) for code, name in names.items()}

    def _rounds(self, tokens: Tokens, code: int) -> Iterator[Tone | Clip]:
        yield from tokens  # so that the level is set by the first token, whatever the seed
        rng = random.Random(f"tokens {self.seed} {code}")
        while True:
            yield from shuffled(tokens, rng)

    def _offset_db(self) -> float:
        return self.peak_dbfs - max(one.level_db for one in self.sounds.values())

    def _description(self) -> Iterator[str]:
        if any(len(one.paths) > 1 for one in self.sounds.values()):
            yield "The recordings of a sound were played in rounds of each once, shuffled after the first."

    def _sound_problems(self) -> Iterator[str]:
        """For a paradigm that gives the sounds their roles itself."""
        for name, one in self.sounds.items():
            if not (name.strip() and name.isprintable()):
                yield f"give the sound {name!r} a name that can be printed"
            if one.probability or one.code:
                yield f"this paradigm sets the probability and code of {name!r}: give it neither"
        tones = {repr(name): tone for name, tone in self._tones_by_name().items()}
        for name, tone in tones.items():
            yield from self._tone_problems(name, tone)
        yield from self._twin_problems(tones)

    @staticmethod
    def _refuse(problems: Iterator[str]) -> None:
        if problem := next(problems, None):
            raise InputError(f"Cannot play [stimulus]: {problem}.")
