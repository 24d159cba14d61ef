"""Finds the sample that belongs to a moment, from the samples' own jittery time stamps."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from realtime.dsp.kernel import kernel
from realtime.dsp.ring import Ring
from realtime.intake.breaks import quantile
from realtime.signals import Wave

FIT_BEFORE_S = 3.0
FIT_AFTER_S = 0.5
EXACT_STEP_S = 1e-11
# Columns: the stamp, the latest so far, which can be searched, and how many exact steps led up to it.
_STAMP, _LATEST, _EXACT_STEPS = 0, 1, 2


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


@dataclass(frozen=True)
class Place:
    index: int
    segment: Segment


class Timeline:
    """The stamps of the last `capacity` samples. No answer depends on how they were cut into chunks."""

    def __init__(self, sample_rate: float, capacity: int) -> None:
        self._rate = float(sample_rate)
        self._before, self._after = round(FIT_BEFORE_S * sample_rate), round(FIT_AFTER_S * sample_rate)
        self._stamps = Ring(capacity + self._before, 3, np.float64)
        self._segments: list[Segment] = []
        self.first_s = self.latest_s = np.nan

    def extend(self, stamps_s: Wave) -> Segment:
        """Append stamps that have no break among them. Returns the segment that they joined."""
        if not self._segments or self._segments[-1].stop is not None:
            self.first_s = np.fmin(self.first_s, stamps_s[0])
            self._segments = [old for old in self._segments if (old.stop or 0) > self._stamps.start]
            self._segments.append(Segment(self._stamps.stop, stamps_s[0], stamps_s[0]))
        segment = self._segments[-1]
        segment.last_s = _append(self._stamps.rows, self._stamps.stop, stamps_s, segment.last_s, self._rate)
        self._stamps.stop += len(stamps_s)
        self.latest_s = stamps_s.item(-1)
        return segment

    def close_segment(self) -> None:
        if self._segments:
            self._segments[-1].stop = self._stamps.stop

    def samples_until(self, time_s: float, beyond: int) -> int | None:
        """About how many more it takes to locate `time_s` and hold `beyond` samples from there on."""
        ahead = (time_s - self.latest_s) * self._rate + max(beyond, self._after) - 1
        return max(1, math.floor(ahead)) if math.isfinite(ahead) else None

    def locate(self, time_s: float) -> Place | Miss | None:
        """The sample nearest `time_s`, or why there is none, or None while it is too early to say."""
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
        rows, oldest = self._stamps.rows, max(segment.start, self._stamps.start)
        stop = segment.stop or self._stamps.stop
        near = _first_from(rows, oldest, stop, time_s)
        first = max(segment.start, near - self._before)
        if first < oldest:
            return Miss.LATE
        if segment.stop is None and near + self._after > stop:
            return None
        stop = min(stop, near + self._after)
        index = (time_s - rows.item(first % len(rows), _STAMP)) * self._rate
        are_exact = rows.item((stop - 1) % len(rows), _EXACT_STEPS) >= stop - 1 - first  # as in most files
        if not are_exact or abs(index % 1 - 0.5) < 1e-3:  # a tie goes the fit's way, as with any other stamps
            index = self._fitted_index(_lags(rows, first, stop, time_s, self._rate))
        return Place(first + round(index), segment)

    def _fitted_index(self, lags_s: Wave) -> float:
        """Where a line through the medians of the two halves of the stamps meets the moment."""
        half = len(lags_s) // 2
        if half < self._after:
            return float(-np.median(lags_s) * self._rate)
        early_s, late_s = quantile(lags_s[:half]), quantile(lags_s[half : 2 * half])
        drift_s = (late_s - early_s) / half
        return float((drift_s * (half - 1) / 2 - early_s) / (1 / self._rate + drift_s))


@kernel()
def _append(rows: Wave, index: int, stamps_s: Wave, latest_s: float, rate: float) -> float:
    """Write a row for each stamp into the ring's `rows`, from `index` on. Returns the latest stamp."""
    row = index % len(rows)
    previous_s, steps = rows[row - 1, _STAMP], rows[row - 1, _EXACT_STEPS]
    for stamp_s in stamps_s:
        latest_s = stamp_s if stamp_s > latest_s else latest_s
        steps = steps + 1 if abs(stamp_s - previous_s - 1 / rate) < EXACT_STEP_S else 0.0
        rows[row, _STAMP], rows[row, _LATEST], rows[row, _EXACT_STEPS] = stamp_s, latest_s, steps
        previous_s = stamp_s
        row = row + 1 if row + 1 < len(rows) else 0
    return latest_s


@kernel()
def _first_from(rows: Wave, start: int, stop: int, time_s: float) -> int:
    """The first index at which the stamps have reached `time_s`, by bisection."""
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (middle + 1, stop) if rows[middle % len(rows), _LATEST] < time_s else (start, middle)
    return start


@kernel()
def _lags(rows: Wave, start: int, stop: int, time_s: float, rate: float) -> Wave:
    """By how much each stamp is later than in a steady stream whose sample `start` is at `time_s`."""
    lags_s, row = np.empty(stop - start), start % len(rows)
    for step in range(len(lags_s)):
        lags_s[step] = rows[row, _STAMP] - time_s - step / rate
        row = row + 1 if row + 1 < len(rows) else 0
    return lags_s
