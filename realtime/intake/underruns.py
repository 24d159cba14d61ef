"""The glitches that the player reports, and the sounds that they spoil."""

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterator

MARGIN_S = 0.25


class Underruns:
    def __init__(self, epoch_ms: tuple[float, float]) -> None:
        self._before_s, self._after_s = MARGIN_S - epoch_ms[0] / 1000, MARGIN_S + epoch_ms[1] / 1000
        self._times_s: list[float] = []
        self._passed_s: deque[float] = deque(maxlen=256)
        self._spoiled = 0
        self._overlooked_s: set[float] = set()

    def add(self, time_s: float) -> None:
        if math.isfinite(time_s):
            insort(self._times_s, time_s)
            self._overlooked_s.update(
                onset_s for onset_s in self._passed_s if -self._before_s <= time_s - onset_s <= self._after_s
            )

    def spoil(self, onset_s: float) -> bool:
        """Whether a glitch lies in or near this sound's epoch. Ask once for each sound."""
        next_one = bisect_left(self._times_s, onset_s - self._before_s)
        if next_one < len(self._times_s) and self._times_s[next_one] <= onset_s + self._after_s:
            self._spoiled += 1
            return True
        self._passed_s.append(onset_s)
        return False

    def warnings(self) -> Iterator[str]:
        if self._spoiled:
            yield (
                f"Audio underruns spoiled {self._spoiled} of the sounds, which are left out. Close other "
                "programs, or give the sound a longer buffer (sound.buffer_ms)."
            )
        if self._overlooked_s:
            yield (
                f"An audio underrun was reported too late to reject {len(self._overlooked_s)} of the trials "
                "near it, which stay in the averages."
            )
