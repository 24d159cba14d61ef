"""The five-deviant multi-feature paradigm of Najafi-Koopaie et al. (2014), after Näätänen et al. (2004)."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Literal

from pydantic import Field, PositiveFloat

from stimulus.paradigm import STANDARD, STANDARD_CODE, Tables, shuffled
from stimulus.paradigms.blocks import Blocks
from stimulus.sequence import Event, Sequence
from stimulus.tone import Tone

DEVIANT_CODES = {
    "frequency": (11, 12),  # up, down
    "intensity": (21, 22),  # up, down
    "duration": (31,),
    "location": (41, 42),  # left, right
    "gap": (51,),
}
TRIAL_TYPES = {STANDARD_CODE: STANDARD} | {
    code: name for name, codes in DEVIANT_CODES.items() for code in codes
}


class MultiFeature(Blocks):
    """The defaults are the paper's."""

    paradigm: Literal["multi-feature"] = "multi-feature"
    opening_standards: int = Field(15, ge=0)
    """The standards that open a block."""

    partials_hz: tuple[PositiveFloat, ...] = Field((500, 1000, 1500), min_length=1)
    """The standard's frequencies."""
    partials_db: tuple[float, ...] = (0, -3, -6)
    """Their levels."""
    duration_ms: float = Field(75, ge=1)
    """The standard's length, ramps included."""
    ramp_ms: float = Field(5, ge=0)
    """Its rise and its fall."""

    frequency_percent: float = Field(10, gt=0, lt=100)
    """How much higher or lower the frequency deviant is."""
    intensity_db: float = Field(10, gt=0, le=30)
    """How much louder or softer the intensity deviant is."""
    deviant_duration_ms: float = Field(25, ge=1)
    """The duration deviant's length."""
    location_delay_us: PositiveFloat = 800
    """How much later one ear hears the location deviant."""
    gap_ms: PositiveFloat = 7
    """The gap in the middle of the gap deviant, ramps included."""
    gap_ramp_ms: float = Field(1, ge=0)
    """The gap's ramps."""

    def _problems(self) -> Iterator[str]:
        if self.sounds_per_block <= self.opening_standards:
            yield (
                f"sounds_per_block ({self.sounds_per_block}) must exceed opening_standards "
                f"({self.opening_standards}), or no deviant is played"
            )
        if len(self.partials_db) != len(self.partials_hz):
            yield (
                f"partials_db must give a level for each of the {len(self.partials_hz)} partials_hz, "
                f"not {list(self.partials_db)}"
            )
        highest_hz = max(self.partials_hz) * (1 + self.frequency_percent / 100)
        if highest_hz >= self.sample_rate / 2:
            yield (
                f"the highest partial of the frequency deviant ({highest_hz:g} Hz) must lie below half "
                f"of sample_rate ({self.sample_rate}): lower partials_hz or raise sample_rate"
            )
        if self.deviant_duration_ms == self.duration_ms:
            yield f"deviant_duration_ms must differ from duration_ms ({self.duration_ms:g})"
        shortest_ms = min(self.duration_ms, self.deviant_duration_ms)
        if 2 * self.ramp_ms > shortest_ms:
            yield (
                f"two ramps of ramp_ms ({self.ramp_ms:g}) must fit in duration_ms and in "
                f"deviant_duration_ms, but the shorter is {shortest_ms:g}"
            )
        if 2 * self.gap_ramp_ms > self.gap_ms:
            yield f"two ramps of gap_ramp_ms ({self.gap_ramp_ms:g}) must fit in gap_ms ({self.gap_ms:g})"
        if self.gap_ms >= self.duration_ms - 2 * self.ramp_ms:
            yield (
                f"gap_ms ({self.gap_ms:g}) must be shorter than duration_ms ({self.duration_ms:g}) "
                f"less its two ramps of ramp_ms ({self.ramp_ms:g})"
            )
        longest_ms = max(self.duration_ms + self.location_delay_us / 1000, self.deviant_duration_ms)
        yield from self._length_problems("the longest sound", longest_ms)

    def tones(self) -> dict[int, Tone]:
        """The sound of each code. The louder intensity deviant is at `peak_dbfs`, so none can clip."""
        level_dbfs = self.peak_dbfs - self.intensity_db
        standard = Tone(self.partials_hz, self.partials_db, level_dbfs, self.duration_ms, self.ramp_ms)
        step = self.frequency_percent / 100
        return {
            STANDARD_CODE: standard,
            11: replace(standard, partials_hz=tuple(hz * (1 + step) for hz in self.partials_hz)),
            12: replace(standard, partials_hz=tuple(hz * (1 - step) for hz in self.partials_hz)),
            21: replace(standard, level_dbfs=level_dbfs + self.intensity_db),
            22: replace(standard, level_dbfs=level_dbfs - self.intensity_db),
            31: replace(standard, duration_ms=self.deviant_duration_ms),
            41: replace(standard, right_delay_us=self.location_delay_us),
            42: replace(standard, right_delay_us=-self.location_delay_us),
            51: replace(standard, gap_ms=self.gap_ms, gap_ramp_ms=self.gap_ramp_ms),
        }

    def sequence(self) -> Sequence:
        tones, onsets_s = self.tones(), self._onsets_s()
        return self._sequence_of(
            [
                Event(onsets_s[block][index], code, TRIAL_TYPES[code], block, tones[code])
                for block, codes in enumerate(self._block_codes())
                for index, code in enumerate(codes)
            ]
        )

    def defaults(self) -> Tables:
        rounds = len(self._deviant_places()) // len(DEVIANT_CODES)
        return {
            "analysis": {"skip_standards": self.opening_standards, "block_gap_s": self._block_gap_s()},
            "stopping": {"max_deviants": max(1, self.blocks * rounds)},
        }

    def _deviant_places(self) -> range:
        return range(self.opening_standards, self.sounds_per_block, 2)

    def _block_codes(self) -> Iterator[list[int]]:
        rng = random.Random(self.seed)
        dealt: Counter[str] = Counter()
        places = self._deviant_places()
        for _ in range(self.blocks):
            names = list(islice(_deviant_types(rng), len(places)))
            variants = {}
            for name, options in DEVIANT_CODES.items():
                # Deal on from the last block, so that odd counts even out over the run.
                turns = range(dealt[name], dealt[name] + names.count(name))
                variants[name] = shuffled([options[turn % len(options)] for turn in turns], rng)
            dealt.update(names)
            codes = [STANDARD_CODE] * self.sounds_per_block
            for place, name in zip(places, names, strict=True):
                codes[place] = variants[name].pop()
            yield codes


def _deviant_types(rng: random.Random) -> Iterator[str]:
    """Endless rounds of every type once, with no type twice running."""
    last = None
    while True:
        names = shuffled(list(DEVIANT_CODES), rng)
        if names[0] != last:
            yield from names
            last = names[-1]
