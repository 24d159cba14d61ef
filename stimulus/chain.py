"""Sine tones with no silence between them."""

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from mmnbase.problems import InputError
from stimulus.sequence import Stereo


@dataclass(frozen=True)
class Chain:
    """Each tone starts at phase 0, so tones of whole cycles join without a step, and so do chains."""

    frequencies_hz: tuple[float, ...]
    durations_ms: tuple[int, ...]
    level_dbfs: float

    @property
    def onsets_ms(self) -> list[int]:
        return [0, *accumulate(self.durations_ms[:-1])]

    def render(self, sample_rate: int) -> Stereo:
        if max(self.frequencies_hz) >= sample_rate / 2:
            raise InputError(
                f"A tone of {max(self.frequencies_hz):g} Hz needs a sample rate above twice that, "
                f"not {sample_rate} Hz. Raise the rate or lower the tone."
            )
        # Rounded down, so that a chain never reaches into the next.
        times_ms = np.arange(sum(self.durations_ms) * sample_rate // 1000) * 1000 / sample_rate
        tone = np.searchsorted(self.onsets_ms, times_ms, side="right") - 1
        cycles = np.take(self.frequencies_hz, tone) * (times_ms - np.take(self.onsets_ms, tone)) / 1000
        wave = 10 ** (self.level_dbfs / 20) * np.sin(2 * math.pi * cycles)
        return np.column_stack([wave, wave])
