"""When each frame leaves the device, on LSL's clock, and where the stream broke."""

from collections import deque
from statistics import median
from typing import NamedTuple

_MEMORY_BLOCKS = 100
_RECENT_BLOCKS = 5
_SMALLEST_STEP_S = 0.001
_LONGEST_LATENCY_S = 3.0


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
    """Every tick implies a time for frame 0. Their median is the clock, and a step in them is a glitch."""

    def __init__(self, sample_rate: int, latency_s: float) -> None:
        self.is_reported = True  # whether the driver's DAC times are usable
        self._rate = sample_rate
        self._latency_s = latency_s
        self._clock_gaps_s: deque[float] = deque(maxlen=_MEMORY_BLOCKS)
        self._origins_s: deque[float] = deque(maxlen=_MEMORY_BLOCKS)
        self._recent: deque[tuple[int, float]] = deque(maxlen=_RECENT_BLOCKS)
        self._origin_s = 0.0
        self.scatter_s = 0.0

    @property
    def is_settled(self) -> bool:
        return len(self._origins_s) >= _MEMORY_BLOCKS // 2

    def time_s(self, frame: int) -> float:
        return self._origin_s + frame / self._rate

    def observe(self, tick: Tick) -> Glitch | None:
        heard_s = self._heard_s(tick)
        origin_s = heard_s - tick.frame / self._rate
        self._recent.append((tick.frame, origin_s))
        glitch = None
        # Some drivers never set the flag, but a block asked for after its time has come is late for sure.
        if self._origins_s and (tick.underflow or tick.now_s > self.time_s(tick.frame)):
            glitch = Glitch(min(self.time_s(tick.frame), tick.now_s), heard_s)
            self._recent.clear()
        elif len(self._recent) == _RECENT_BLOCKS and self._has_stepped():
            # The step may be as old as the sound that was in the buffer when the driver told of it.
            start_s = min(self.time_s(self._recent[0][0]), tick.now_s)
            glitch = Glitch(start_s, max(heard_s, self.time_s(tick.frame)))
            self._recent.clear()
        if glitch:
            self._origins_s.clear()
        self._origins_s.append(origin_s)
        self._origin_s = median(self._origins_s)
        if self.is_settled:
            self.scatter_s = median(abs(one - self._origin_s) for one in self._origins_s)
        return glitch

    def _has_stepped(self) -> bool:
        limit_s = max(_SMALLEST_STEP_S, 4 * self.scatter_s)
        errors_s = [origin_s - self._origin_s for _, origin_s in self._recent]
        return min(errors_s) > limit_s or max(errors_s) < -limit_s

    def _heard_s(self, tick: Tick) -> float:
        ahead_s = tick.dac_s - tick.current_s
        self.is_reported = 0 < ahead_s < _LONGEST_LATENCY_S or (self.is_reported and not self.is_settled)
        if not 0 < ahead_s < _LONGEST_LATENCY_S:
            return tick.now_s + self._latency_s
        if tick.current_s == 0:  # a driver with no clock of its own
            return tick.now_s + ahead_s
        # A callback can only read LSL's clock late, so the smallest gap between the clocks is the true one.
        self._clock_gaps_s.append(tick.now_s - tick.current_s)
        return tick.dac_s + min(self._clock_gaps_s)
