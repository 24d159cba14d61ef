"""The operator's terminal, which may be closed or absent."""

import sys
from collections.abc import Iterator
from contextlib import suppress


def say(message: str) -> None:
    with suppress(OSError):  # a closed terminal must not cost the result
        print(message, file=sys.stderr, flush=True)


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
