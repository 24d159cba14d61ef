"""Finds the sample that belongs to a moment, from the samples' own jittery time stamps."""

from bisect import bisect_left
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from realtime.dsp.ring import Ring
from realtime.intake.breaks import EXACT_S, quantile
from realtime.signals import Wave

FIT_BEFORE_S = 3.0
FIT_AFTER_S = 0.5


class Miss(StrEnum):
    """Why a sound has no epoch."""

    INCOMPLETE = "incomplete"
    GAP = "gap"
    LATE = "late"
    CLOCK = "clock"
    UNDERRUN = "underrun"


@dataclass
class Segment:
    """An unbroken run of samples. `stop` is None while it is still growing."""

    start: int
    first_s: float
    last_s: float
    stop: int | None = None

    def holds(self, index: int) -> bool:
        return self.start <= index and (self.stop is None or index < self.stop)


@dataclass(frozen=True)
class Place:
    index: int
    segment: Segment


class Timeline:
    """The stamps of the last `capacity` samples. No answer depends on how they were cut into chunks."""

    def __init__(self, sample_rate: float, capacity: int) -> None:
        self._rate = float(sample_rate)
        self._before, self._after = round(FIT_BEFORE_S * sample_rate), round(FIT_AFTER_S * sample_rate)
        self._stamps = Ring(capacity + self._before, 1, np.float64)
        self._highest = Ring(
            capacity + self._before, 1, np.float64
        )  # the stamp so far, which can be searched
        self._steady_s = np.arange(self._before + self._after) / self._rate
        self._segments: list[Segment] = []
        self.first_s = self.latest_s = np.nan

    def extend(self, stamps_s: Wave) -> Segment:
        """Append stamps that have no break among them. Returns the segment that they joined."""
        if not self._segments or self._segments[-1].stop is not None:
            self.first_s = np.fmin(self.first_s, stamps_s[0])
            self._segments = [old for old in self._segments if (old.stop or 0) > self._stamps.start]
            self._segments.append(Segment(self._stamps.stop, stamps_s[0], stamps_s[0]))
        segment = self._segments[-1]
        highest_s = np.maximum.accumulate(np.maximum(stamps_s, segment.last_s))
        self._stamps.write(stamps_s[:, None])
        self._highest.write(highest_s[:, None])
        segment.last_s, self.latest_s = highest_s.item(-1), stamps_s.item(-1)
        return segment

    def close_segment(self) -> None:
        if self._segments:
            self._segments[-1].stop = self._stamps.stop

    def locate(self, time_s: float, offset_samples: float = 0.0) -> Place | Miss | None:
        """The sample nearest `time_s`, or why there is none, or None while it is too early to say.

        The offset is counted on from there, and may lead out of the segment but never into another.
        """
        if not self._segments:
            return None
        current = self._segments[-1]
        earlier = [old for old in self._segments[:-1] if (old.stop or 0) > self._stamps.start]
        holders = [old for old in earlier if old.first_s <= time_s <= old.last_s]
        if len(holders) + (time_s >= current.first_s) > 1:
            return Miss.CLOCK
        if time_s > current.last_s:
            return None
        if time_s < current.first_s and not holders:
            if time_s > self._segments[0].first_s:
                return Miss.GAP
            return Miss.LATE if self._segments[0].start else Miss.INCOMPLETE
        segment, time_s = holders[0] if holders else current, float(time_s)
        oldest = max(segment.start, self._stamps.start)
        stop = segment.stop or self._stamps.stop
        near = bisect_left(range(stop), time_s, oldest, key=self._highest.value_at)
        first = max(segment.start, near - self._before)
        if first < oldest:
            return Miss.LATE
        if segment.stop is None and near + self._after > stop:
            return None
        stamps_s = self._stamps.read(first, min(stop, near + self._after))[:, 0]
        lags_s = stamps_s - time_s - self._steady_s[: len(stamps_s)]
        return Place(first + round(self._fitted_index(lags_s) + offset_samples), segment)

    def _fitted_index(self, lags_s: Wave) -> float:
        """Where a line through the medians of the two halves of the stamps meets the moment."""
        if lags_s.max() - lags_s.min() < EXACT_S and abs(lags_s[0] * self._rate % 1 - 0.5) > 1e-3:
            return float(-lags_s[0] * self._rate)  # as in most files; a tie goes the fit's way
        half = len(lags_s) // 2
        if half < self._after:
            return float(-np.median(lags_s) * self._rate)
        early_s, late_s = quantile(lags_s[:half]), quantile(lags_s[half : 2 * half])
        drift_s = (late_s - early_s) / half
        return float((drift_s * (half - 1) / 2 - early_s) / (1 / self._rate + drift_s))
