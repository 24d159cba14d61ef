"""The sound channel, unfiltered, around each marker. Markers are placed as the analysis places them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from realtime.dsp.ring import Ring
from realtime.intake.channels import as_configured
from realtime.intake.montage import choose_montage, find_channel
from realtime.intake.stream import BLOCK_S, Block, Intake
from realtime.intake.timeline import Place
from realtime.settings import AnalysisSettings, EngineSettings
from realtime.signals import Chunk, Kind, Layout, Rows

BEFORE_S, AFTER_S = 0.4, 0.7
MOST_VALUES = 20_000_000  # of sweeps kept: five hours of sounds at 1024 Hz


class Sweeps:
    """The stream's declared delay is applied and `stream.marker_offset_ms` is not, so it can be measured."""

    def __init__(self, layout: Layout, settings: EngineSettings, channel: str) -> None:
        layout = as_configured(layout, settings)
        self._column = column = find_channel(channel, layout.labels, layout.name, "Correct --channel.")
        self.layout, self.channel, rate = layout, layout.labels[column], layout.sample_rate
        self.before, self._after = round(BEFORE_S * rate), round(AFTER_S * rate)
        # The montage is wanted for its trigger channel alone.
        channels = [*layout.channels]
        channels[column] = replace(channels[column], kind=Kind.EEG)
        changes = {
            "stream": settings.stream.model_copy(update={"marker_offset_ms": 0}),
            "analysis": AnalysisSettings(channel=self.channel, channels=[self.channel]),
        }
        settings = settings.model_copy(update=changes)
        montage = choose_montage(replace(layout, channels=tuple(channels), recorded_reference=None), settings)
        capacity = round((settings.stream.late_marker_s + BLOCK_S + BEFORE_S + 2 * AFTER_S) * rate)
        self._signal = Ring(capacity, 1, np.float64)
        self.intake = Intake(layout, montage, settings, capacity, self._after)
        self.times_s: list[float] = []
        self.values: list[Rows] = []

    @property
    def is_full(self) -> bool:
        return len(self.values) * (self.before + self._after) >= MOST_VALUES

    def push(self, chunk: Chunk) -> None:
        self._take(self.intake.blocks(chunk))

    def finish(self) -> None:
        self._take(self.intake.last_blocks())

    def _take(self, blocks: Iterator[Block]) -> None:
        for block in blocks:
            if len(block.samples):
                self._signal.write(block.samples[:, [self._column]])
            for sound, _ in self.intake.due_sounds():
                if isinstance(sound.place, Place) and not self.intake.underruns.spoil(sound.time_s):
                    self._cut(sound.place, sound.steady_s)

    def _cut(self, place: Place, time_s: float) -> None:
        start, stop = place.index - self.before, place.index + self._after
        if place.segment.holds(start) and place.segment.holds(stop - 1) and start >= self._signal.start:
            values = self._signal.read(start, stop)[:, 0]
            if np.isfinite(values).all() and not self.is_full:
                self.times_s.append(time_s)
                self.values.append((values - values[0]).astype(np.float32))
