"""Keeps the computer from going to sleep in mid-run, when nobody touches it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

DELAY_S = 5.0  # the start has the processor first


@contextmanager
def kept_awake(delay_s: float = DELAY_S) -> Iterator[None]:
    """For the length of the block, where the system allows it. It never waits and never fails."""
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
