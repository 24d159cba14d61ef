"""When each frame leaves the device, on LSL's clock, and where the stream broke."""

from collections import deque
from statistics import median
from typing import NamedTuple

_MEMORY_BLOCKS = 100
_RECENT_BLOCKS = 5
_SMALLEST_STEP_S = 0.001
_LONGEST_LATENCY_S = 3.0
_STRAY_SHARE = 0.05  # of times that are too early, as the thread was held up between clock and queue


class Tick(NamedTuple):
    """What one audio callback knew about the first frame of its block."""

    frame: int
    now_s: float  # LSL's clock
    current_s: float  # this and the next are on PortAudio's clock
    dac_s: float
    underflow: bool


class Glitch(NamedTuple):
    start_s: float
    end_s: float


class DacClock:
    """Every tick implies a time for frame 0. Their median is the clock, and a shift in them is a glitch.

    WASAPI adds the frames still queued to the present time, but takes them from the queue `step_s` at once.
    Its times are thus late by anything up to a step, and the earliest of them are the clock.
    """

    def __init__(self, sample_rate: int, latency_s: float, step_s: float = 0) -> None:
        self.is_reported = True  # whether the driver's DAC times are usable
        self.scatter_s: float | None = None  # of those times; known once the clock has settled
        self._rate = sample_rate
        self._latency_s = latency_s
        self._step_s = step_s
        self._clock_gaps_s: deque[float] = deque(maxlen=_MEMORY_BLOCKS)
        self._frames: deque[int] = deque(maxlen=_MEMORY_BLOCKS)
        self._origins_s: deque[float] = deque(maxlen=_MEMORY_BLOCKS)
        self._origin_s = 0.0

    def time_s(self, frame: int) -> float:
        return self._origin_s + frame / self._rate

    def inexactness(self) -> str | None:
        """What the driver does that puts markers off by over a millisecond, and by how much."""
        if not self.is_reported or self.scatter_s is None:
            return (
                "does not say when sound leaves it, so markers may be off by as much as its buffer, "
                f"{1000 * self._latency_s:.0f} ms, or more"
            )
        if self._step_s:
            return (
                f"tells the time in steps of {1000 * self._step_s:.0f} ms, so markers may wander by that "
                "much, on top of a delay that it does not report"
            )
        if self.scatter_s > _SMALLEST_STEP_S:
            return (
                f"gives times that stray by {1000 * self.scatter_s:.1f} ms or more half of the time, "
                "so markers may be off by several times that"
            )
        return None

    def observe(self, tick: Tick) -> Glitch | None:
        heard_s = self._heard_s(tick)
        glitch = None
        if (frame := self._first_doubtful_frame(tick)) is not None:
            # What was in the buffer when the driver told of it is in doubt too.
            glitch = Glitch(self.time_s(frame) - self._latency_s, max(heard_s, tick.now_s))
            self._frames.clear()
            self._origins_s.clear()
        self._frames.append(tick.frame)
        self._origins_s.append(heard_s - tick.frame / self._rate)
        if self._step_s:
            self._origin_s = sorted(self._origins_s)[int(_STRAY_SHARE * len(self._origins_s))]
        else:
            self._origin_s = median(self._origins_s)
        if len(self._origins_s) == _MEMORY_BLOCKS:
            self.scatter_s = median(abs(one - self._origin_s) for one in self._origins_s)
        return glitch

    def _first_doubtful_frame(self, tick: Tick) -> int | None:
        if not self._origins_s:
            return None
        # Some drivers never set the flag, but a block asked for after its time has come is late for sure.
        if tick.underflow or tick.now_s > self.time_s(tick.frame):
            return tick.frame
        if len(self._origins_s) < 2 * _RECENT_BLOCKS:
            return None
        origins_s = list(self._origins_s)
        oldest_s, newest_s = origins_s[:_RECENT_BLOCKS], origins_s[-_RECENT_BLOCKS:]
        if self._step_s:
            has_shifted = abs(median(newest_s) - self._origin_s) > self._step_s + _SMALLEST_STEP_S
            return self._frames[-_RECENT_BLOCKS] if has_shifted else None
        if self.scatter_s is None:
            return None
        limit_s = max(_SMALLEST_STEP_S, 4 * self.scatter_s)
        if min(newest_s) - self._origin_s > limit_s or self._origin_s - max(newest_s) > limit_s:
            return self._frames[-_RECENT_BLOCKS]
        # After an underrun PulseAudio's times can slide away for seconds, faster than any crystal drifts.
        if min(newest_s) - max(oldest_s) > limit_s or min(oldest_s) - max(newest_s) > limit_s:
            return self._frames[0]
        return None

    def _heard_s(self, tick: Tick) -> float:
        ahead_s = tick.dac_s - tick.current_s
        has_run_dry = self._step_s > 0 and ahead_s == 0
        self.is_reported = has_run_dry or 0 < ahead_s < _LONGEST_LATENCY_S
        if not self.is_reported:
            return tick.now_s + self._latency_s
        if tick.current_s == 0:  # a driver with no clock of its own
            return tick.now_s + ahead_s
        # A callback can only read LSL's clock late, so the smallest gap between the clocks is the true one.
        self._clock_gaps_s.append(tick.now_s - tick.current_s)
        return tick.dac_s + min(self._clock_gaps_s)
