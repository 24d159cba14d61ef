"""`mmnlive simulate`."""

import sys
import time
import uuid
from typing import Annotated

import typer

from mmnlive.commands.options import AutoStop, ConfigFile, Network, ParadigmName, Seed, Speed
from mmnlive.supervisor import Supervisor

_DRAIN_S = 1.0


def simulate(
    speed: Speed = 1.0,
    seed: Seed = None,
    wait: Annotated[bool, typer.Option("--wait", help="Begin only when both streams have a reader.")] = False,
    auto_stop: AutoStop = None,
    network: Network = False,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
) -> None:
    """Publish a simulated participant as LSL streams."""
    supervisor = Supervisor()
    from mmnlive.commands.sending import STOP_NOTICE, join_lsl
    from mmnlive.config import load_config
    from realtime import simulation
    from realtime.lsl.discovery import OWN_PREFIX
    from realtime.lsl.publisher import Outlets, paced

    settings = load_config(config, paradigm)
    settings = settings.changed(stimulus={"seed": seed}, stopping={"auto_stop": auto_stop})
    is_told_to_stop = join_lsl(supervisor, settings, network)

    def publish() -> None:
        recording = simulation.simulate(
            settings.stimulus.sequence(), settings.simulation, settings.stimulus.seed
        )
        outlets = Outlets(recording.layout, OWN_PREFIX + uuid.uuid4().hex)
        print(
            f"Publishing {recording.layout.name!r} and its markers for {recording.duration_s / speed:.0f} s. "
            "Run mmnlive monitor to watch; Ctrl-C ends it.",
            file=sys.stderr,
        )
        while wait and not outlets.have_readers():
            time.sleep(0.05)
        for chunk in paced(recording, speed):
            if is_told_to_stop():
                print(STOP_NOTICE, file=sys.stderr)
                break
            outlets.push(chunk)
        time.sleep(_DRAIN_S)  # an outlet drops what it has not sent when it closes

    supervisor.complete(publish)
