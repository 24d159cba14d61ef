"""`mmnlive demo`."""

from functools import partial

from mmnlive.commands.options import AutoStop, ConfigFile, ExitWhenDone, NoBrowser, Out, Port, Seed, Speed
from mmnlive.commands.simulate import simulated_recording, with_options
from mmnlive.supervisor import Supervisor


def demo(
    speed: Speed = 5.0,
    seed: Seed = None,
    auto_stop: AutoStop = False,
    config: ConfigFile = None,
    out: Out = None,
    port: Port = None,
    no_browser: NoBrowser = False,
    exit_when_done: ExitWhenDone = False,
) -> None:
    """Monitor a simulated participant, over real LSL. It runs at five times life, so as not to keep you."""
    supervisor = Supervisor()
    from mmnlive.config import load_config
    from mmnlive.session import Playback, run_session

    settings = with_options(load_config(config), seed, auto_stop)
    sounds = len(settings.stimulus.sequence().events)
    playback = Playback(
        partial(simulated_recording, settings),
        speed,
        exit_when_done,
        planned_sounds=sounds,
        auto_stop=settings.stopping.auto_stop,
    )
    run_session(supervisor, settings, out=out, port=port, open_browser=not no_browser, playback=playback)
