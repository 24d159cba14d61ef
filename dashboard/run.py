"""What the dashboard needs from whatever it shows. docs/http.md gives the shapes."""

from collections.abc import Callable
from typing import Protocol

from realtime.signals import Json


class Run(Protocol):
    """A run in progress. The server calls it from its own thread, and never changes what it returns."""

    def state(self, channel: str | None = None) -> Json:
        """The engine's result as seen at `channel`, plus "run". An unknown channel is an InputError."""

    def insight(self, condition: str) -> Json | None:
        """A deviant's single-trial views, if it has trials. Called on a worker thread; may block."""

    def rhythms(self) -> Json:
        """The result's "rhythms" in whole, with its electrodes, regions and levels."""

    def pulse(self, since: int | None) -> Json:
        """The "run", the "quality", and the "trace" from sample `since` on. Asked a few times a second."""

    def on_change(self, callback: Callable[[], None]) -> None:
        """Have `callback`, which returns at once, called from any thread when the result changes."""

    def control(self, action: str, arguments: Json) -> None:
        """Carry out an operator's command, or raise InputError. Called on a worker thread; may block."""


class Stage(Protocol):
    """What the participant's page shows. docs/http.md gives the scenes."""

    def scene(self) -> Json:
        """Asked some thirty times a second on the server's thread, so it returns at once."""

    def answer(self, trial: int, yes: bool) -> None:
        """An answer to the open question. Called on a worker thread. An InputError is passed over."""
