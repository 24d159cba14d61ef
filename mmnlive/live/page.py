"""Opens the page."""

import threading
import webbrowser
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mmnlive.live.terminal import say
from stimulus.errors import InputError

if TYPE_CHECKING:
    from dashboard.run import Run, Stage

DEFAULT_PORT = 8765


@dataclass(frozen=True)
class Page:
    """Where it is served. Without a port, the default one or else any."""

    port: int | None = None
    host: str = "127.0.0.1"
    token: str | None = None
    open_browser: bool = True

    def show(self, run: "Run", stack: ExitStack, stage: "Stage | None" = None) -> None:
        """Serve `run` until `stack` closes."""
        from dashboard.server import serve

        port = DEFAULT_PORT if self.port is None else self.port
        try:
            links = stack.enter_context(serve(run, port, self.host, self.token, participant=stage))
        except InputError:
            if self.port is not None:
                raise
            links = stack.enter_context(serve(run, 0, self.host, self.token, participant=stage))
        say(f"The monitor is at {links.control}\nTo watch only: {links.view}")
        if stage:
            say(f"The participant's page is at {links.participant}")
        if self.open_browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=(links.control,), daemon=True).start()
