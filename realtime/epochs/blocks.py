"""Recognises the standards that open a block, which are left out of the average."""

import math

from realtime.settings import STANDARD, AnalysisSettings


class BlockOpening:
    """A block begins at the first sound and after each silence; its first deviant ends the opening."""

    def __init__(self, analysis: AnalysisSettings) -> None:
        self._analysis = analysis
        self._latest_s = self._opens_s = self._closes_s = -math.inf
        self._left = 0

    def skips(self, time_s: float, condition: str) -> bool:
        """Whether to leave this sound out. Its marker may have been overtaken by later ones."""
        if time_s - self._latest_s > self._analysis.block_gap_s:
            self._opens_s, self._closes_s = time_s - self._analysis.block_gap_s, math.inf
            self._left = self._analysis.skip_standards
        self._latest_s = max(self._latest_s, time_s)
        if not self._opens_s <= time_s < self._closes_s:
            return False
        if condition != STANDARD:
            self._closes_s = time_s
            return False
        self._left -= 1
        return self._left >= 0
