"""`mmnlive calibrate`."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import ConfigFile

if TYPE_CHECKING:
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
