"""`mmnlive play`."""

import uuid
from functools import partial
from typing import Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import AutoStop, ConfigFile, Network, OrderSeed, ParadigmName
from mmnlive.live.terminal import say, speaking
from mmnlive.supervisor import Supervisor


def play(
    seed: OrderSeed = None,
    wait: Annotated[bool, typer.Option("--wait", help="Begin only when the markers have a reader.")] = False,
    auto_stop: AutoStop = None,
    network: Network = False,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
) -> None:
    """Play the paradigm, and publish its markers on LSL."""
    supervisor = Supervisor()
    from mmnlive.commands.sending import STOP_NOTICE, join_lsl
    from mmnlive.config import load_config
    from realtime.lsl.discovery import set_scope
    from stimulus.player import Player

    settings = load_config(config, paradigm)
    settings = settings.changed(stimulus={"seed": seed}, stopping={"auto_stop": auto_stop})
    is_told_to_stop = join_lsl(supervisor, settings, network)
    source_id = f"play-{uuid.uuid4().hex}"  # a monitor keeps "mmnlive-" markers for their own simulated EEG
    said: set[str] = set()

    def say_once(*messages: str) -> None:
        for message in messages:
            if message not in said:
                said.add(message)
                say(message)

    sequence = settings.stimulus.sequence()
    prepare = partial(set_scope, network)
    with speaking(), Player(sequence, settings.sound, source_id=source_id, prepare=prepare) as player:
        for _ in supervisor.ticks():
            status = player.status()
            if status["state"] == "failed":
                raise InputError(status["message"])
            say_once(*player.warnings())
            if status["state"] in ("stopped", "finished"):
                break
            if is_told_to_stop():
                say_once(STOP_NOTICE)
                break
            if status["state"] == "ready" and wait and not player.has_readers():
                say_once("Waiting for a reader of the markers. Run mmnlive monitor.")
            elif status["state"] == "ready":
                player.start()
                level = f"{status['level_db_spl']:g} dB SPL" if status["calibrated"] else "uncalibrated"
                say_once(
                    f"Playing {status['planned']} sounds in {sequence.duration_s / 60:.1f} minutes on "
                    f"{status['device']!r}, seed {settings.stimulus.seed}, {level}. Ctrl-C ends it."
                )
    status = player.status()
    print(f"Played {status['played']} of {status['planned']} sounds. Underruns: {status['underruns']}.")
