"""What every paradigm has: its settings, its sequence, and the analysis that suits it."""

import random
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Self, TypeVar

from pydantic import Field, model_validator

from mmnbase.problems import InputError
from mmnbase.table import Table
from stimulus.sequence import Sequence
from stimulus.tone import Tone

STANDARD = "standard"
STANDARD_CODE = 1
Tables = dict[str, dict[str, Any]]

T = TypeVar("T")


class Paradigm(Table):
    """The `[stimulus]` table. Making one reads no file, so that a stored run's settings always load."""

    why_no_verdict: ClassVar[str | None] = None  # a sentence, if no verdict would keep its error rate
    paradigm: str
    seed: int = Field(0, ge=0)
    """Decides the order of the sounds."""
    lead_in_s: float = Field(1, ge=0, le=3600)
    """The silence before the first sound."""
    wait_at_breaks: bool = False
    """Each break lasts until the operator presses Continue."""
    sample_rate: int = Field(48_000, ge=8000, le=384_000)
    """The rate of the rendered sound."""
    peak_dbfs: float = Field(-3, ge=-40, lt=0)
    """Its loudest peak."""

    @abstractmethod
    def sequence(self) -> Sequence: ...

    def tones(self) -> dict[int, Tone]:
        """The sound of each code that always stands for one and the same tone."""
        return {}

    def standard_tone(self) -> Tone:
        if (tone := self.tones().get(STANDARD_CODE)) is None:
            raise InputError(
                f"The standard of the {self.paradigm} paradigm is no single tone. Choose another "
                "stimulus.paradigm, such as multi-feature."
            )
        return tone

    @abstractmethod
    def defaults(self) -> Tables:
        """What the other tables of the configuration hold, unless the user says otherwise."""

    def comparisons(self) -> dict[str, str]:
        """Each deviant's own standard, unless the user gives `[conditions]` or `[comparisons]`."""
        return {}

    def epoching(self) -> str | None:
        """For a methods section: what an epoch is, if not simply a standard or a deviant from its onset."""
        return None

    @abstractmethod
    def _problems(self) -> Iterator[str]:
        """Why these settings cannot be played."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if problems := list(self._problems()):
            raise ValueError("; ".join(dict.fromkeys(problems)))
        return self


# Only random() is promised to give the same numbers for a seed in every Python version.
def shuffled(items: list[T], rng: random.Random) -> list[T]:
    return sorted(items, key=lambda _: rng.random())


def drawn(items: list[T], rng: random.Random) -> T:
    return items[int(rng.random() * len(items))]
