"""The commands that send without monitoring: `calibrate`, `render`, `play` and `simulate`."""

import math
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import (
    AutoStop,
    AwaitReaders,
    ConfigFile,
    Network,
    OrderSeed,
    ParadigmName,
    Seed,
    Speed,
)
from mmnlive.commands.terminal import interruptible, say, speaking
from mmnlive.live.supervisor import Supervisor

if TYPE_CHECKING:
    from mmnlive.config import Config
    from stimulus.player import SoundSettings


def calibrate(
    forget: Annotated[bool, typer.Option("--forget", help="Delete this device's calibration.")] = False,
    config: ConfigFile = None,
) -> None:
    """Calibrate the earphones with a sound level meter. It plays two tones, and stores the readings."""
    from mmnlive.config import load_config
    from stimulus.player.calibration import TONES_DBFS, calibration_path, save_calibration
    from stimulus.player.device import find_device
    from stimulus.player.level import level_of

    settings = load_config(config)
    sound = settings.sound.model_copy(update={"trigger_channel": None})
    device = find_device(sound).name
    if forget:
        calibration_path(device).unlink(missing_ok=True)
        typer.echo(f"{device!r} is uncalibrated now.")
        return
    typer.echo(
        f"Calibrating {device!r}. Nobody may wear the earphones: couple one to the meter. "
        "Set the volume as it will stay.",
        err=True,
    )
    typer.confirm("Play the tones?", default=True, abort=True, err=True)
    soft, loud = (_reading(level_dbfs, sound) for level_dbfs in TONES_DBFS)
    calibration = save_calibration(device, (soft, loud))
    typer.echo(
        f"Full scale is {calibration.full_scale_db_spl:.1f} dB SPL. Stored in {calibration_path(device)}"
    )
    try:
        level_of(settings.stimulus.sequence(), sound, calibration)
    except InputError as error:
        typer.echo(f"Warning: {error}", err=True)
    else:
        typer.echo(f"The sequence can be played at {sound.level_db_spl:g} dB SPL.")


def _reading(level_dbfs: float, sound: "SoundSettings") -> float:
    from stimulus.player import Player
    from stimulus.player.calibration import TONE_HZ, calibration_tone

    with Player(calibration_tone(level_dbfs), sound, source_id=None, as_rendered=True) as player:
        player.start()
        question = f"{TONE_HZ} Hz at {level_dbfs:g} dBFS is playing. The meter's reading in dB SPL"
        reading: float = typer.prompt(question, value_proc=_decibels, err=True)
        if player.status()["state"] == "failed":
            raise InputError(player.status()["message"])
    return reading


def _decibels(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(reading := float(text.replace(",", "."))):
            return reading
    raise typer.BadParameter(f"give a number such as 71.5, not {text!r}.")


def render(
    out: Annotated[
        Path, typer.Option(metavar="X.wav", help="The WAV file to write. The events go beside it, as .tsv.")
    ],
    seed: OrderSeed = None,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
) -> None:
    """Write the paradigm as a WAV file and a table of events."""
    from mmnlive.config import load_config
    from stimulus.paradigm import STANDARD_CODE
    from stimulus.wav import write_wav

    stimulus = load_config(config, paradigm).changed(stimulus={"seed": seed}).stimulus
    sequence = stimulus.sequence()
    comment = stimulus.model_dump_json(exclude={"table"})  # which would outgrow a WAV's header
    table = write_wav(sequence, out, stimulus.sample_rate, comment=comment)
    standard = stimulus.tones().get(STANDARD_CODE)
    level = (
        f"the standard at {standard.level_dbfs:g}" if standard else f"no peak above {stimulus.peak_dbfs:g}"
    )
    typer.echo(
        f"{len(sequence.events)} sounds in {sequence.duration_s / 60:.1f} minutes, seed {stimulus.seed}, "
        f"with {level} dBFS.",
        err=True,
    )
    typer.echo(f"{out}\n{table}")


def play(
    seed: OrderSeed = None,
    wait: AwaitReaders = False,
    auto_stop: AutoStop = None,
    network: Network = False,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
) -> None:
    """Play the paradigm, and publish its markers on LSL."""
    supervisor = interruptible()
    from mmnlive.config import load_config
    from realtime.lsl.discovery import set_scope
    from realtime.lsl.receiver import PLAY_PREFIX
    from stimulus.player import Player

    settings = load_config(config, paradigm)
    settings = settings.changed(stimulus={"seed": seed}, stopping={"auto_stop": auto_stop})
    is_told_to_stop = _join_lsl(supervisor, settings, network)
    source_id = PLAY_PREFIX + uuid.uuid4().hex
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
                say_once(_STOP_NOTICE)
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


_DRAIN_S = 1.0


def simulate(
    speed: Speed = 1.0,
    seed: Seed = None,
    wait: AwaitReaders = False,
    auto_stop: AutoStop = None,
    network: Network = False,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
) -> None:
    """Publish a simulated participant as LSL streams."""
    supervisor = interruptible()
    from mmnlive.config import load_config
    from realtime import simulation
    from realtime.lsl.discovery import OWN_PREFIX
    from realtime.lsl.publisher import Outlets, paced

    settings = load_config(config, paradigm)
    settings = settings.changed(stimulus={"seed": seed}, stopping={"auto_stop": auto_stop})
    is_told_to_stop = _join_lsl(supervisor, settings, network)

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
                print(_STOP_NOTICE, file=sys.stderr)
                break
            outlets.push(chunk)
        time.sleep(_DRAIN_S)  # an outlet drops what it has not sent when it closes

    supervisor.complete(publish)


_STOP_NOTICE = "The monitor said stop, so the sounds have ended."


def _join_lsl(supervisor: Supervisor, settings: "Config", network: bool) -> Callable[[], bool]:
    """Set the scope, and return a test of whether a monitor has said stop. Only auto-stop listens."""
    from realtime.lsl.control import wait_for_stop
    from realtime.lsl.discovery import set_scope

    set_scope(network)
    if not settings.stopping.auto_stop:
        return lambda: False
    listener = supervisor.start(wait_for_stop)
    return lambda: not listener.is_alive()
