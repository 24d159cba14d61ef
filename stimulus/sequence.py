"""Sounds in time: what a paradigm produces, and what a file, a player or a listener takes."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Stereo = NDArray[np.float64]  # shape (n_samples, 2): left, right; full scale is ±1
UNDERRUN = "mmnlive/underrun"  # the marker of a glitch in the audio


class Sound(Hashable, Protocol):
    """Equal sounds render alike, so each needs rendering only once."""

    def render(self, sample_rate: int) -> Stereo: ...


@dataclass(frozen=True)
class Event:
    onset_s: float
    code: int
    trial_type: str
    block: int  # from 0
    sound: Sound
    level: float | None = None  # how far a training deviant is from the standard
    change: str = ""  # what a simulated listener hears change, where `trial_type` does not name it

    @property
    def marker(self) -> str:
        """The text to send at the onset."""
        return str(self.code) if self.level is None else level_marker(self.code, self.level)


def level_marker(code: int, level: float) -> str:
    """Such as "11 level=3.54"."""
    return f"{code} level={level:.6g}"


@dataclass(frozen=True)
class Sequence:
    """Events in the order of their onsets. `duration_s` includes the silence at both ends."""

    events: tuple[Event, ...]
    duration_s: float

    def end_of_round(self, played: int) -> int:
        """The count of sounds at the end of the round that holds the last one played."""
        return len(self.events) * max(1, math.ceil(played / len(self.events)))

    def blocks_begun(self, played: int) -> int:
        """Counted on through the rounds."""
        rounds, last = divmod(played - 1, len(self.events))
        return rounds * (self.events[-1].block + 1) + self.events[last].block + 1

    def breaks_after(self, played: int) -> bool:
        """Whether a sound after that many would open a further block."""
        return played > 0 and self.blocks_begun(played + 1) > self.blocks_begun(played)

    def rendered_sounds(self, sample_rate: int) -> dict[Sound, Stereo]:
        return {sound: sound.render(sample_rate) for sound in {event.sound for event in self.events}}
