"""A player that only a simulated listener hears, so that it needs no sound device and can run fast."""

import ctypes
import math
import multiprocessing
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from mmnbase.problems import RunWarning
from realtime.signals import Chunk, Json, Recording
from realtime.simulation.listener import Listener
from realtime.training import Schedule
from stimulus.sequence import Event

_STEP_S = 1 / 16
_LEAD_IN_S = 1.0  # before the first sound after a pause


class _Cues(ctypes.Structure):
    """Memory that both processes share. Each field has one writer."""

    _fields_ = (
        ("is_paused", ctypes.c_bool),
        ("is_stopped", ctypes.c_bool),
        ("settled", ctypes.c_int64),
        ("played", ctypes.c_int64),
        ("time_s", ctypes.c_double),
        ("origin_s", ctypes.c_double),  # the time at which the sequence began, if it had had no pause
    )


class SilentPlayer:
    """A `Steerable` that plays from the first. `recording` runs in the process that sends the EEG."""

    def __init__(self, schedule: Schedule) -> None:
        context = multiprocessing.get_context("spawn")
        self._schedule, self._events = schedule, schedule.sequence.events
        self._cues = context.RawValue(_Cues)
        self._levels = context.RawArray(ctypes.c_double, [event.level or 0 for event in self._events])

    @property
    def time_s(self) -> float:
        """On the listener's clock."""
        return float(self._cues.time_s)

    def start(self) -> None:
        self.resume()

    def pause(self) -> None:
        self._cues.is_paused = True

    def resume(self) -> None:
        self._cues.is_paused = False

    def stop(self) -> None:
        self._cues.is_stopped = True

    def replace(self, index: int, event: Event) -> None:
        self._levels[index] = event.level or 0

    def settle(self, count: int) -> None:
        """The first `count` sounds have their levels. A later deviant waits, so no speed outruns the loop."""
        self._cues.settled = count

    def status(self) -> Json:
        return {
            "state": self._state(),
            "played": self._cues.played,
            "planned": len(self._events),
            "level_db_spl": None,
            "calibrated": False,
            "is_silent": True,
            "underruns": 0,
            "device": "Simulated",
            "message": "",
        }

    def break_left_s(self) -> int | None:
        played = self._cues.played
        if self._cues.is_stopped or played == len(self._events):
            return None
        left_s = self._cues.origin_s + self._events[played].onset_s - self.time_s
        return max(0, math.ceil(left_s)) if self._schedule.sequence.breaks_after(played) else None

    def warnings(self) -> list[RunWarning]:
        return []

    def recording(self, new_listener: Callable[[], Listener]) -> Recording:
        """Endless EEG, with the markers of what was played."""
        listener = new_listener()
        return Recording(listener.layout, 0.0, lambda: self._chunks(listener))

    def _state(self) -> str:
        if self._cues.played == len(self._events):
            return "finished"
        return "stopped" if self._cues.is_stopped else "paused" if self._cues.is_paused else "playing"

    def _chunks(self, listener: Listener) -> Iterator[Chunk]:
        cues, rate = self._cues, listener.layout.sample_rate
        step = round(_STEP_S * rate)
        while True:
            cues.time_s, end_s = listener.time_s, listener.time_s + step / rate
            while (state := self._state()) in ("playing", "paused"):
                event = self._events[cues.played]
                if state == "paused":  # which never shortens a rest
                    cues.origin_s = max(cues.origin_s, end_s + _LEAD_IN_S - event.onset_s)
                if cues.origin_s + event.onset_s > end_s:
                    break
                if event.level is not None:
                    if cues.played >= cues.settled:
                        time.sleep(0.002)
                        continue
                    event = self._schedule.event_at(cues.played, self._levels[cues.played])
                listener.hear(replace(event, onset_s=max(cues.origin_s + event.onset_s, listener.time_s)))
                cues.played += 1
            yield listener.advance(step)
