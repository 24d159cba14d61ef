"""`mmnlive simulate`."""

import sys
import time
import uuid
from typing import TYPE_CHECKING, Annotated

import typer

from mmnlive.commands.options import AutoStop, ConfigFile, Network, ParadigmName, Seed, Speed
from mmnlive.supervisor import Supervisor

if TYPE_CHECKING:
    from mmnlive.config import Config
    from realtime.signals import Recording
    from realtime.simulation import ParticipantSettings
    from stimulus.paradigm import Paradigm

_DRAIN_S = 1.0


def simulate(
    speed: Speed = 1.0,
    seed: Seed = None,
    wait: Annotated[bool, typer.Option("--wait", help="Begin only when both streams have a reader.")] = False,
    auto_stop: AutoStop = False,
    network: Network = False,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
) -> None:
    """Publish a simulated participant as LSL streams."""
    supervisor = Supervisor()
    from mmnlive.config import load_config
    from realtime.lsl.discovery import OWN_PREFIX
    from realtime.lsl.scope import set_scope
    from realtime.lsl.sending.control import wait_for_stop
    from realtime.lsl.sending.outlets import Outlets, paced

    settings = with_options(load_config(config, paradigm), seed, auto_stop)
    set_scope(network)
    listener = supervisor.start(wait_for_stop) if settings.stopping.auto_stop else None

    def publish() -> None:
        recording = simulated_recording(settings.stimulus, settings.simulation)
        outlets = Outlets(recording.layout, OWN_PREFIX + uuid.uuid4().hex)
        print(
            f"Publishing {recording.layout.name!r} and its markers for {recording.duration_s / speed:.0f} s. "
            "Run mmnlive monitor to watch; Ctrl-C ends it.",
            file=sys.stderr,
        )
        while wait and not outlets.have_readers():
            time.sleep(0.05)
        for chunk in paced(recording, speed):
            if listener and not listener.is_alive():
                print("The monitor said stop, so the sounds have ended.", file=sys.stderr)
                break
            outlets.push(chunk)
        time.sleep(_DRAIN_S)  # an outlet drops what it has not sent when it closes

    supervisor.complete(publish)


def with_options(config: "Config", seed: int | None, auto_stop: bool) -> "Config":
    """`config` with --seed and --auto-stop in place of its own."""
    if auto_stop:
        config = config.model_copy(
            update={"stopping": config.stopping.model_copy(update={"auto_stop": True})}
        )
    if seed is None:
        return config
    return config.model_copy(update={"stimulus": config.stimulus.model_copy(update={"seed": seed})})


def simulated_recording(paradigm: "Paradigm", participant: "ParticipantSettings") -> "Recording":
    """Not from a whole Config, for which the demo's sending process would have to load the engine."""
    from realtime import simulation

    return simulation.simulate(paradigm.sequence(), participant, paradigm.seed)
