"""The method of constant stimuli, after Tsakiraki et al.: a cue, the reference, a comparison, a cue."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from pydantic import Field, model_validator

from mmnbase.table import Table
from stimulus.paradigm import shuffled
from stimulus.sequence import Event, Sequence
from stimulus.tone import Tone

REFERENCE_CODE, OPENING_CODE, CLOSING_CODE = 1, 8, 9
FIRST_LEVEL_CODE = 101
SOUNDS_PER_TRIAL = 4
_REFERENCE = Tone((1000,), (0,), level_dbfs=-23, duration_ms=500, ramp_ms=5)
_CUE = replace(_REFERENCE, partials_hz=(500,), duration_ms=100)
_LEAD_IN_S = 1.0
_BETWEEN_TRIALS_S = 2.0  # at least; the player is paused in it until the answer has come


@dataclass(frozen=True)
class Task:
    """A level is the comparison's own value, in `unit`. "Yes" is to grow likelier as it rises."""

    unit: str
    reference: float
    levels: range
    limits: tuple[float, float]
    question: str
    tone: Callable[[float], Tone]

    def weber(self, limen: float) -> float | None:
        """The limen as a share of the reference. A gap and a delay start from nothing, and have none."""
        if self.unit == "dB":
            return float(10 ** (min(limen, 1000) / 10) - 1)  # a nearly flat curve must not overflow
        return limen / self.reference if self.reference else None


TASKS = {
    "duration": Task(
        "ms", 500, range(420, 621, 20), (20, 2000), "Was the second tone longer?",
        lambda ms: replace(_REFERENCE, duration_ms=ms),
    ),
    "frequency": Task(
        "Hz", 1000, range(975, 1026, 5), (250, 3900), "Was the second tone higher?",
        lambda hz: replace(_REFERENCE, partials_hz=(hz,)),
    ),
    "intensity": Task(
        "dB", 0, range(-5, 6), (-20, 20), "Was the second tone louder?",
        lambda db: replace(_REFERENCE, level_dbfs=_REFERENCE.level_dbfs + db),
    ),
    "gap": Task(
        "ms", 0, range(11), (0, 200), "Was there a gap in the second tone?",
        lambda ms: replace(_REFERENCE, gap_ms=ms, gap_ramp_ms=min(1, ms / 2)),
    ),
    # Past 500 µs, half a cycle at 1000 Hz, the tone would seem to change sides.
    "location": Task(
        "µs", 0, range(-200, 201, 40), (-450, 450), "Was the second tone further to the right?",
        lambda us: replace(_REFERENCE, right_delay_us=-us),
    ),
}  # fmt: skip


class Discrimination(Table):
    """The `[discrimination]` table. The paper's text leaves `silence_ms` open."""

    feature: str = "duration"
    """What differs between the two tones."""
    levels: tuple[float, ...] | None = Field(None, max_length=30)
    """From 3 to 30 comparison levels, in place of the feature's own."""
    repeats: int = Field(10, ge=1, le=100)
    """The trials at each level."""
    trial_ms: float = Field(5700, gt=0, le=30_000)
    """From the opening cue to the closing one."""
    silence_ms: float = Field(1000, ge=50)
    """The silence before and after the comparison."""
    question: str | None = Field(None, min_length=1, max_length=200)
    """Your own wording. Yes must still mean the higher level."""
    seed: int | None = Field(None, ge=0)
    """Decides the order. By default it is new in each run."""

    @property
    def task(self) -> Task:
        return TASKS[self.feature]

    @property
    def codes(self) -> dict[float, int]:
        """Each level, from the lowest, with its marker code."""
        levels = sorted(self.levels or self.task.levels)
        return {float(level): code for code, level in enumerate(levels, FIRST_LEVEL_CODE)}

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.feature not in TASKS:
            raise ValueError(f"there is no feature {self.feature!r}: choose from {', '.join(TASKS)}")
        task, (low, high) = self.task, self.task.limits
        if self.levels is not None and not 3 <= len(set(self.levels)) == len(self.levels):
            raise ValueError(f"levels must be three or more different numbers, not {list(self.levels)}")
        if outside := [level for level in self.codes if not low <= level <= high]:
            raise ValueError(
                f"levels of {self.feature} must lie from {low:g} to {high:g} {task.unit}, not at "
                f"{outside[0]:g}. Give the comparison's own value; the reference is {task.reference:g}"
            )
        sounds = (_CUE, _REFERENCE, task.tone(max(self.codes)), _CUE)
        needed_ms = sum(sound.duration_ms for sound in sounds) + 3 * self.silence_ms
        if self.trial_ms < needed_ms:
            raise ValueError(
                f"trial_ms ({self.trial_ms:g}) must be at least {needed_ms:g} to hold four sounds with "
                f"silence_ms ({self.silence_ms:g}) between them"
            )
        return self

    def order(self) -> list[float]:
        """Each trial's level. Every round has all levels once, so a test cut short is still balanced."""
        rng = random.Random(self.seed or 0)
        return [one for _ in range(self.repeats) for one in shuffled(list(self.codes), rng)]

    def span_ms(self, level: float) -> tuple[float, float]:
        """A whole trial, from its opening cue to the end of the closing one, from the comparison's onset."""
        end_ms = self.task.tone(level).duration_ms + self.silence_ms + _CUE.duration_ms
        return end_ms - self.trial_ms, end_ms

    def sequence(self) -> Sequence:
        """As in the paper, the wait for the reference varies so that all trials are equally long."""
        events, codes = [], self.codes
        trial_s, silence_s = self.trial_ms / 1000, self.silence_ms / 1000
        for trial, level in enumerate(self.order()):
            tone = self.task.tone(level)
            opening_s = _LEAD_IN_S + trial * (trial_s + _BETWEEN_TRIALS_S)
            closing_s = opening_s + trial_s - _CUE.duration_ms / 1000
            comparison_s = closing_s - silence_s - tone.duration_ms / 1000
            reference_s = comparison_s - silence_s - _REFERENCE.duration_ms / 1000
            events += [
                Event(opening_s, OPENING_CODE, "cue", 0, _CUE),
                Event(reference_s, REFERENCE_CODE, "standard", 0, _REFERENCE),
                Event(comparison_s, codes[level], "comparison", 0, tone, level=level),
                Event(closing_s, CLOSING_CODE, "cue", 0, _CUE),
            ]
        return Sequence(tuple(events), events[-1].onset_s + _BETWEEN_TRIALS_S)
