"""`mmnlive demo`."""

from functools import partial
from typing import Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import (
    AutoStop,
    ConfigFile,
    ExitWhenDone,
    Methods,
    Out,
    ParadigmName,
    Seed,
    Speed,
)
from mmnlive.live.page import Page
from mmnlive.supervisor import Supervisor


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
    supervisor = Supervisor()
    from mmnlive.config import load_config, with_methods
    from mmnlive.live.folder import new_folder
    from mmnlive.live.parts.playback import Playback
    from mmnlive.live.parts.sound import Sound
    from mmnlive.live.session import open_session
    from realtime.lsl.publisher import listening
    from realtime.simulation import simulate
    from stimulus.paradigms.roving import REPEAT

    source = context.get_parameter_source("speed")
    if sound and speed != 1 and source and source.name != "DEFAULT":
        raise InputError("Sound plays in real time. Leave out --speed or --sound.")
    settings = with_methods(load_config(config, paradigm), methods or ())
    settings = settings.changed(stimulus={"seed": seed}, stopping={"auto_stop": auto_stop})
    sequence = settings.stimulus.sequence()
    with open_session(supervisor, settings, new_folder(out)) as session:
        if sound:
            player, source_id = session.open_player(sequence)
            sounds = Sound(session.feed, player, starts_itself=True)
            load = partial(listening, source_id, sequence, settings.simulation, settings.stimulus.seed)
            session.add(sounds)
            session.add(Playback(session.feed, session.open_publisher(load, None), sound=sounds))
        else:
            load = partial(simulate, sequence, settings.simulation, settings.stimulus.seed)
            publisher = session.open_publisher(load, speed)
            planned = sum(event.trial_type != REPEAT for event in sequence.events)
            stops = settings.stopping.auto_stop
            session.add(Playback(session.feed, publisher, planned_sounds=planned, auto_stop=stops))
        session.run(page, exit_when_done=exit_when_done)
