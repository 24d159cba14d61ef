"""One sound and its EEG, as every listener gets it."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from mmnbase.problems import InputError
from realtime.dsp.peaks import Peak, extreme_peak, within
from realtime.intake.sounds import Onset
from realtime.intake.timeline import Miss, Place
from realtime.settings import AnalysisSettings
from realtime.signals import Mask, Rows, Wave


class Grid:
    def __init__(self, sample_rate: float, analysis: AnalysisSettings) -> None:
        self.sample_rate, self.analysis = sample_rate, analysis
        self.first, last = (round(edge_ms * sample_rate / 1000) for edge_ms in analysis.epoch_ms)
        self.stop = last + 1
        self.length = self.stop - self.first
        self.times_ms = np.arange(self.first, self.stop) * 1000 / sample_rate
        self.baseline = slice(0, -self.first)
        self.window = within(self.times_ms, analysis.window_ms)
        if self.first == 0 or self.window.start == self.window.stop:
            raise InputError(
                f"At {sample_rate:g} Hz the baseline of analysis.epoch_ms {list(analysis.epoch_ms)} or "
                f"analysis.window_ms {list(analysis.window_ms)} holds no sample. Both are in milliseconds: "
                "widen them."
            )

    def sign_in(self, wave_uv: Wave) -> int:
        """The sign that is sought. Where either will do, that of the wave's furthest point in the window."""
        if self.analysis.polarity != "either":
            return self.analysis.sign
        inside_uv = wave_uv[self.window]
        return 1 if inside_uv.max() > -inside_uv.min() else -1

    def peak(self, wave_uv: Wave) -> Peak:
        return extreme_peak(wave_uv[self.window], self.times_ms[self.window], self.sign_in(wave_uv))


class Fault(StrEnum):
    """Why an epoch is rejected."""

    AMPLITUDE = "amplitude"
    MISSING = "missing"


@dataclass(frozen=True)
class Epoch:
    """Filtered, referenced and less its baseline."""

    channels_uv: Rows  # (n_times, n_channels)
    smooths_uv: Rows  # (n_times, n_streamed_methods), of the analysis channel
    usable: Mask  # (n_channels,)
    needed_correction: bool = False  # without blink correction it would have been rejected


@dataclass(frozen=True)
class Trial:
    """A sound whose EEG is in, or never will be."""

    onset: Onset
    outcome: Epoch | Fault | Miss
    is_skipped: bool  # as one of the standards that open a block
    settled_s: float  # the signal that it took to settle the sounds so far
    recorded_uv: Rows | None = None  # a whole epoch, even if rejected: filtered, and nothing else

    @property
    def condition(self) -> str:
        return self.onset.condition

    @property
    def place(self) -> Place | None:
        """Where it lies in the signal, if its epoch is whole and it was played without a glitch."""
        place = self.onset.place
        return place if isinstance(place, Place) and not isinstance(self.outcome, Miss) else None
