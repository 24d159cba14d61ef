"""The operator's terminal, which may be held up, closed or absent."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import TextIO

_unsaid: SimpleQueue[tuple[str, TextIO] | None] = SimpleQueue()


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


def new_lines() -> Iterator[None]:
    """Yields at each Enter from now on. A key pressed earlier must not start a sound."""
    with suppress(OSError, ValueError):
        yield from (None for typed in _keys() if "\n" in typed)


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
