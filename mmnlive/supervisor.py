"""Keeps the main thread free to answer Ctrl-C, and brings it any worker's error."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue

TICK_S = 0.05
CALM_TICK_S = 0.25
# SIGHUP is a closed terminal, SIGBREAK is Ctrl-Break; each exists only on some systems.
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


class Supervisor:
    """From its creation on, a request to stop only sets `interrupted`: nothing is cut off half way."""

    def __init__(self) -> None:
        self.interrupted = False
        self._errors: list[Exception] = []
        self._wake: SimpleQueue[None] = SimpleQueue()  # unlike an Event, safe in a signal handler
        for name in _SIGNALS:
            number = getattr(signal, name, None)
            if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # nohup
                signal.signal(number, self._interrupt)

    def start(self, work: Callable[[], object]) -> threading.Thread:
        """Do `work` on a thread of its own. If it raises, so does `ticks`."""

        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self._errors.append(error)

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        return thread

    def complete(self, work: Callable[[], object]) -> None:
        """Wait for `work`, unless interrupted."""
        if self.interrupted:
            return
        thread = self.start(work)
        for _ in self.ticks():
            if not thread.is_alive():
                break
        self._raise_any_error()

    def ticks(self, interval_s: float = TICK_S) -> Iterator[None]:
        """A pulse for the main thread's loop, which ends with an interruption."""
        while not self.interrupted:
            self._raise_any_error()
            yield
            with suppress(Empty):
                self._wake.get(timeout=interval_s)

    def wake(self) -> None:
        """Bring the next tick forward to now, from any thread."""
        self._wake.put(None)

    def _interrupt(self, *_: object) -> None:
        self.interrupted = True
        self.wake()

    def _raise_any_error(self) -> None:
        if self._errors and not self.interrupted:
            raise self._errors[0]
