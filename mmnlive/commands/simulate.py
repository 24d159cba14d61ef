"""`mmnlive simulate`."""

import sys
import time
import uuid
from typing import TYPE_CHECKING, Annotated

import typer

from mmnlive.commands.options import ConfigFile, Network, Seed, Speed
from mmnlive.supervisor import Supervisor

if TYPE_CHECKING:
    from mmnlive.config import Config
    from realtime.signals import Recording

_DRAIN_S = 1.0


def simulate(
    speed: Speed = 1.0,
    seed: Seed = None,
    wait: Annotated[bool, typer.Option("--wait", help="Begin only when both streams have a reader.")] = False,
    network: Network = False,
    config: ConfigFile = None,
) -> None:
    """Publish a simulated participant as LSL streams."""
    supervisor = Supervisor()
    from mmnlive.config import load_config
    from realtime.lsl.discovery import OWN_PREFIX
    from realtime.lsl.outlets import Outlets, paced
    from realtime.lsl.scope import set_scope

    settings = seeded(load_config(config), seed)
    set_scope(network)

    def publish() -> None:
        recording = simulated_recording(settings)
        outlets = Outlets(recording.layout, OWN_PREFIX + uuid.uuid4().hex)
        print(
            f"Publishing {recording.layout.name!r} and its markers for {recording.duration_s / speed:.0f} s. "
            "Run mmnlive monitor to watch; Ctrl-C ends it.",
            file=sys.stderr,
        )
        while wait and not outlets.have_readers():
            time.sleep(0.05)
        for chunk in paced(recording, speed):
            outlets.push(chunk)
        time.sleep(_DRAIN_S)  # an outlet drops what it has not sent when it closes

    supervisor.complete(publish)


def seeded(config: "Config", seed: int | None) -> "Config":
    """`config` with --seed in place of its own."""
    if seed is None:
        return config
    return config.model_copy(update={"stimulus": config.stimulus.model_copy(update={"seed": seed})})


def simulated_recording(config: "Config") -> "Recording":
    from realtime import simulation

    return simulation.simulate(config.stimulus.sequence(), config.simulation, config.stimulus.seed)
