"""An epoch that still lacks part of its look-ahead, which bounds the peaks of the finished one."""

from typing import NamedTuple

import numpy as np

from realtime.dsp.epochs import Indices, Rows, largest_magnitudes, less_reference
from realtime.dsp.kernel import kernel
from realtime.dsp.split import Split
from realtime.signals import Wave

ROUNDING = 1e-4  # of every term, far more than single precision loses


class Finished(NamedTuple):
    referenced: Split
    least_recorded_peaks_uv: Wave
    most_peaks_uv: Wave


class Draft:
    def __init__(self, recorded: Split, reference: Indices) -> None:
        self._recorded, self._reference = recorded, reference
        self._referenced = recorded.less_reference(reference)
        self._peaks_uv = recorded.peaks, self._referenced.peaks
        self._heights = largest_magnitudes(recorded.shapes)

    def is_of(self, recorded: Split) -> bool:
        return recorded.body is self._recorded.body

    def finished(self, recorded: Split) -> Finished:
        """With no pass over the epoch's values."""
        recorded_peaks_uv, peaks_uv = self._peaks_uv
        referenced = recorded
        recorded_slack_uv = slack_uv = _slack(
            recorded_peaks_uv, self._heights, self._recorded.amounts, recorded.amounts
        )
        if len(self._reference):
            amounts = less_reference(recorded.amounts, self._reference)
            referenced = Split(self._referenced.body, recorded.shapes, amounts)
            slack_uv = _slack(peaks_uv, self._heights, self._referenced.amounts, amounts)
        return Finished(referenced, recorded_peaks_uv - recorded_slack_uv, peaks_uv + slack_uv)


@kernel()
def _slack(peaks: Wave, heights: Wave, earlier: Rows, amounts: Rows) -> Wave:
    """The most by which each peak can move, when shapes of these `heights` go from `earlier` to `amounts`."""
    slack = np.empty(len(peaks))
    for channel in range(len(peaks)):
        slack[channel] = ROUNDING * peaks[channel]
        for shape in range(len(heights)):
            before, after = earlier[shape, channel], amounts[shape, channel]
            slack[channel] += heights[shape] * (abs(after - before) + ROUNDING * abs(before))
    return slack * (1 + ROUNDING)
