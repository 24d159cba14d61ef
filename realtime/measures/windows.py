"""The further windows of `analysis.windows`: their samples, and which way each one's peak points."""

import re
from typing import NamedTuple

from mmnbase.problems import InputError
from realtime.dsp.peaks import Peak, extreme_peak, half_area_latency_ms, within
from realtime.epochs.trial import Grid
from realtime.signals import Wave

# Components are named by their sign, and a sign that is fixed beforehand is the same for every person.
_POSITIVE = re.compile(r"(?<![a-z])(p\d|(lpc|lpp|p.?mmr)(?![a-z]))|positiv")
_NEGATIVE = re.compile(r"(?<![a-z])(n\d|(ldn|ln|ron|n.?mmr)(?![a-z]))|negativ|mmn")


class NamedWindow(NamedTuple):
    name: str
    samples: slice
    times_ms: Wave  # of those samples

    def sign_in(self, wave_uv: Wave) -> int:
        """The sign that its name gives. Where that gives none, or both, the sign of the mean amplitude."""
        name = self.name.casefold()
        named = bool(_POSITIVE.search(name)) - bool(_NEGATIVE.search(name))
        return named or (1 if wave_uv[self.samples].sum() > 0 else -1)

    def peak(self, wave_uv: Wave, sign: int) -> Peak:
        return extreme_peak(wave_uv[self.samples], self.times_ms, sign)

    def area_latency_ms(self, wave_uv: Wave, sign: int) -> float | None:
        return half_area_latency_ms(wave_uv[self.samples], self.times_ms, sign)


def named_windows(grid: Grid) -> list[NamedWindow]:
    windows = []
    for name, window_ms in grid.analysis.windows.items():
        samples = within(grid.times_ms, window_ms)
        if samples.start == samples.stop:
            raise InputError(
                f"At {grid.sample_rate:g} Hz analysis.windows.{name} {list(window_ms)} holds no sample. "
                "It is in milliseconds: widen it."
            )
        windows.append(NamedWindow(name, samples, grid.times_ms[samples]))
    return windows
