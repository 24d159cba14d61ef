"""The process in which a live run's slow methods are computed."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.process import BaseProcess

from mmnbase.child import follow_parent, interrupts_held
from realtime.measures.store import Kept, slow_outcomes
from realtime.methods.inputs import Outcome

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Connection
else:
    from multiprocessing.connection import Connection

_NICENESS = 10  # not the lowest, at which a busy computer would never finish the last round
_BELOW_NORMAL_PRIORITY_CLASS = 0x4000


class Worker:
    """Starts its process when there is work, and again if a method brings it down. One thread may use it."""

    def __init__(self) -> None:
        self._process: BaseProcess | None = None
        self._pipe: Connection | None = None
        self._is_closed = False
        self._lock = threading.Lock()

    def outcomes(self, kept: Kept, names: list[str]) -> Iterator[tuple[str, Outcome]]:
        left = list(names)
        while left and not self._is_closed:
            try:
                pipe = self._ready_pipe()
                pipe.send((kept, left))
                while left:
                    yield pipe.recv()
                    left.pop(0)
            except (EOFError, OSError):
                if self._pipe:
                    self._pipe.close()
                reason = f"Its process ended unexpectedly (code {self._end()})."
                if not self._is_closed:
                    yield left.pop(0), Outcome(len(kept.pairs), reason=reason)

    def close(self) -> None:
        """From any thread. Work in hand is dropped."""
        self._is_closed = True
        self._end()

    def _ready_pipe(self) -> Connection:
        if self._pipe and not self._pipe.closed and self._process and self._process.is_alive():
            return self._pipe
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        with self._lock, theirs, interrupts_held():
            if not self._is_closed:
                process = context.Process(target=_serve, args=(theirs,), daemon=True)
                process.start()
                self._process = process
                _lower_priority(process)
        return self._pipe

    def _end(self) -> int | None:
        with self._lock:
            if self._process is None:
                return None
            self._process.kill()
            self._process.join(0.2)  # at its priority, even ending can take a while
            return self._process.exitcode


def _lower_priority(process: BaseProcess) -> None:
    """From the outside, so that its imports give way too."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetPriorityClass(
            ctypes.c_void_p(process.sentinel), _BELOW_NORMAL_PRIORITY_CLASS
        )
    elif process.pid:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, max(_NICENESS, os.nice(0)))


def _serve(pipe: Connection) -> None:
    follow_parent()
    with suppress(EOFError, OSError):
        while True:
            for outcome in slow_outcomes(*pipe.recv()):
                pipe.send(outcome)
