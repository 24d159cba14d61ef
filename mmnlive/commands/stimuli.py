"""The commands that send without monitoring: `calibrate`, `render`, `play` and `simulate`."""

import math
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
    ListenerThreshold,
    Network,
    OrderSeed,
    ParadigmName,
    Seed,
    Speed,
    simulated_listener,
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
    set_scope(network)
    is_told_to_stop = _stop_test(supervisor, settings)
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


def simulate(
    speed: Speed = 1.0,
    seed: Seed = None,
    listener_threshold: ListenerThreshold = None,
    wait: AwaitReaders = False,
    auto_stop: AutoStop = None,
    network: Network = False,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
) -> None:
    """Publish a simulated participant on LSL, who hears mmnlive's sounds or else a sequence of its own."""
    supervisor = interruptible()
    from mmnlive.config import load_config
    from realtime import simulation
    from realtime.lsl.amplifier import SimulatedAmplifier
    from realtime.lsl.discovery import set_scope
    from stimulus.levels import FEATURES

    settings = load_config(config, paradigm)
    settings = settings.changed(stimulus={"seed": seed}, stopping={"auto_stop": auto_stop})
    new_listener = simulated_listener(settings, FEATURES, listener_threshold)
    set_scope(network)

    def publish() -> None:
        is_told_to_stop = _stop_test(supervisor, settings)
        own = simulation.simulate(settings.stimulus.sequence(), settings.simulation, settings.stimulus.seed)
        amplifier = SimulatedAmplifier(own, speed)
        supervisor.start(amplifier.look_for_players)
        say(
            f"Publishing {own.layout.name!r} and its markers for {own.duration_s / speed:.0f} s, or for as "
            "long as you like once mmnlive plays sounds. Run mmnlive monitor, study or train; Ctrl-C ends it."
        )
        if wait:
            amplifier.wait_for_readers()
        while amplifier.send_own(is_told_to_stop):
            pace = "" if speed == 1 else f", in real time and not at --speed {speed:g}"
            say(f"Listening to mmnlive's sounds in place of its own sequence{pace}.")
            amplifier.listen(new_listener())
            say("This monitor plays no sounds, so the participant's own sequence begins again.")
            is_told_to_stop = _stop_test(supervisor, settings)  # an earlier stop was for the player
        if is_told_to_stop():
            say(_STOP_NOTICE)

    with speaking():
        supervisor.complete(publish)


_STOP_NOTICE = "The monitor said stop, so the sounds have ended."


def _stop_test(supervisor: Supervisor, settings: "Config") -> Callable[[], bool]:
    """A test of whether a monitor has said stop from now on. Only auto-stop listens."""
    from realtime.lsl.control import wait_for_stop

    if not settings.stopping.auto_stop:
        return lambda: False
    listener = supervisor.start(wait_for_stop)
    return lambda: not listener.is_alive()
