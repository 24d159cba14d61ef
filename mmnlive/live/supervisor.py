"""Who looks after a run: a thread that is brought the others' errors, a console, and a wakeful computer."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

TICK_S = 0.05
CALM_TICK_S = 0.25


class Supervisor:
    """A request to stop only sets `interrupted`: nothing is cut off half way."""

    def __init__(self) -> None:
        self.interrupted = False
        self._errors: list[Exception] = []
        self._wake: SimpleQueue[None] = SimpleQueue()  # unlike an Event, safe in a signal handler

    def start(self, work: Callable[[], object], daemon: bool = True) -> threading.Thread:
        """Do `work` on a thread of its own. If it raises, so does `ticks`."""

        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self._errors.append(error)

        thread = threading.Thread(target=guarded, daemon=daemon)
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
        """A pulse for that thread's loop, which ends with an interruption."""
        while not self.interrupted:
            self._raise_any_error()
            yield
            with suppress(Empty):
                self._wake.get(timeout=interval_s)

    def wake(self) -> None:
        """Bring the next tick forward to now, from any thread."""
        self._wake.put(None)

    def interrupt(self, *_: object) -> None:
        """Stop as soon as can be, from any thread or as a signal handler."""
        self.interrupted = True
        self.wake()

    def _raise_any_error(self) -> None:
        if self._errors and not self.interrupted:
            raise self._errors[0]


class Console:
    """The operator's terminal. This one is a script's, which has none."""

    def command_line(self) -> list[str]:
        return ["mmnlive.Monitor"]

    def say(self, message: str) -> None:
        """Never waits."""

    def advise(self, message: str) -> None:
        """About the settings, and so worth saying only once however many runs share them."""
        self.say(message)

    def follow(self, notices: list[str], is_analysing: bool) -> None:
        """Told a few times a second of the page's message and alarms."""

    def summarise(self, result: dict[str, Any]) -> None:
        """Told of the final result."""

    def enter_presses(self) -> Iterator[None]:
        return iter(())


_AWAKE_DELAY_S = 5.0  # the start has the processor first


@contextmanager
def kept_awake(delay_s: float = _AWAKE_DELAY_S) -> Iterator[None]:
    """Keep the computer from sleep for the length of the block, where the system allows it."""
    ended = threading.Event()

    def hold() -> None:
        if ended.wait(delay_s):
            return
        with suppress(Exception):  # the page's own lock is left
            from wakepy import keep

            with keep.running(on_fail="pass"):
                ended.wait()

    threading.Thread(target=hold, name="awake", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
