"""The operator's terminal, which may be closed or absent."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress


def say(message: str) -> None:
    with suppress(OSError):  # a closed terminal must not cost the result
        print(message, file=sys.stderr, flush=True)


def new_lines() -> Iterator[None]:
    """Yields at each Enter from now on. A key pressed earlier must not start a sound."""
    with suppress(OSError, ValueError):
        if sys.platform == "win32":
            import msvcrt

            while msvcrt.kbhit():
                msvcrt.getwch()
        elif os.isatty(0):
            import termios

            if os.tcgetpgrp(0) != os.getpgrp():
                return  # reading would suspend a background job, recording and all
            termios.tcflush(0, termios.TCIFLUSH)
        while typed := os.read(0, 1024):  # not sys.stdin, whose lock a blocked thread would keep at exit
            if b"\n" in typed:
                yield
