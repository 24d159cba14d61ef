"""What the dashboard needs from whatever it shows. docs/reference/http.md gives the shapes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from realtime.signals import Json


class Run(Protocol):
    """A run in progress. The server calls it from its own thread, and never changes what it returns.

    It may lack the methods that have a body here.
    """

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

    def trace(self, channel: str | None) -> Json | None:
        """The last seconds of one channel, as a pulse has them. An unknown channel is an InputError."""
        return None

    def file(self, name: str) -> Path | None:
        """Where `name` is, if it is one of the run's "files"."""
        return None

    def run_file(self, run: str, name: str) -> Path | None:
        """Where `name` is, if it is one of the "files" of that run of a study."""
        return None

    def generation(self) -> int:
        """Changes once another run stands behind this one. Viewers then start afresh."""
        return 0


def ask(run: Run, method: Callable[..., Any], *arguments: object) -> Any:
    """The answer of `run` to one of Run's optional methods, or else that method's own."""
    own = getattr(run, method.__name__, None)
    return own(*arguments) if callable(own) else method(run, *arguments)


class Stage(Protocol):
    """What the participant's page shows. docs/reference/http.md gives the scenes."""

    def scene(self) -> Json:
        """Asked some thirty times a second on the server's thread, so it returns at once."""

    def answer(self, trial: int, yes: bool) -> None:
        """An answer to the open question. Called on a worker thread. An InputError is passed over."""
