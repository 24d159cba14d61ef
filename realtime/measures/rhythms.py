"""Tsakiraki's wavelet energy and entropy, of the running EEG and of whole trials, by electrode and region."""

import re
from typing import NamedTuple

import numpy as np

from realtime.epochs.continuous import Continuous
from realtime.epochs.trial import Trial
from realtime.intake.montage import Montage
from realtime.intake.positions import scalp_position, site_name
from realtime.intake.stream import Block
from realtime.intake.timeline import Segment
from realtime.measures.energy import BANDS_HZ, LEVELS, N_MEASURES, Meter
from realtime.settings import RHYTHM_MARGIN_S, RHYTHM_WINDOW_S, AnalysisSettings
from realtime.signals import Json, Kind, Wave, marker_code

MOST_BINS = 120
REGIONS = {
    "frontal": ("fp", "af", "f"),
    "central": ("fc", "c"),
    "temporal": ("ft", "t", "tp", "m"),
    "parietal": ("cp", "p"),
    "occipital": ("po", "o", "i"),
}


def region_of(label: str) -> str | None:
    letters = re.sub(r"(z|\d+)$", "", site_name(label)) if scalp_position(label) else None
    return next((region for region, rows in REGIONS.items() if letters in rows), None)


class Cells:
    """As in the paper, shares and entropy are found in each window and then averaged."""

    def __init__(self, labels: list[str], regions: list[str | None]) -> None:
        self._labels, self._regions = labels, regions
        self._sums = np.zeros((len(labels), N_MEASURES))
        self._counts = np.zeros(len(labels), np.int64)

    def include(self, measures: Wave) -> None:
        """Shape (n_electrodes, N_MEASURES), with NaN for an electrode that was not clean."""
        is_clean = np.isfinite(measures).all(axis=1)
        self._sums[is_clean] += measures[is_clean]
        self._counts += is_clean

    def summary(self) -> Json:
        members = {name: [at for at, one in enumerate(self._regions) if one == name] for name in REGIONS}
        return {
            "electrodes": {label: self._cell([index]) for index, label in enumerate(self._labels)},
            "regions": {name: self._cell(indices) for name, indices in members.items() if indices},
        }

    def _cell(self, electrodes: list[int]) -> Json:
        windows = int(self._counts[electrodes].sum())
        *shares, entropy = _rounded(self._sums[electrodes].sum(axis=0), windows)
        return {"energy": dict(zip(LEVELS, shares, strict=True)), "entropy": entropy, "windows": windows}


class RhythmTrace:
    """The whole run in equal bins, which merge in pairs when there are too many."""

    def __init__(self, bin_s: float) -> None:
        self._bin_s, self._length = bin_s, 0
        self._sums = np.zeros((MOST_BINS, N_MEASURES + 1))  # the last column counts the windows
        self._summary: Json | None = None

    def include(self, time_s: float, measures: Wave) -> None:
        self._summary = None
        while time_s >= MOST_BINS * self._bin_s:
            merged = self._sums[::2] + self._sums[1::2]
            self._sums = np.concatenate((merged, np.zeros_like(merged)))
            self._bin_s *= 2
        self._length = int(time_s / self._bin_s) + 1
        if np.isfinite(measures).all():
            self._sums[self._length - 1] += (*measures, 1)

    def summary(self) -> Json:
        self._summary = self._summary or self._summarised()
        return self._summary

    def _summarised(self) -> Json:
        sums, counts = np.hsplit(self._sums[: self._length], [-1])
        means = (sums / np.maximum(counts, 1)).round(4).astype(object)
        means[counts[:, 0] == 0] = None
        *shares, entropy = means.T.tolist()
        return {
            "time_s": ((np.arange(self._length) + 0.5) * self._bin_s).tolist(),
            "energy": dict(zip(LEVELS, shares, strict=True)),
            "entropy": entropy,
        }


def _rounded(sums: Wave, count: int) -> list[float | None]:
    return [round(total / count, 4) if count else None for total in sums.tolist()]


HOP_S = RHYTHM_WINDOW_S - 2 * RHYTHM_MARGIN_S  # so every moment counts once


class LevelTrial(NamedTuple):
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
        self._window, self._hop = round(RHYTHM_WINDOW_S * sample_rate), round(HOP_S * sample_rate)
        self._next = 0  # the start of the next running window
        self._traced = np.array([montage.analysis])
        self._course = RhythmTrace(HOP_S)
        scalp = [
            index
            for index, channel in enumerate(montage.channels)
            if channel.kind not in (Kind.EOG, Kind.CLUSTER)
        ]
        self._scalp, self._maps_run = np.array(scalp, np.intp), analysis.rhythms
        labels = [montage.labels[index] for index in scalp]
        regions = [region_of(montage.labels[index]) if montage.positions[index] else None for index in scalp]
        self._run = Cells(labels, regions) if analysis.rhythms else Cells([], [])
        self._levels = {marker_code(str(level.code)): level for level in analysis.rhythm_levels}
        self._cells = {level.name: Cells(labels, regions) for level in analysis.rhythm_levels}
        self._waiting: list[LevelTrial] = []

    def follow(self, block: Block) -> None:
        """Measure what the latest samples have completed."""
        if block.segment:
            self._next = max(self._next, block.segment.start)
        while (stop := self._next + self._window) <= self._raw.stop:
            [traced] = self._meter.measure(self._next, stop, self._traced, level_drift=True)
            self._course.include((self._next + stop) / 2 / self._rate, traced)
            if self._maps_run:
                self._run.include(self._meter.measure(self._next, stop, self._scalp))
            self._next += self._hop
        self._measure_trials()

    def hear(self, trial: Trial) -> None:
        if (level := self._levels.get(marker_code(trial.onset.text))) and (place := trial.place):
            start_ms, end_ms = level.span_ms
            start = place.index + round(start_ms * self._rate / 1000)
            stop = start + round((end_ms - start_ms) * self._rate / 1000)
            self._waiting.append(LevelTrial(level.name, start, stop, place.segment))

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
                self._cells[level].include(self._meter.measure(start, stop, self._scalp))


def no_rhythms() -> Json:
    """The result's "rhythms" before there is a stream."""
    return {
        "names": list(LEVELS),
        "bands_hz": {name: list(band_hz) for name, band_hz in BANDS_HZ.items()},
        "trace": RhythmTrace(HOP_S).summary(),
        "electrodes": {},
        "regions": {},
        "levels": {},
    }
