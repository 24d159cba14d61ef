"""`mmnlive replay`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmnlive.commands.options import ConfigFile, ExitWhenDone, NoBrowser, Out, Port, Speed
from mmnlive.supervisor import Supervisor
from stimulus.errors import InputError

if TYPE_CHECKING:
    from realtime.settings import EngineSettings
    from realtime.signals import Recording


def replay(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One person's runs, in order.")],
    speed: Speed = 1.0,
    config: ConfigFile = None,
    out: Out = None,
    port: Port = None,
    no_browser: NoBrowser = False,
    exit_when_done: ExitWhenDone = False,
) -> None:
    """Play a recording through LSL into the live monitor."""
    supervisor = Supervisor()
    from mmnlive.config import load_config
    from mmnlive.session import Playback, run_session
    from realtime.files import open_recording

    settings = load_config(config)
    load = partial(open_recording, files, settings.stream)
    playback = Playback(load, speed, exit_when_done, check=lambda: _check(load(), settings))
    run_session(supervisor, settings, out=out, port=port, open_browser=not no_browser, playback=playback)


def _check(recording: "Recording", settings: "EngineSettings") -> None:
    """Read as far as the first usable marker, so that a wrong setting shows now and not after minutes."""
    from realtime.engine import Engine

    engine = Engine(recording.layout, settings)
    for chunk in recording.chunks():
        engine.push(chunk)
        if engine.unmatched_markers() is None:
            return
    raise InputError(engine.unmatched_markers())
