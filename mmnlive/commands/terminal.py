"""What a command has and a script has not: the terminal, the signals, and the process to itself."""

import gc
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, TextIO

from mmnbase.problems import InputError, RunWarning
from mmnlive.live.supervisor import CALM_TICK_S, Console, Supervisor

if TYPE_CHECKING:
    from mmnlive.live.session import Plan, Session

# SIGHUP is a closed terminal, SIGBREAK is Ctrl-Break; each exists only on some systems.
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_USUAL_THRESHOLDS = gc.get_threshold()
_OBJECTS_PER_COLLECTION = 200_000

_unsaid: SimpleQueue[tuple[str, TextIO] | None] = SimpleQueue()


def interruptible() -> Supervisor:
    """A supervisor that Ctrl-C and its like interrupt from now on."""
    supervisor = Supervisor()
    for name in _SIGNALS:
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # nohup
            signal.signal(number, supervisor.interrupt)
    return supervisor


def collect_rarely() -> None:
    """Keep Python's collector off the libraries' objects, which are many and never die.

    Going over them is a quarter of the time to start, and later a pause of a tenth of a second.
    """
    gc.set_threshold(_OBJECTS_PER_COLLECTION)


class Terminal(Console):
    """The operator's terminal, which may be held up, closed or absent."""

    def __init__(self) -> None:
        self.supervisor = interruptible()
        self._topics: set[str] = set()

    def monitor(self, plan: "Plan", exit_when_done: bool | None = None) -> None:
        """Carry out `plan`, until it ends or is interrupted. By default only Finish leaves the page up."""
        from mmnlive.live.errors import FILE_NAME, described
        from mmnlive.live.monitor import Monitor

        sessions: list[Session] = []

        def prepare(session: "Session") -> None:
            sessions.append(session)
            plan.prepare(session)

        own = replace(plan, prepare=prepare, console=self, supervisor=self.supervisor)
        with speaking():
            try:
                with Monitor.planned(own) as monitor:
                    monitor.join()
                    if exit_when_done is None:
                        exit_when_done = not sessions[0].live.ending.is_asked
                    if not exit_when_done and not self.supervisor.interrupted:
                        say("The page stays up. Ctrl-C ends it.")
                        for _ in self.supervisor.ticks(CALM_TICK_S):
                            pass
            except InputError:
                raise
            except Exception as error:
                say(f"Error: the run stopped on {described(error)}\nSee {plan.folder / FILE_NAME}")
                raise SystemExit(1) from error

    def command_line(self) -> list[str]:
        """Without its token, since recordings are passed on."""
        words = ["mmnlive", *sys.argv[1:]]
        return [
            "..." if before == "--token" else "--token=..." if word.startswith("--token=") else word
            for before, word in zip(["", *words], words, strict=False)
        ]

    def say(self, message: str) -> None:
        say(message)

    def follow(self, notices: list[str], is_analysing: bool) -> None:
        news = {one.topic if isinstance(one, RunWarning) else one: one for one in notices}
        for topic in [topic for topic in news if topic not in self._topics]:
            say(news[topic])
        self._topics = set(news)
        # All is loaded. What little garbage there is stays, as finding it would hold up the first EEG.
        if is_analysing and gc.get_threshold() != _USUAL_THRESHOLDS:
            gc.freeze()
            gc.set_threshold(*_USUAL_THRESHOLDS)

    def summarise(self, result: dict[str, Any]) -> None:
        from mmnlive.summary import print_summary

        print_summary(result, say)

    def enter_presses(self) -> Iterator[None]:
        """From now on. A key pressed earlier must not start a sound."""
        with suppress(OSError, ValueError):
            yield from (None for typed in _keys() if "\n" in typed)


def say(message: str, file: TextIO | None = None) -> None:
    """Have `speaking` print this, on standard error by default. It never waits."""
    _unsaid.put((message, file or sys.stderr))


@contextmanager
def speaking() -> Iterator[None]:
    """Print what is said, in order, and end only once all of it is out.

    A thread prints, since that waits while text is selected on Windows, after Ctrl-S, and on a full pipe.
    """

    def print_all() -> None:
        for message, file in iter(_unsaid.get, None):
            with suppress(OSError):  # the terminal may be gone
                print(message, file=file, flush=True)

    printer = threading.Thread(target=print_all, daemon=True)
    printer.start()
    try:
        yield
    finally:
        _unsaid.put(None)
        printer.join()


if sys.platform == "win32":
    import msvcrt
    import time

    def _keys() -> Iterator[str]:
        """Polled, since a thread that waits on standard input can hold up the loading of a library."""
        while msvcrt.kbhit():
            msvcrt.getwch()
        while True:
            time.sleep(0.05)
            while msvcrt.kbhit():
                yield msvcrt.getwch().replace("\r", "\n")

else:
    import os
    import termios

    def _keys() -> Iterator[str]:
        if os.isatty(0):
            if os.tcgetpgrp(0) != os.getpgrp():
                return  # reading would suspend a background job, recording and all
            termios.tcflush(0, termios.TCIFLUSH)
        while typed := os.read(0, 1024):  # not sys.stdin, whose lock a blocked thread would keep at exit
            yield typed.decode(errors="replace")
