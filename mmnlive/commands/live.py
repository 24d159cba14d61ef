"""The commands that monitor: `monitor`, `study`, `demo` and `replay`."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.activities import show_training
from mmnlive.commands.options import (
    DEMO_SPEED,
    AutoStop,
    ConfigFile,
    EegName,
    ExitWhenDone,
    Features,
    ListenerThreshold,
    MarkersName,
    Methods,
    Minutes,
    Network,
    Out,
    ParadigmName,
    Seed,
    SetKeys,
    Sham,
    ShamListFile,
    Speed,
    chosen,
    refuse,
    simulated_listener,
    typed,
)
from mmnlive.commands.terminal import Terminal, speaking
from mmnlive.live.page import Page

if TYPE_CHECKING:
    from mmnlive.config import Config
    from mmnlive.config.choice import SettingsChoice
    from realtime.settings import EngineSettings
    from realtime.signals import Recording

_STUDY_TICK_S = 2.0

Play = Annotated[bool, typer.Option("--play", help="Play the sounds too, once you press Start.")]


def monitor(
    eeg: EegName = None,
    markers: MarkersName = None,
    play: Play = False,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Continue the run in this folder, as it was set up.")
    ] = None,
    seed: Seed = None,
    auto_stop: AutoStop = None,
    network: Network = False,
    methods: Methods = None,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
    changes: SetKeys = None,
    out: Out = None,
    participant: Annotated[str | None, typer.Option(metavar="ID", help="Whose recording this is.")] = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="The participant's group.")] = None,
    age: Annotated[str | None, typer.Option(metavar="YEARS", help="The participant's age.")] = None,
    visit: Annotated[str | None, typer.Option(metavar="NAME", help="Which visit this is.")] = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Who records.")] = None,
    *,
    page: Page,
) -> None:
    """Record and average live EEG from LSL. Ctrl-C ends it and saves."""
    terminal = Terminal()
    from mmnlive.live.folder import new_folder
    from mmnlive.live.recording import new_plan, resumed_plan
    from mmnlive.paths import output_folder
    from mmnlive.person import checked_person

    about = {"id": participant, "group": group, "age": age, "visit": visit, "operator": operator}
    if resume:
        fixed = {"--config": config, "--out": out, "--eeg": eeg, "--markers": markers, "--seed": seed}
        more = {"--paradigm": paradigm, "--auto-stop": auto_stop, "--method": methods or None}
        more |= {"--set": changes or None}
        more |= {"--participant" if name == "id" else f"--{name}": value for name, value in about.items()}
        for option, value in (fixed | more).items():
            if value is not None:
                raise InputError(f"A resumed run keeps its folder, streams and settings. Leave out {option}.")
        plan = resumed_plan(output_folder(resume), play, network)
    else:
        is_named = any(value is not None for value in about.values())
        if is_named and participant is None:
            raise InputError("Give --participant too, with an id such as P01.")
        person = checked_person(about) if is_named else None
        settings = _settings(chosen(config, paradigm, changes), methods, seed, auto_stop, eeg, markers)
        plan = new_plan(settings, new_folder(out), person, play, network)
    terminal.monitor(replace(plan, page=page))


def study(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The study's folder, new or in use.")],
    eeg: EegName = None,
    markers: MarkersName = None,
    play: Play = False,
    sham_list: ShamListFile = None,
    seed: Seed = None,
    auto_stop: AutoStop = None,
    network: Network = False,
    methods: Methods = None,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
    changes: SetKeys = None,
    *,
    page: Page,
) -> None:
    """Record, train or test one person after another. Without an amplifier, run mmnlive simulate too."""
    terminal = Terminal()
    from mmnlive.study.day import open_study

    settings = _settings(chosen(config, paradigm, changes), methods, seed, auto_stop, eeg, markers)
    with speaking(), ExitStack() as stack:
        day = open_study(folder, settings, terminal, play, network, sham_list)
        links = page.show(day, stack, day)
        stack.callback(day.close)  # while the page can still be told
        terminal.say(f"The monitor is at {links.control}\nTo watch only: {links.view}")
        terminal.say(f"For trainings and tests, the participant's page is at {links.participant}")
        terminal.say("Go on there. Ctrl-C ends the day, and saves any run in progress.")
        for _ in terminal.supervisor.ticks(_STUDY_TICK_S):
            day.tick()


def _settings(
    choice: "SettingsChoice",
    methods: list[str] | None,
    seed: int | None,
    auto_stop: bool | None,
    eeg: str | None = None,
    markers: str | None = None,
) -> "Config":
    from mmnlive.config import with_methods

    return with_methods(choice.settings(), methods or ()).changed(
        stimulus={"seed": seed}, stopping={"auto_stop": auto_stop}, stream={"eeg": eeg, "markers": markers}
    )


def demo(
    context: typer.Context,
    speed: Speed = DEMO_SPEED,
    sound: Annotated[bool, typer.Option("--sound", help="Play the sounds aloud, in real time.")] = False,
    cohort: Annotated[
        int | None,
        typer.Option(min=2, max=999, metavar="N", help="Write a simulated study of N people, in two groups."),
    ] = None,
    train: Annotated[
        bool, typer.Option("--train", help="Train a simulated listener, with the participant's page too.")
    ] = False,
    feature: Features = None,
    minutes: Minutes = None,
    sham: Sham = False,
    listener_threshold: ListenerThreshold = None,
    seed: Seed = None,
    auto_stop: AutoStop = None,
    methods: Methods = None,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
    changes: SetKeys = None,
    out: Out = None,
    *,
    page: Page,
    exit_when_done: ExitWhenDone = False,
) -> None:
    """Try the monitor on a simulated participant. By default it runs five times faster than real time."""
    if sound and speed != 1 and typed(context, "speed"):
        raise InputError("Sound plays in real time. Leave out --speed or --sound.")
    if train:
        from mmnlive.training.terms import for_training

        reason = "A training is one listener's, with its own sounds and length. Leave out this or --train"
        refuse(context, reason, "cohort", "paradigm", "auto_stop")
        wanted: dict[str, object] = {"features": feature, "minutes": minutes, "sham": sham or None}
        settings = for_training(_settings(chosen(config, None, changes), methods, seed, None), wanted)
        show_training(settings, listener_threshold, None if sound else speed, out, page, exit_when_done)
        return
    refuse(context, "This needs --train", "feature", "minutes", "sham", "listener_threshold")
    if cohort:
        from mmnlive.cohort import LOW_RATE, SHORT_STUDY
        from mmnlive.commands.many import simulate_study

        if sound or auto_stop:
            raise InputError("A cohort is written without a monitor. Leave out --sound and --auto-stop.")
        choice = chosen(config or (LOW_RATE if paradigm else SHORT_STUDY), paradigm, changes)
        simulate_study(cohort, _settings(choice, methods, seed, None), out)
        return
    terminal = Terminal()
    from mmnlive.live.folder import new_folder
    from mmnlive.live.paradigm import OFFER_S, ParadigmSounds
    from mmnlive.live.session import Plan, Session
    from mmnlive.live.sound import OwnEeg
    from realtime.lsl.discovery import DEMO_PLAYER_PREFIX
    from realtime.lsl.hearing import listening
    from realtime.simulation import simulate
    from stimulus.paradigms.roving import REPEAT

    settings = _settings(chosen(config, paradigm, changes), methods, seed, auto_stop)
    sequence = settings.stimulus.sequence()

    def prepare(session: Session) -> None:
        if sound:
            player, source_id = session.open_player(sequence, prefix=DEMO_PLAYER_PREFIX)
            offer_s = 0 if exit_when_done else OFFER_S
            sounds = ParadigmSounds(
                session.feed, player, terminal, sequence, starts_itself=True, offer_s=offer_s
            )
            load = partial(listening, source_id, simulated_listener(settings, (), None))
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
    changes: SetKeys = None,
    out: Out = None,
    *,
    page: Page,
    exit_when_done: ExitWhenDone = False,
) -> None:
    """Play a recording through LSL into the live monitor."""
    terminal = Terminal()
    from mmnlive.config import with_methods
    from mmnlive.live.folder import new_folder
    from mmnlive.live.session import Plan, Session
    from mmnlive.live.sound import OwnEeg
    from mmnlive.source import chosen_settings
    from realtime.recording import is_stored_run, read_run

    stored = [read_run(file) for file in files if is_stored_run(file)]
    settings, warnings = chosen_settings(stored, chosen(config, paradigm, changes))
    for warning in warnings:
        terminal.say(f"Warning: {warning}")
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
