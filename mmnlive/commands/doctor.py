"""`mmnlive doctor`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import ConfigFile, Network


def doctor(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where recordings will go.")] = Path(),
    config: ConfigFile = None,
    network: Network = False,
) -> None:
    """Check LSL, the audio output and the disk. Exits with 1 if any fails."""
    from mmnlive.checks import audio_output_check, disk_check, lsl_check

    checks: dict[str, Callable[[], str]] = {
        "LSL": lambda: lsl_check(network),
        "Audio": lambda: audio_output_check(config),
        "Disk": lambda: disk_check(out),
    }
    has_failed = False
    for name, check in checks.items():
        try:
            typer.echo(f"{name:<6} ok      {check()}")
        except InputError as error:
            typer.echo(f"{name:<6} FAILED  {error}")
            has_failed = True
    raise typer.Exit(int(has_failed))
