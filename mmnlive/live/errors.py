"""The tracebacks of a run's unexpected errors, which are kept in its folder."""

import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from mmnbase.problems import InputError

FILE_NAME = "errors.log"
_MOST_TRACEBACKS = 20


def described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


class ErrorLog:
    """Any thread may keep an error. Only `write` waits for the disk."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._lock = threading.Lock()
        self._entries: dict[str, str] = {}  # by where it happened, since an error can recur with every tick
        self._written = 0

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Keep an unexpected error on its way out of the block, and write at the end."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            self.keep(error)
            raise
        finally:
            self.write()

    def keep(self, error: BaseException) -> None:
        place = repr(type(error)) + "".join(traceback.format_tb(error.__traceback__))
        self.keep_text("".join(traceback.format_exception(error)), place)

    def keep_text(self, text: str, place: str = "") -> None:
        with self._lock:
            if len(self._entries) < _MOST_TRACEBACKS:
                self._entries.setdefault(place or text, f"{datetime.now():%Y-%m-%d %H:%M:%S}\n{text}\n")

    def write(self) -> None:
        """From one thread at a time. What a full disk refuses is tried again by the next call."""
        with self._lock:
            unwritten = list(self._entries.values())[self._written :]
        if unwritten:
            with suppress(OSError):
                with self.path.open("a", encoding="utf-8", errors="replace") as file:
                    file.writelines(unwritten)
                self._written += len(unwritten)
