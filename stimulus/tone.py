"""A tone of several partials, with its ramps, its gap and its delay between the ears."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmnbase.problems import InputError
from stimulus.sequence import Stereo


@dataclass(frozen=True)
class Tone:
    """Sines that start in phase, under linear ramps.

    `level_dbfs` is the sum of the partials' amplitudes, which no sample can exceed.
    The gap lies in the middle, and `gap_ms` includes its two ramps.
    A positive `right_delay_us` makes the right ear hear later, so the tone seems to come from the left.
    """

    partials_hz: tuple[float, ...]
    partials_db: tuple[float, ...]
    level_dbfs: float
    duration_ms: float
    ramp_ms: float
    gap_ms: float = 0
    gap_ramp_ms: float = 0
    right_delay_us: float = 0

    def render(self, sample_rate: int) -> Stereo:
        """Samples of shape (n_samples, 2), from the onset in the earlier ear to the end in the later."""
        if max(self.partials_hz) >= sample_rate / 2:
            raise InputError(
                f"A partial of {max(self.partials_hz):g} Hz needs a sample rate above twice that, "
                f"not {sample_rate} Hz. Raise the rate or lower the partial."
            )
        delay_ms = self.right_delay_us / 1000
        count = math.ceil((self.duration_ms + abs(delay_ms)) * sample_rate / 1000)
        # Delaying time itself is exact, where 800 µs would be 38.4 samples at 48 kHz.
        times_ms = np.arange(count)[:, None] * 1000 / sample_rate - np.maximum([-delay_ms, delay_ms], 0)
        amplitudes = 10 ** ((np.array(self.partials_db) - max(self.partials_db)) / 20)
        amplitudes *= 10 ** (self.level_dbfs / 20) / amplitudes.sum()
        sines = np.sin(2 * np.pi * times_ms[..., None] / 1000 * self.partials_hz)
        return np.asarray(sines @ amplitudes * self._envelope(times_ms))

    def _envelope(self, times_ms: NDArray[np.float64]) -> NDArray[np.float64]:
        envelope = _ramp(np.minimum(times_ms, self.duration_ms - times_ms), self.ramp_ms)
        if self.gap_ms:
            silence_ms = self.gap_ms - 2 * self.gap_ramp_ms
            envelope *= _ramp(np.abs(times_ms - self.duration_ms / 2) - silence_ms / 2, self.gap_ramp_ms)
        return envelope


def _ramp(from_silence_ms: NDArray[np.float64], ramp_ms: float) -> NDArray[np.float64]:
    if ramp_ms == 0:
        return np.heaviside(from_silence_ms, 0)
    return np.clip(from_silence_ms / ramp_ms, 0, 1)
