"""Turns a trigger channel into the onsets of codes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmnbase.problems import RunWarning
from realtime.intake.sounds import LONGEST_OPENING, USUAL_COUNT
from realtime.settings import EngineSettings
from realtime.signals import marker_code

PULSE_S = 0.25  # a level that lasts longer is the line at rest, or a code held until the next
EDGE_S = 0.05  # bits that drop this soon after a code are that code ending
ALL_HIGH = (0xFF, 0xFFFF)


class TriggerDecoder:
    """A code starts where the channel changes to it, be it a pulse or a held level.

    Zero and −1 are idle, and so is any level that the line rests at and returns to after a pulse.
    Bits outside `stream.trigger_mask` are the amplifier's status.
    """

    def __init__(self, sample_rate: float, settings: EngineSettings | None = None) -> None:
        settings = settings or EngineSettings()
        self._mask, self._rate = settings.stream.trigger_mask, sample_rate
        codes = (marker_code(str(code)) for codes in settings.conditions.values() for code in codes)
        self._known = {int(code) for code in codes if code.isdecimal()}
        self._count = 0
        self._last_value = math.nan
        self._level: int | None = None
        self._since = self._rest = self._always_high = 0
        self._idle = 0  # the last level, other than 0, that a pulse returned to
        self._onsets = self._smeared = 0
        self._levels: set[int] = set()  # the first three

    def onsets(self, values: NDArray[Any]) -> list[tuple[int, int]]:
        """(index, code) of each onset in the channel's next `values`, shape (n_samples,)."""
        first, self._count = self._count, self._count + len(values)
        if (values == self._last_value).all():
            return []
        self._last_value = values[-1]
        present = np.flatnonzero(np.isfinite(values))  # a missing sample ends no code, and starts none
        if not len(present):
            return []
        whole = np.rint(values[present].astype(np.float64)).clip(-(2**53), 2**53).astype(np.int64)
        levels = np.where(whole == -1, 0, whole & self._mask)
        if self._level is None:  # what is there from the start has no onset
            self._level = self._rest = self._always_high = int(levels[0])
        changes = np.flatnonzero(np.diff(levels, prepend=self._level))
        pairs = zip(present[changes].tolist(), levels[changes].tolist(), strict=True)
        return [(index, code) for index, level in pairs if (code := self._change(first + index, level))]

    def warnings(self, at_end: bool = False) -> Iterator[RunWarning]:
        if hidden := sorted(code for code in self._known if code & self._idle & self._always_high):
            yield RunWarning(
                "trigger_idle",
                f"The trigger channel rests at {self._idle}, not 0, which may hide or alter the codes "
                f"{hidden}. Check the counts, and reset the port to 0 before the first sound.",
            )
        opening = USUAL_COUNT if at_end else LONGEST_OPENING
        if len(self._levels) == 2 and 0 not in self._levels and self._onsets > opening:
            low, high = sorted(self._levels)
            if not self._levels <= self._known:
                yield RunWarning(
                    "trigger_test_signal",
                    f"The trigger channel only alternates between {low} and {high}, which may be a test "
                    "signal and no sounds. Check the trigger cable, or map both codes in [conditions].",
                )
        if self._smeared >= max(USUAL_COUNT, self._onsets / 10):
            yield RunWarning(
                "trigger_smeared",
                "The trigger channel passes through other values on its way to a code, so sounds may "
                "get the wrong condition. Turn off any resampling or filter in the bridge, or use a "
                "marker stream.",
            )

    def _change(self, index: int, level: int) -> int:
        """The code that starts as the line goes to `level`, or 0."""
        before, lasted = self._level or 0, index - self._since
        self._level, self._since = level, index
        self._always_high &= level
        if len(self._levels) < 3:
            self._levels |= {before, level}
        if lasted >= PULSE_S * self._rate:
            self._rest = before
        if before and before != self._rest:
            if level == self._rest:
                self._idle = level or self._idle
                return 0
            if lasted < EDGE_S * self._rate and level & before == level:
                return 0
            self._smeared += lasted <= 2 and level != 0
        self._onsets += level != 0
        return level and self._code(level)

    def _code(self, level: int) -> int:
        """Unused lines may be stuck high, and some ports signal by pulling lines low."""
        readings = [level, level & ~self._always_high]
        if self._rest in ALL_HIGH:
            readings.append(level ^ self._rest)
        plain = level & ~(self._always_high & 0xFF00) if self._always_high >> 8 == 0xFF else level
        return next((code for code in readings if code in self._known), plain)
