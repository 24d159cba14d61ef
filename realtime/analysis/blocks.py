"""Recognises the standards that open a block, which are left out of the average."""

import math

from realtime.settings import STANDARD, AnalysisSettings


class BlockOpening:
    """A block begins at the first sound and after each silence; its first deviant ends the opening."""

    def __init__(self, analysis: AnalysisSettings) -> None:
        self._analysis = analysis
        self._last_time_s = -math.inf
        self._left = 0

    def skips(self, time_s: float, condition: str) -> bool:
        if abs(time_s - self._last_time_s) > self._analysis.block_gap_s:
            self._left = self._analysis.skip_standards
        self._last_time_s = time_s
        skipped = condition == STANDARD and self._left > 0
        self._left = self._left - 1 if skipped else 0
        return skipped
