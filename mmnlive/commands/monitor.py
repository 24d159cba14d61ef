"""`mmnlive monitor`."""

from typing import Annotated

import typer

from mmnlive.commands.options import ConfigFile, Network, NoBrowser, Out, Port
from mmnlive.supervisor import Supervisor


def monitor(
    eeg: Annotated[
        str | None, typer.Option(metavar="NAME", help="The EEG stream. Default: the one of type EEG.")
    ] = None,
    markers: Annotated[
        str | None, typer.Option(metavar="NAME", help="The marker stream. Default: all of type Markers.")
    ] = None,
    network: Network = False,
    config: ConfigFile = None,
    out: Out = None,
    port: Port = None,
    no_browser: NoBrowser = False,
) -> None:
    """Average live EEG from LSL. Ctrl-C ends it and saves."""
    supervisor = Supervisor()
    from mmnlive.config import load_config
    from mmnlive.session import run_session

    settings = load_config(config)
    names = {"eeg": eeg or settings.stream.eeg, "markers": markers or settings.stream.markers}
    settings = settings.model_copy(update={"stream": settings.stream.model_copy(update=names)})
    run_session(supervisor, settings, out=out, port=port, open_browser=not no_browser, network=network)
