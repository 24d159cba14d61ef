"""The classic oddball, and Kalyakin's interrupted sound, which is an oddball of shorter tones."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from stimulus.paradigm import STANDARD_CODE, Tables
from stimulus.paradigms.blocks import DeviantSound, RareDeviants
from stimulus.tone import Tone

_ODDBALL_CODE = 2
_FIRST_SHORT_CODE = 71
_MMN_MS = (100, 200)  # after the deviation begins (Kalyakin 2010)


def _after_ends(tables: Tables, ends_ms: list[float]) -> Tables:
    """Two lengths cannot be told apart before the shorter ends, so the MMN is sought that much later."""
    first_ms, last_ms = min(ends_ms) + _MMN_MS[0], max(ends_ms) + _MMN_MS[1]
    tables["analysis"] |= {"window_ms": [first_ms, last_ms], "epoch_ms": [-100, last_ms + 150]}
    return tables | {"simulation": {"mmn_latency_ms": {"duration": min(1000, (first_ms + last_ms) / 2)}}}


class Oddball(RareDeviants):
    paradigm: Literal["oddball"] = "oddball"
    probability: float = Field(0.15, gt=0, lt=1)
    """The deviant's share of each block, after its opening."""
    standard_hz: PositiveFloat = 1000
    """The standard's pitch."""
    deviant_hz: PositiveFloat = 1100
    """The deviant's pitch."""
    duration_ms: float = Field(75, ge=1)
    """The standard's length."""
    deviant_duration_ms: float | None = Field(None, ge=1)
    """The deviant's length, if it differs. If nothing else does, the window moves to 100–200 ms after the
    shorter tone ends."""
    ramp_ms: float = Field(5, ge=0)
    """Each tone's rise and fall."""

    def tones(self) -> dict[int, Tone]:
        standard = Tone((self.standard_hz,), (0,), self.peak_dbfs, self.duration_ms, self.ramp_ms)
        duration_ms = self.deviant_duration_ms or self.duration_ms
        deviant = replace(standard, partials_hz=(self.deviant_hz,), duration_ms=duration_ms)
        return {STANDARD_CODE: standard, _ODDBALL_CODE: deviant}

    def deviants(self) -> list[DeviantSound]:
        change = "duration" if self.deviant_hz == self.standard_hz else "frequency"
        return [DeviantSound("deviant", _ODDBALL_CODE, self.probability, change)]

    def defaults(self) -> Tables:
        if self.deviant_hz != self.standard_hz:
            return super().defaults()
        return _after_ends(super().defaults(), [min(tone.duration_ms for tone in self.tones().values())])


class Interrupted(RareDeviants):
    """The thesis (Kalyakin 2010, 4.1.5) gives no numbers, so these follow the uninterrupted sound's."""

    paradigm: Literal["interrupted"] = "interrupted"
    blocks: int = Field(3, ge=1, le=100)
    probability: float = Field(0.07, gt=0, lt=1)
    """Each deviant's share of the sounds."""
    standard_hz: PositiveFloat = 600
    """The pitch of all tones."""
    duration_ms: float = Field(100, ge=1)
    """The standard's length."""
    deviant_durations_ms: tuple[Annotated[int, Field(ge=1)], ...] = Field((75, 50, 30), min_length=1)
    """The deviants' lengths."""
    ramp_ms: float = Field(5, ge=0)
    """Each tone's rise and fall."""

    def tones(self) -> dict[int, Tone]:
        standard = Tone((self.standard_hz,), (0,), self.peak_dbfs, self.duration_ms, self.ramp_ms)
        durations = enumerate(self.deviant_durations_ms, _FIRST_SHORT_CODE)
        return {STANDARD_CODE: standard} | {code: replace(standard, duration_ms=ms) for code, ms in durations}

    def deviants(self) -> list[DeviantSound]:
        durations = enumerate(self.deviant_durations_ms, _FIRST_SHORT_CODE)
        return [DeviantSound(f"duration_{ms}", code, self.probability, "duration") for code, ms in durations]

    def defaults(self) -> Tables:
        return _after_ends(
            super().defaults(), [min(ms, self.duration_ms) for ms in self.deviant_durations_ms]
        )

    def _description(self) -> Iterator[str]:
        yield "Time was counted from the onset of each tone, not from the end of the shortened ones."

    def _problems(self) -> Iterator[str]:
        if len(set(self.deviant_durations_ms)) < len(self.deviant_durations_ms):
            yield f"deviant_durations_ms must all differ, unlike {list(self.deviant_durations_ms)}"
        yield from super()._problems()
