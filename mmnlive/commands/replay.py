"""`mmnlive replay`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import ConfigFile, ExitWhenDone, Methods, Out, ParadigmName, Speed
from mmnlive.live.page import Page
from mmnlive.supervisor import Supervisor

if TYPE_CHECKING:
    from realtime.settings import EngineSettings
    from realtime.signals import Recording


def replay(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One person's runs, in order.")],
    speed: Speed = 1.0,
    methods: Methods = None,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
    out: Out = None,
    *,
    page: Page,
    exit_when_done: ExitWhenDone = False,
) -> None:
    """Play a recording through LSL into the live monitor."""
    supervisor = Supervisor()
    from mmnlive.config import load_config, with_methods
    from mmnlive.live.folder import new_folder
    from mmnlive.live.parts.playback import Playback
    from mmnlive.live.session import open_session
    from mmnlive.source import open_source
    from realtime.recording import is_stored_run

    settings = load_config(config, paradigm)
    if not (config or paradigm) and any(map(is_stored_run, files)):
        settings = open_source(files).settings
    settings = with_methods(settings, methods or ())
    load = partial(_load, files, settings)
    with open_session(supervisor, settings, new_folder(out)) as session:
        session.add(Playback(session.feed, session.open_publisher(load, speed)))
        supervisor.complete(lambda: _check(load(), settings))
        session.run(page, exit_when_done=exit_when_done)


def _load(files: list[Path], settings: "EngineSettings") -> "Recording":
    from realtime.files import open_recording

    recording = open_recording(files, settings.stream)
    if settings.stream.unit is None:
        return recording
    # That unit is meant for the file's own numbers, so they are sent unscaled.
    channels = tuple(replace(channel, uv_per_unit=1.0) for channel in recording.layout.channels)
    return replace(recording, layout=replace(recording.layout, channels=channels))


def _check(recording: "Recording", settings: "EngineSettings") -> None:
    """Read as far as the first usable marker, so that a wrong setting shows now and not after minutes."""
    from realtime.engine import Engine

    engine = Engine(recording.layout, settings)
    for chunk in recording.chunks():
        engine.push(chunk)
        if engine.unmatched_markers() is None:
            return
    raise InputError(engine.unmatched_markers())
