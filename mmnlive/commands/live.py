"""The commands that monitor: `monitor`, `demo` and `replay`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import (
    AutoStop,
    ConfigFile,
    EegName,
    ExitWhenDone,
    MarkersName,
    Methods,
    Network,
    Out,
    ParadigmName,
    Seed,
    Speed,
)
from mmnlive.commands.terminal import Terminal
from mmnlive.live.page import Page

if TYPE_CHECKING:
    from realtime.settings import EngineSettings
    from realtime.signals import Recording


def monitor(
    eeg: EegName = None,
    markers: MarkersName = None,
    play: Annotated[bool, typer.Option("--play", help="Play the sounds too, once you press Start.")] = False,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Continue the run in this folder, as it was set up.")
    ] = None,
    seed: Seed = None,
    auto_stop: AutoStop = None,
    network: Network = False,
    methods: Methods = None,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
    out: Out = None,
    *,
    page: Page,
) -> None:
    """Record and average live EEG from LSL. Ctrl-C ends it and saves."""
    terminal = Terminal()
    from mmnlive.config import load_config, with_methods
    from mmnlive.live.folder import new_folder, read_past
    from mmnlive.live.paradigm import PLAY_ON, ParadigmSounds
    from mmnlive.live.session import Plan, Session
    from mmnlive.paths import output_folder

    past = None
    if resume:
        fixed = {"--config": config, "--out": out, "--eeg": eeg, "--markers": markers, "--seed": seed}
        more = {"--paradigm": paradigm, "--auto-stop": auto_stop, "--method": methods or None}
        for option, value in (fixed | more).items():
            if value is not None:
                raise InputError(f"A resumed run keeps its folder, streams and settings. Leave out {option}.")
        folder = output_folder(resume)
        past = read_past(folder)
        settings, opened = past.config, past.last("open")
        play, network = play or opened.get("plays", False), network or opened.get("network", False)
    else:
        settings = with_methods(load_config(config, paradigm), methods or ()).changed(
            stimulus={"seed": seed},
            stopping={"auto_stop": auto_stop},
            stream={"eeg": eeg, "markers": markers},
        )
        folder = new_folder(out)

    def prepare(session: Session) -> None:
        if play:
            sequence = settings.stimulus.sequence()
            player, _ = session.open_player(sequence, past.events_played(sequence) if past else 0)
            plays_on = bool(past and past.last(PLAY_ON))
            session.add(ParadigmSounds(session.feed, player, terminal, sequence, was_playing_on=plays_on))

    terminal.monitor(Plan(settings, folder, prepare, page, network, past))


def demo(
    context: typer.Context,
    speed: Speed = 5.0,
    sound: Annotated[bool, typer.Option("--sound", help="Play the sounds aloud, in real time.")] = False,
    seed: Seed = None,
    auto_stop: AutoStop = None,
    methods: Methods = None,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
    out: Out = None,
    *,
    page: Page,
    exit_when_done: ExitWhenDone = False,
) -> None:
    """Try the monitor on a simulated participant. By default it runs five times faster than real time."""
    terminal = Terminal()
    from mmnlive.config import load_config, with_methods
    from mmnlive.live.folder import new_folder
    from mmnlive.live.paradigm import OFFER_S, ParadigmSounds
    from mmnlive.live.session import Plan, Session
    from mmnlive.live.sound import OwnEeg
    from realtime.lsl.publisher import listening
    from realtime.simulation import simulate
    from stimulus.paradigms.roving import REPEAT

    source = context.get_parameter_source("speed")
    if sound and speed != 1 and source and source.name != "DEFAULT":
        raise InputError("Sound plays in real time. Leave out --speed or --sound.")
    settings = with_methods(load_config(config, paradigm), methods or ())
    settings = settings.changed(stimulus={"seed": seed}, stopping={"auto_stop": auto_stop})
    sequence = settings.stimulus.sequence()

    def prepare(session: Session) -> None:
        if sound:
            player, source_id = session.open_player(sequence)
            offer_s = 0 if exit_when_done else OFFER_S
            sounds = ParadigmSounds(
                session.feed, player, terminal, sequence, starts_itself=True, offer_s=offer_s
            )
            load = partial(listening, source_id, sequence, settings.simulation, settings.stimulus.seed)
            session.add(sounds)
            session.add(OwnEeg(session.feed, session.open_publisher(load, None), sound=sounds))
        else:
            load = partial(simulate, sequence, settings.simulation, settings.stimulus.seed)
            publisher = session.open_publisher(load, speed)
            planned = sum(event.trial_type != REPEAT for event in sequence.events)
            stops = settings.stopping.auto_stop
            planned_s = sequence.duration_s
            session.add(
                OwnEeg(session.feed, publisher, planned_sounds=planned, planned_s=planned_s, auto_stop=stops)
            )

    terminal.monitor(Plan(settings, new_folder(out), prepare, page), exit_when_done)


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
    terminal = Terminal()
    from mmnlive.config import load_config, with_methods
    from mmnlive.live.folder import new_folder
    from mmnlive.live.session import Plan, Session
    from mmnlive.live.sound import OwnEeg
    from mmnlive.source import open_source
    from realtime.recording import is_stored_run

    settings = load_config(config, paradigm)
    if not (config or paradigm) and any(map(is_stored_run, files)):
        settings = open_source(files).settings
    settings = with_methods(settings, methods or ())
    load = partial(_load, files, settings)

    def prepare(session: Session) -> None:
        session.add(OwnEeg(session.feed, session.open_publisher(load, speed)))
        session.supervisor.complete(lambda: _check(load(), settings))

    terminal.monitor(Plan(settings, new_folder(out), prepare, page), exit_when_done)


def _load(files: list[Path], settings: "EngineSettings") -> "Recording":
    from realtime.files import open_recording
    from realtime.intake.origins import rival_warnings

    recording = open_recording(files, settings.stream)
    warnings = (*recording.layout.warnings, *rival_warnings(recording.chunks(), settings.conditions))
    recording = replace(recording, layout=replace(recording.layout, warnings=warnings))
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
