"""Turns a trigger channel into the onsets of codes."""

import math
import operator
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmnbase.problems import RunWarning
from realtime.intake.lines import Buttons, Settler
from realtime.intake.sounds import LONGEST_OPENING, USUAL_COUNT
from realtime.settings import EngineSettings
from realtime.signals import marker_code

PULSE_S = 0.25  # a level that lasts longer is the line at rest, or a code held until the next
EDGE_S = 0.05  # bits that drop this soon after a code are that code ending
SKEW_S = 0.0005  # the lines of one code change within this, or within a sample
PORT = 0xFF  # the lines above may be a response box's


class TriggerDecoder:
    """A code starts where the channel changes to it, be it a pulse or a held level.

    Zero and −1 are idle, and so is any level that the line rests at and returns to after a pulse.
    Bits outside `stream.trigger_mask` are the amplifier's status. An onset is told at most `lag` samples
    after it happened.
    """

    def __init__(self, sample_rate: float, settings: EngineSettings | None = None) -> None:
        settings = settings or EngineSettings()
        self._mask, self._rate = settings.stream.trigger_mask, sample_rate
        codes = (marker_code(str(code)) for codes in settings.conditions.values() for code in codes)
        self._known = {int(code) for code in codes if code.isdecimal()}
        self._code_lines = reduce(operator.or_, self._known, 0)
        spare = self._mask & ~(self._code_lines | PORT)
        self._all_high = (PORT, 0xFFFF, 0xFFFF & ~spare)
        self._settler = Settler(max(1, round(SKEW_S * sample_rate)), spare)
        self._buttons = Buttons(spare, self._known, round(PULSE_S * sample_rate))
        self.lag = self._settler.lag + self._buttons.patience
        self._count = 0
        self._last_value = math.nan
        self._latest: int | None = None  # the level of the last sample
        self._level = self._before = 0  # less the buttons
        self._since = self._rest = self._always_high = 0
        self._idle = 0  # the last level, other than 0, that a pulse returned to
        self._onsets = self._smeared = 0
        self._overlaid = 0  # lines that were high before, during and after a known code, and hid it
        self._levels: set[int] = set()  # the first three

    def onsets(self, values: NDArray[Any]) -> list[tuple[int, int]]:
        """(index, code) of each onset that the channel's next `values`, shape (n_samples,), make certain.

        A negative index lies in earlier values.
        """
        first, self._count = self._count, self._count + len(values)
        settled = self._settler.settled(self._changes(values, first), self._count)
        steps = self._buttons.without(settled, self._settler.certain_until(self._count))
        codes = ((index, self._change(index, level) or pressed) for index, level, pressed in steps)
        return [(index - first, code) for index, code in codes if code]

    def _changes(self, values: NDArray[Any], first: int) -> list[tuple[int, int]]:
        if (values == self._last_value).all():
            return []
        self._last_value = values[-1]
        present = np.flatnonzero(np.isfinite(values))  # a missing sample ends no code, and starts none
        if not len(present):
            return []
        whole = np.rint(values[present].astype(np.float64)).clip(-(2**53), 2**53).astype(np.int64)
        levels = np.where(whole == -1, 0, whole & self._mask)
        if self._latest is None:  # what is there from the start has no onset
            self._latest = self._settler.level = int(levels[0])
            self._level = self._rest = self._always_high = self._buttons.start(self._latest)
        changes = np.flatnonzero(np.diff(levels, prepend=self._latest))
        self._latest = int(levels[-1])
        return list(zip((first + present[changes]).tolist(), levels[changes].tolist(), strict=True))

    def warnings(self, at_end: bool = False) -> Iterator[RunWarning]:
        if hidden := sorted(code for code in self._known if code & self._idle & self._always_high):
            yield RunWarning(
                "trigger_idle",
                f"The trigger channel rests at {self._idle}, not 0, which may hide or alter the codes "
                f"{hidden}. Check the counts, and reset the port to 0 before the first sound.",
            )
        if self._overlaid:
            yield RunWarning(
                "trigger_overlaid",
                f"Some codes came while the trigger channel stood at {self._overlaid}, as from a held "
                "button, so their trials are lost. If those lines carry no sounds, set "
                f"stream.trigger_mask = {self._mask & ~self._overlaid}.",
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
        earlier, before, lasted = self._before, self._level, index - self._since
        if level == before:
            return 0
        self._before, self._level, self._since = before, level, index
        is_pulse_on_top = level == earlier and before & level == level and lasted < EDGE_S * self._rate
        if is_pulse_on_top and before ^ level in self._known and self._code(before) not in self._known:
            self._overlaid |= level & ~self._code_lines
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
        if self._rest in self._all_high:
            readings.append(level ^ self._rest)
        plain = level & ~(self._always_high & 0xFF00) if self._always_high >> 8 == 0xFF else level
        return next((code for code in readings if code in self._known), plain)
