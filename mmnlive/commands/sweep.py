"""`mmnlive sweep`: the optimal filter's band for a new paradigm."""

import json
from pathlib import Path
from typing import Annotated

import typer

from mmnlive.commands.options import AsJson, ConfigFile, ParadigmName


def _percent(keep: float) -> float:
    if not 1 < keep < 100:
        raise typer.BadParameter(f"it must be a percentage between 1 and 100, such as 80, not {keep:g}.")
    return keep


def sweep(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Recordings, runs' folders or saved results, to be averaged."),
    ],
    condition: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A deviant to use; may be repeated. Default: all."),
    ] = None,
    keep: Annotated[
        float,
        typer.Option(metavar="PERCENT", callback=_percent, help="How much of the peak each edge leaves."),
    ] = 80,
    as_json: AsJson = False,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
) -> None:
    """Find the optimal digital filter's band for a new paradigm. It sweeps the cut-offs."""
    from mmnlive.config import load_config
    from mmnlive.sweep import find_band, setting_lines, sweep_lines

    settings = load_config(config, paradigm) if config or paradigm else None
    found = find_band(files, settings, condition or [], keep)
    typer.echo(json.dumps(found, allow_nan=False) if as_json else "\n".join(sweep_lines(found)))
    for warning in found["warnings"]:
        typer.echo(f"Warning: {warning}", err=True)
    if not as_json:
        typer.echo("\n".join(setting_lines(found)))
