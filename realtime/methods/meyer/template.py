"""The shape that a wavelet is matched to."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from mmnbase.problems import InputError
from realtime.files.waves import LEAST_SAMPLES, read_waves
from realtime.signals import Wave

_FLANK_MS = 70  # of a response, beyond the window in which its peak is sought
_TAPER = 0.15  # of an isolated stretch, at each end


@dataclass(frozen=True)
class Template:
    """A component, taken to be zero outside its times. Tuples, so that its design can be cached."""

    times_ms: tuple[float, ...]
    values: tuple[float, ...]

    @classmethod
    def of(cls, times_ms: Wave, values: Wave) -> Self:
        return cls(tuple(times_ms.tolist()), tuple(values.tolist()))

    def evenly_sampled(self) -> tuple[Wave, Wave]:
        times_ms = np.linspace(self.times_ms[0], self.times_ms[-1], len(self.times_ms))
        return times_ms, np.interp(times_ms, self.times_ms, self.values)

    def isolated(self, start_ms: float, end_ms: float) -> Self:
        """That stretch alone, tapered so that its cut ends are not matched as features."""
        times_ms, values = np.array(self.times_ms), np.array(self.values)
        inside = (times_ms >= start_ms) & (times_ms <= end_ms)
        if inside.sum() < LEAST_SAMPLES:
            raise InputError(
                f"The template has {inside.sum()} samples from {start_ms:g} to {end_ms:g} ms, and needs "
                f"{LEAST_SAMPLES}. Give a wider window within {times_ms[0]:g} to {times_ms[-1]:g} ms."
            )
        times_ms = times_ms[inside]
        to_end = np.minimum(times_ms - times_ms[0], times_ms[-1] - times_ms) / np.ptp(times_ms)
        return self.of(times_ms, values[inside] * np.sin(np.pi / 2 * np.minimum(to_end / _TAPER, 1)) ** 2)


@cache
def generic_mmn() -> Template:
    """A textbook shape, fitted to no data: a negativity at 170 ms, and a P3a of half its size at 280 ms."""
    times_ms = np.arange(0.0, 452, 2)
    mmn, p3a = (
        np.cosh((times_ms - peak_ms) / width_ms) ** -2 for peak_ms, width_ms in ((170, 40), (280, 45))
    )
    return Template.of(times_ms, p3a / 2 - mmn)


def read_template(
    path: Path, condition: str | None = None, window_ms: tuple[float, float] | None = None
) -> Template:
    """A CSV of time_ms and values, whole; or a saved result's difference wave, around its analysis window.

    Several waves are averaged unless `condition` names one.
    """
    waves = read_waves(path)
    values = waves.response(condition) if condition else np.mean(list(waves.responses.values()), axis=0)
    template = Template.of(waves.times_ms, values)
    if window_ms is None and waves.window_ms:
        window_ms = (waves.window_ms[0] - _FLANK_MS, waves.window_ms[1] + _FLANK_MS)
    if window_ms:
        template = template.isolated(*window_ms)
    if np.ptp(template.values) == 0:
        raise InputError(f"The template in {path} is flat. Give a wave that shows the component.")
    return template
