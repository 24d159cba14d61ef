"""`mmnlive group`: grand averages and statistics over many people."""

from pathlib import Path
from typing import Annotated

import typer


def group(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="RESULT...", help="A result.json or its folder for each person. Takes * and ?."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where the files go. None is ever replaced. Default: a dated folder."
        ),
    ] = None,
    deviant: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Use only this deviant. Repeat it for more.")
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Use only this method. Repeat it for more.")
    ] = None,
) -> None:
    """Write grand averages and statistics over many people."""
    from mmnlive.group.analysis import analyse_group
    from mmnlive.group.report import write_group
    from mmnlive.paths import output_folder

    folder = output_folder(out)
    analysis = analyse_group(sources, folder, deviant or (), method or ())
    for warning in analysis.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    for path in write_group(analysis, folder):
        typer.echo(path)
