"""The samples of an epoch, relative to the sound's onset."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mmnbase.problems import InputError
from realtime.dsp.peaks import Peak, extreme_peak, within
from realtime.dsp.split import Split
from realtime.settings import AnalysisSettings
from realtime.signals import Rows, Wave


class Grid:
    def __init__(self, sample_rate: float, analysis: AnalysisSettings) -> None:
        self.sample_rate, self.analysis = sample_rate, analysis
        self.first, last = (round(edge_ms * sample_rate / 1000) for edge_ms in analysis.epoch_ms)
        self.stop = last + 1
        self.length = self.stop - self.first
        self.times_ms = np.arange(self.first, self.stop) * 1000 / sample_rate
        self.sign = analysis.sign
        self.baseline = slice(0, -self.first)
        self.window = within(self.times_ms, analysis.window_ms)
        if self.first == 0 or self.window.start == self.window.stop:
            raise InputError(
                f"At {sample_rate:g} Hz the baseline of analysis.epoch_ms {list(analysis.epoch_ms)} or "
                f"analysis.window_ms {list(analysis.window_ms)} holds no sample. Both are in milliseconds: "
                "widen them."
            )

    def peak(self, wave_uv: Wave) -> Peak:
        return extreme_peak(wave_uv[self.window], self.times_ms[self.window], self.sign)


@dataclass(frozen=True)
class Epoch:
    """Referenced and baseline-corrected."""

    channels_uv: Split  # (n_times, n_channels)
    cut_smooths: Callable[[], Rows]
    usable: NDArray[np.bool_]  # (n_channels,)

    @cached_property
    def smooths_uv(self) -> Rows:
        """Shape (n_times, n_streamed_methods), of the analysis channel. Ask before more samples come."""
        return self.cut_smooths()
