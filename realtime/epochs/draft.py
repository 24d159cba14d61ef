"""An epoch that lacks only its late samples, which bounds the peaks of the finished one."""

from typing import NamedTuple

import numpy as np

from realtime.dsp.epochs import largest_magnitudes, less_reference
from realtime.dsp.kernel import kernel
from realtime.dsp.split import Split
from realtime.signals import Indices, Rows, Wave

ROUNDING = 1e-4  # of every term, far more than single precision loses


class Finished(NamedTuple):
    referenced: Split
    least_recorded_peaks_uv: Wave
    most_peaks_uv: Wave


class Draft:
    def __init__(self, recorded: Split, reference: Indices) -> None:
        self._recorded_uv, self._reference = recorded.body, reference
        self.referenced_uv = recorded.less_reference(reference).body
        self._recorded_peaks_uv = largest_magnitudes(recorded.body)
        self._peaks_uv = largest_magnitudes(self.referenced_uv) if len(reference) else self._recorded_peaks_uv
        self._heights = largest_magnitudes(recorded.shapes)
        self._least_uv, self._most_uv = np.empty((2, len(self._peaks_uv)))

    def is_of(self, recorded: Split) -> bool:
        return recorded.body is self._recorded_uv

    def finished(self, recorded: Split) -> Finished:
        """With no pass over the epoch's values. The next call overwrites the bounds."""
        referenced = recorded
        if len(self._reference):
            amounts = less_reference(recorded.amounts, self._reference)
            referenced = Split(self.referenced_uv, recorded.shapes, amounts)
        _furthest(self._recorded_peaks_uv, self._heights, recorded.amounts, -1, self._least_uv)
        _furthest(self._peaks_uv, self._heights, referenced.amounts, 1, self._most_uv)
        return Finished(referenced, self._least_uv, self._most_uv)


@kernel()
def _furthest(peaks: Wave, heights: Wave, amounts: Rows, sign: int, moved: Wave) -> None:
    """Where each peak gets to, if these `amounts` of shapes of these `heights` all push it toward `sign`."""
    for channel in range(len(peaks)):
        moved[channel] = peaks[channel] * (1 + sign * ROUNDING)
    for shape in range(len(heights)):
        for channel in range(len(peaks)):
            moved[channel] += sign * (1 + ROUNDING) * heights[shape] * abs(amounts[shape, channel])
