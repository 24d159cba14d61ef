"""Chooses the stretches to measure as the EEG comes in: running windows, and the trials of each level."""

from typing import NamedTuple

import numpy as np

from realtime.epochs.continuous import Continuous
from realtime.intake.layout.montage import Montage
from realtime.intake.markers import marker_code
from realtime.intake.timeline import Place, Segment
from realtime.rhythms.energy import BANDS_HZ, LEVELS
from realtime.rhythms.means import Cells, Course, region_of
from realtime.rhythms.meter import Meter
from realtime.rhythms.settings import MARGIN_S, WINDOW_S
from realtime.settings import AnalysisSettings
from realtime.signals import Json, Kind

HOP_S = WINDOW_S - 2 * MARGIN_S  # so every moment counts once


class Trial(NamedTuple):
    level: str
    start: int
    stop: int
    segment: Segment


class RhythmWatch:
    def __init__(
        self, continuous: Continuous, montage: Montage, analysis: AnalysisSettings, sample_rate: float
    ) -> None:
        self._raw, self._rate = continuous.raw, sample_rate
        self._meter = Meter(continuous, montage, analysis, sample_rate)
        self._window, self._hop = round(WINDOW_S * sample_rate), round(HOP_S * sample_rate)
        self._next = 0  # the start of the next running window
        self._traced = np.array([montage.analysis])
        self._course = Course(HOP_S)
        scalp = [index for index, channel in enumerate(montage.channels) if channel.kind is not Kind.EOG]
        self._scalp, self._maps_run = np.array(scalp, np.intp), analysis.rhythms
        labels = [montage.labels[index] for index in scalp]
        regions = [region_of(montage.labels[index]) if montage.positions[index] else None for index in scalp]
        self._run = Cells(labels, regions) if analysis.rhythms else Cells([], [])
        self._levels = {marker_code(str(level.code)): level for level in analysis.rhythm_levels}
        self._cells = {level.name: Cells(labels, regions) for level in analysis.rhythm_levels}
        self._waiting: list[Trial] = []

    def keep_up(self, segment: Segment) -> None:
        """Measure what the latest samples, which belong to `segment`, have completed."""
        self._next = max(self._next, segment.start)
        while (stop := self._next + self._window) <= self._raw.stop:
            [traced] = self._meter.measure(self._next, stop, self._traced, level_drift=True)
            self._course.add((self._next + stop) / 2 / self._rate, traced)
            if self._maps_run:
                self._run.add(self._meter.measure(self._next, stop, self._scalp))
            self._next += self._hop
        self._measure_trials()

    def hear(self, marker_text: str, place: Place) -> None:
        if self._levels and (level := self._levels.get(marker_code(marker_text))):
            start_ms, end_ms = level.span_ms
            start = place.index + round(start_ms * self._rate / 1000)
            stop = start + round((end_ms - start_ms) * self._rate / 1000)
            self._waiting.append(Trial(level.name, start, stop, place.segment))
            self._measure_trials()

    def summary(self, *, whole: bool) -> Json:
        brief = {"names": list(LEVELS), "trace": self._course.summary()}
        if not whole:
            return brief
        levels = {name: cells.summary() for name, cells in self._cells.items()}
        return no_rhythms() | brief | self._run.summary() | {"levels": levels}

    def _measure_trials(self) -> None:
        waiting, self._waiting = self._waiting, []
        for trial in waiting:
            level, start, stop, segment = trial
            if start < max(segment.start, self._raw.start) or stop > (segment.stop or stop):
                continue
            if stop > self._raw.stop:
                self._waiting.append(trial)
            else:
                self._cells[level].add(self._meter.measure(start, stop, self._scalp))


def no_rhythms() -> Json:
    """The result's "rhythms" before there is a stream."""
    return {
        "names": list(LEVELS),
        "bands_hz": {name: list(band_hz) for name, band_hz in BANDS_HZ.items()},
        "trace": Course(HOP_S).summary(),
        "electrodes": {},
        "regions": {},
        "levels": {},
    }
