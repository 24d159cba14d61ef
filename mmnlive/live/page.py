"""Opens the page."""

import threading
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from mmnbase.problems import InputError

if TYPE_CHECKING:
    from dashboard.run import Run, Stage
    from dashboard.server import Links

DEFAULT_PORT = 8765


@dataclass(frozen=True)
class Page:
    """The options of every command with a page. Without a port, the default one or else any."""

    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, metavar="N", help="The page's port; 0 takes a free one. Default: 8765."
        ),
    ] = None
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Where the page is served. Beyond loopback it needs a token."),
    ] = "127.0.0.1"
    token: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The secret in the page's link. Default: made if needed."),
    ] = None
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the page's address without opening it.")
    ] = False

    def show(self, run: "Run", stack: ExitStack, stage: "Stage | None" = None) -> "Links":
        """Serve `run` until `stack` closes."""
        import webbrowser

        from dashboard.server import serve

        port = DEFAULT_PORT if self.port is None else self.port
        try:
            links = stack.enter_context(serve(run, port, self.host, self.token, participant=stage))
        except InputError:
            if self.port is not None:
                raise
            links = stack.enter_context(serve(run, 0, self.host, self.token, participant=stage))
        if not self.no_browser:  # some browsers return only when they are closed
            for url in self._to_open(links):
                threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        return links

    def _to_open(self, links: "Links") -> list[str]:
        return [links.control]


class BothPages(Page):
    """For a demo, whose user is the participant too."""

    def _to_open(self, links: "Links") -> list[str]:
        return [url for url in (links.participant, links.control) if url]
