"""The `[training]` table, and the order and times of a run's sounds. The levels are chosen as it goes."""

import random
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

from pydantic import Field, field_validator, model_validator

from mmnbase.problems import InputError
from mmnbase.table import Table
from stimulus.levels import FEATURES
from stimulus.paradigm import STANDARD_CODE
from stimulus.sequence import Event, Sequence
from stimulus.tone import Tone


class TrainingSettings(Table):
    features: list[str] = ["frequency"]
    """What is trained. Several take turns, and each needs as long as it would alone."""
    minutes: float = Field(20, gt=0, le=240)
    """The length of a run, rests included."""
    block_s: float = Field(240, ge=5, le=3600)
    """The sound between two rests."""
    rest_s: float = Field(20, ge=0, le=3600)
    """The length of a rest."""
    onset_interval_ms: float = Field(500, ge=300, le=3000)
    """From one onset to the next."""
    opening_standards: int = Field(8, ge=2, le=100)
    """The standards that open a block."""
    sham: bool = False
    """Makes the levels and the feedback follow an imaginary listener."""

    @property
    def conditions(self) -> dict[str, list[int | str]]:
        """The `[conditions]` table of a training run."""
        return {"standard": [STANDARD_CODE], **{name: [FEATURES[name].code] for name in self.features}}

    @field_validator("features")
    @classmethod
    def _features_exist(cls, names: list[str]) -> list[str]:
        names = [name.strip().casefold() for name in names]
        if not names or len(set(names)) < len(names) or not set(names) <= set(FEATURES):
            raise ValueError(f"name one or more of {list(FEATURES)}, each once")
        return names

    @model_validator(mode="after")
    def _has_room_for_a_deviant(self) -> Self:
        needed_s = (self.opening_standards + 2) * self.onset_interval_ms / 1000
        if min(self.block_s, 60 * self.minutes) < needed_s:
            raise ValueError(
                f"block_s and minutes must each last {needed_s:g} s or more, or no deviant follows the "
                f"{self.opening_standards} opening_standards"
            )
        return self


LEAD_IN_S = 1
STANDARDS_BETWEEN = (2, 3, 4)  # at random, so that no rhythm keeps pace with the deviants


class Schedule:
    """`sequence` has every deviant at its largest level. `rests` are (start, end) in seconds."""

    def __init__(self, settings: TrainingSettings, standard: Tone, seed: int = 0) -> None:
        _check(settings, standard)
        self._standard = standard
        rng = random.Random(seed)
        turns = _turns(settings.features, rng)
        interval_s, end_s = settings.onset_interval_ms / 1000, LEAD_IN_S + 60 * settings.minutes
        events: list[Event] = []
        self.rests: list[tuple[float, float]] = []
        start_s, block = float(LEAD_IN_S), 0
        while (
            count := int(min(settings.block_s, end_s - start_s) / interval_s)
        ) > settings.opening_standards:
            if events and settings.rest_s:
                self.rests.append((events[-1].onset_s + interval_s, start_s))
            due = settings.opening_standards
            for index in range(count):
                event = Event(start_s + index * interval_s, STANDARD_CODE, "standard", block, standard)
                if index == due:
                    name = next(turns)
                    event = replace(event, code=FEATURES[name].code, trial_type=name)
                    event = self._at(event, FEATURES[name].largest)
                    due += 1 + STANDARDS_BETWEEN[int(rng.random() * len(STANDARDS_BETWEEN))]
                events.append(event)
            start_s, block = start_s + count * interval_s + settings.rest_s, block + 1
        self.sequence = Sequence(tuple(events), events[-1].onset_s + interval_s)

    def event_at(self, index: int, level: float) -> Event:
        """The deviant at `index` of the sequence, at `level` or the nearest that its feature allows."""
        event = self.sequence.events[index]
        if event.level is None:
            raise ValueError(f"Sound {index} is a standard, which has no level.")
        return self._at(event, level)

    def _at(self, event: Event, level: float) -> Event:
        feature = FEATURES[event.trial_type]
        level = float(f"{min(max(level, feature.smallest), feature.largest):.3g}")
        return replace(event, sound=feature.tone(self._standard, level), level=level)


def _turns(names: list[str], rng: random.Random) -> Iterator[str]:
    while True:
        yield from sorted(names, key=lambda _: rng.random())


def _check(settings: TrainingSettings, standard: Tone) -> None:
    if standard.duration_ms + 2 > settings.onset_interval_ms:
        raise InputError(
            f"A tone of {standard.duration_ms:g} ms runs into the next one. Shorten it, or raise "
            f"training.onset_interval_ms from {settings.onset_interval_ms:g}."
        )
    for name in settings.features:
        feature = FEATURES[name]
        tone = feature.tone(standard, feature.largest)
        if tone.gap_ms + 2 * tone.ramp_ms > tone.duration_ms:
            raise InputError(
                f"The largest {name} deviant ({feature.largest:g} {feature.unit}) leaves no room for the "
                f"ramps of a {standard.duration_ms:g} ms tone. Raise stimulus.duration_ms or lower ramp_ms."
            )
