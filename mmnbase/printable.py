"""Keeps text from files and streams from steering the terminal."""

import io
import re
from typing import TextIO

# All control characters but the tab and the newline, and those that reverse the text after them.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_RESET_STYLE = "\x1b[0m"  # numba's colorama writes it at exit, where it would show spelled out


def printable(text: str) -> str:
    """With each control character spelled out, in a form that JSON and TOML read back."""
    return _CONTROL.sub(lambda control: f"\\u{ord(control[0]):04x}", text)


class PrintableStream(io.TextIOBase):
    """Stands in for standard output or error. It has no `buffer`, through which click would go around it."""

    def __init__(self, unfiltered: TextIO) -> None:
        self.unfiltered = unfiltered

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self.unfiltered.encoding

    @property
    def closed(self) -> bool:
        return self.unfiltered.closed

    def write(self, text: str) -> int:
        if text != _RESET_STYLE:
            self.unfiltered.write(printable(text))
        return len(text)

    def flush(self) -> None:
        self.unfiltered.flush()

    def close(self) -> None:
        """The stream behind it stays open."""

    def isatty(self) -> bool:
        return self.unfiltered.isatty()

    def fileno(self) -> int:
        return self.unfiltered.fileno()
