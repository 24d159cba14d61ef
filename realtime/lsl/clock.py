"""What a stream's stamps show: the way onto this computer's LSL clock, and the true sampling rate."""

import math
from collections import deque
from enum import Enum, auto

import numpy as np

from mmnbase.problems import RunWarning
from realtime.intake.breaks import BREAK_S
from realtime.signals import FAR_S, WILD_S, Wave

JUMP_S = 2.0
_PROMPT_S = 0.5  # a stream that arrives this near its stamps for JUMP_S is running in real time
_SAME_CLOCK_S = 0.01
_DRIFT = 1e-4  # the most that two quartz clocks part, in seconds a second

_SPAN_S = 30


class Basis(Enum):
    LSL = auto()
    UNIX = auto()
    ARRIVAL = auto()


class StreamClock:
    """It reads no clock itself. `correct` may be called from another thread than `offset_s`."""

    def __init__(self, name: str, same_host: bool, is_exact: bool = False) -> None:
        """The stamps of a stream that `is_exact` are never doubted, however far they run ahead."""
        self._name, self._same_host, self._is_exact = name, same_host, is_exact
        self.correction_s: float | None = None
        self._basis = Basis.LSL
        self._unix_s = self._arrival_s = 0.0
        self._last_stamp_s = self._last_now_s = math.nan
        self._prompt_since_s = math.inf
        self._warnings: tuple[RunWarning, ...] = ()

    @property
    def needs_arrivals(self) -> bool:
        """Whether the stream is timed by its arrival, or may turn out to be, and so cannot stay queued."""
        return self._basis is Basis.ARRIVAL or math.isnan(self._last_stamp_s)

    def correct(self, correction_s: float) -> None:
        """Take liblsl's estimate. On one computer the truth is 0, and an estimate could only add error."""
        self.correction_s = 0.0 if self._same_host and abs(correction_s) < _SAME_CLOCK_S else correction_s

    def offset_s(self, stamps_s: Wave, now_s: float, unix_now_s: float) -> float:
        """What to add to `stamps_s`, which have just arrived. `now_s` is on LSL's clock."""
        stamp_s = stamps_s.item(-1)
        if not math.isfinite(stamp_s):
            return self._offset_s()
        if self._is_exact:
            self._last_stamp_s = stamp_s
            return self._offset_s()
        if math.isnan(self._last_stamp_s):
            self._choose(float(stamps_s[0]), now_s, unix_now_s, FAR_S)
        elif self._has_jumped(stamps_s, now_s):
            self._warn(
                "clock_jump",
                "has stamps that jumped while its samples kept coming. Check the sender's clock.",
            )
            self._choose(stamp_s, now_s, unix_now_s, JUMP_S)
        elif self._basis is Basis.ARRIVAL:
            self._arrival_s += _DRIFT * (now_s - self._last_now_s)
        # Nothing arrives before it happens, so the quickest delivery is the best estimate.
        self._arrival_s = min(self._arrival_s, now_s - stamp_s)
        is_prompt = abs(now_s - stamp_s - self._offset_s()) < _PROMPT_S
        self._prompt_since_s = min(self._prompt_since_s, now_s) if is_prompt else math.inf
        self._last_stamp_s, self._last_now_s = stamp_s, now_s
        return self._offset_s()

    def warnings(self) -> list[RunWarning]:
        silent = self._warning(
            "no_clock_probes", "does not answer clock probes. Let UDP through the firewall."
        )
        return [*([silent] if self.correction_s is None else []), *self._warnings]

    def _offset_s(self) -> float:
        if self._basis is Basis.LSL:
            return self.correction_s or 0.0
        return self._unix_s if self._basis is Basis.UNIX else self._arrival_s

    def _has_jumped(self, stamps_s: Wave, now_s: float) -> bool:
        """A dropout or a backlog is no jump: their stamps go forward, and not into the future."""
        age_s = now_s - stamps_s.item(-1) - self._offset_s()
        if abs(age_s) > WILD_S:
            return True
        if abs(age_s) < JUMP_S or self._last_now_s - self._prompt_since_s < JUMP_S:
            return False
        steps_s = np.diff(stamps_s, prepend=self._last_stamp_s)
        return bool(steps_s.min() < -JUMP_S / 2 if age_s > 0 else steps_s.max() > JUMP_S)

    def _choose(self, stamp_s: float, now_s: float, unix_now_s: float, within_s: float) -> None:
        is_known = self._same_host or self.correction_s is not None
        self._unix_s, self._arrival_s = now_s - unix_now_s, now_s - stamp_s
        if is_known and abs(now_s - stamp_s - (self.correction_s or 0.0)) < within_s:
            self._basis = Basis.LSL
        elif self._same_host and abs(unix_now_s - stamp_s) < within_s:
            self._basis = Basis.UNIX
            self._warn(
                "unix_clock",
                "is stamped in Unix time, which is converted to LSL's clock. Stamp it with "
                "pylsl.local_clock() if you can (muse-lsl: --lsltime).",
            )
        else:
            self._basis = Basis.ARRIVAL
            cause = "is not stamped with LSL's clock" if is_known else "had no clock correction at its start"
            self._warn(
                "timed_by_arrival",
                f"{cause}, so it is timed by its arrival and latencies may be off by tens of milliseconds. "
                "Use a trigger channel, or stamp it with pylsl.local_clock() and let UDP through.",
            )

    def _warning(self, code: str, text: str) -> RunWarning:
        return RunWarning(code, f"Stream {self._name!r} {text}", subject=self._name)

    def _warn(self, code: str, text: str) -> None:
        if all(earlier.code != code for earlier in self._warnings):
            self._warnings += (self._warning(code, text),)  # replaced whole, as others may be reading it


class RateMeter:
    """Samples per second of the sender's clock, over the last half minute without a break."""

    def __init__(self) -> None:
        self.samples = 0
        self._last_s = 0.0
        self._marks: deque[tuple[int, float]] = deque(maxlen=_SPAN_S)  # (samples, stamp), a second apart

    def count(self, stamps_s: Wave) -> None:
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
