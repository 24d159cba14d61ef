"""`mmnlive monitor`."""

from pathlib import Path
from typing import Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import AutoStop, ConfigFile, EegName, Methods, Network, Out, ParadigmName, Seed
from mmnlive.live.page import Page
from mmnlive.supervisor import Supervisor


def monitor(
    eeg: EegName = None,
    markers: Annotated[
        str | None, typer.Option(metavar="NAME", help="The marker stream. Default: all of type Markers.")
    ] = None,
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
    supervisor = Supervisor()
    from mmnlive.config import load_config, with_methods
    from mmnlive.live.folder import new_folder, read_past
    from mmnlive.live.parts.sound import Sound
    from mmnlive.live.session import open_session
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
    with open_session(supervisor, settings, folder, network=network, past=past) as session:
        if play:
            sequence = settings.stimulus.sequence()
            player, _ = session.open_player(sequence, past.events_played(sequence) if past else 0)
            session.add(Sound(session.feed, player))
        session.run(page)
