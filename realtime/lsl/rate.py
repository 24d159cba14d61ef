"""The sampling rate that a stream's time stamps show."""

from collections import deque

from realtime.intake.breaks import BREAK_S
from realtime.signals import Wave

_SPAN_S = 30


class RateMeter:
    """Samples per second of the sender's clock, over the last half minute without a break."""

    def __init__(self) -> None:
        self.samples = 0
        self._last_s = 0.0
        self._marks: deque[tuple[int, float]] = deque(maxlen=_SPAN_S)  # (samples, stamp), a second apart

    def add(self, stamps_s: Wave) -> None:
        if not len(stamps_s):
            return
        first_s, last_s = stamps_s.item(0), stamps_s.item(-1)
        if abs(first_s - self._last_s) > BREAK_S or abs(last_s - first_s) > 1:
            self._marks.clear()
        self.samples += len(stamps_s)
        self._last_s = last_s
        if not self._marks or self._last_s >= self._marks[-1][1] + 1:
            self._marks.append((self.samples, self._last_s))

    @property
    def rate_hz(self) -> float | None:
        if len(self._marks) < 3:
            return None
        (first, first_s), (last, last_s) = self._marks[0], self._marks[-1]
        return (last - first) / (last_s - first_s)
