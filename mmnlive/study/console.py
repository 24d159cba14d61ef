"""One terminal for many runs."""

import threading
from collections.abc import Iterator
from queue import SimpleQueue
from typing import Any

from mmnlive.live.supervisor import Console


class SharedConsole(Console):
    """One thread reads the keys all day, since a thread that waits for a key cannot be ended."""

    def __init__(self, terminal: Console) -> None:
        self._terminal = terminal
        self._advised: set[str] = set()
        self._presses: SimpleQueue[bool] | None = None  # for the run that listens
        self._reader = threading.Thread(target=self._read_keys, name="keys", daemon=True)

    def command_line(self) -> list[str]:
        return self._terminal.command_line()

    def say(self, message: str) -> None:
        self._terminal.say(message)

    def advise(self, message: str) -> None:
        if message not in self._advised:
            self._advised.add(message)
            self.say(message)

    def follow(self, notices: list[str], is_analysing: bool) -> None:
        self._terminal.follow(notices, is_analysing)

    def summarise(self, result: dict[str, Any]) -> None:
        self._terminal.summarise(result)

    def enter_presses(self) -> Iterator[None]:
        presses = self._presses = SimpleQueue()
        if self._reader.ident is None:
            self._reader.start()
        return (None for _ in iter(presses.get, False))

    def release_keys(self) -> None:
        presses, self._presses = self._presses, None
        if presses:
            presses.put(False)

    def _read_keys(self) -> None:
        for _ in self._terminal.enter_presses():
            if presses := self._presses:
                presses.put(True)
