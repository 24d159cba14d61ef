"""The process in which a live run's slow methods are computed."""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any, cast

from mmnbase.child import ONE_BLAS_THREAD
from realtime.measures.store import Kept, slow_outcomes
from realtime.methods.inputs import Outcome

_NICENESS = 10  # not the lowest, at which a busy computer would never finish the last round
# Not multiprocessing, whose child would run the user's script again.
_PROGRAM = "import sys; from mmnlive.live.worker import serve; serve(int(sys.argv[1]))"

# In a group of its own, since Ctrl-C is the parent's to answer.
if sys.platform == "win32":
    _FLAGS = subprocess.BELOW_NORMAL_PRIORITY_CLASS | subprocess.CREATE_NEW_PROCESS_GROUP
    _APART: dict[str, Any] = {"creationflags": _FLAGS | subprocess.CREATE_NO_WINDOW}
else:
    _APART: dict[str, Any] = {"process_group": 0}


class Worker:
    """Starts its process when there is work, and again if a method brings it down. One thread may use it.

    `on_crash` gets the last words of a process that went down, such as its traceback.
    """

    def __init__(self, on_crash: Callable[[str], None]) -> None:
        self._on_crash = on_crash
        self._process: subprocess.Popen[bytes] | None = None
        self._stderr: IO[bytes] | None = None
        self._is_closed = False
        self._lock = threading.Lock()

    def outcomes(self, kept: Kept, names: list[str]) -> Iterator[tuple[str, Outcome]]:
        left = list(names)
        while left and (process := self._ready_process()):
            orders, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
            try:
                pickle.dump((kept, left), orders)
                orders.flush()
                while left:
                    yield pickle.load(answers)
                    left.pop(0)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                with self._lock:
                    last_words = self._end()
                if not self._is_closed:
                    reason = f"Its process ended unexpectedly (code {process.returncode})."
                    self._on_crash(f"Method {left[0]}: {reason}\n{last_words}")
                    yield left.pop(0), Outcome(len(kept.pairs), reason=reason)

    def close(self) -> None:
        """From any thread. Work in hand is dropped."""
        with self._lock:
            self._is_closed = True
            self._end()

    def _ready_process(self) -> "subprocess.Popen[bytes] | None":
        with self._lock:
            if self._process and self._process.poll() is not None:
                self._end()
            if self._process is None and not self._is_closed:
                self._stderr = tempfile.TemporaryFile()  # noqa: SIM115 (`_end` closes it)
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-X", "faulthandler", "-c", _PROGRAM, str(os.getpid())],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=self._stderr,
                    env=ONE_BLAS_THREAD | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    **_APART,
                )
                if sys.platform != "win32":  # from the outside, so that its imports give way too
                    with suppress(OSError):
                        os.setpriority(os.PRIO_PROCESS, self._process.pid, max(_NICENESS, os.nice(0)))
            return self._process

    def _end(self) -> str:
        """Returns what the process wrote to standard error."""
        process, self._process = self._process, None
        if process is None or self._stderr is None:
            return ""
        process.kill()
        with suppress(OSError), process:  # closes the pipes, and waits
            pass
        with self._stderr as stderr:
            stderr.seek(0)
            return stderr.read().decode(errors="replace")


def serve(parent_id: int) -> None:
    """The process's own side. It ends when its pipes close."""
    if sys.platform != "win32":
        threading.Thread(target=_end_with_parent, args=(parent_id,), daemon=True).start()
    with os.fdopen(os.dup(1), "wb", closefd=False) as answers, suppress(EOFError, BrokenPipeError):
        os.dup2(2, 1)  # a library that prints must not garble the answers
        while True:
            for outcome in slow_outcomes(*pickle.load(sys.stdin.buffer)):
                pickle.dump(outcome, answers)
                answers.flush()


def _end_with_parent(parent_id: int) -> None:
    """In mid-method too."""
    while os.getppid() == parent_id:
        time.sleep(0.5)
    os._exit(0)
