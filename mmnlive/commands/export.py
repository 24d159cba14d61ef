"""`mmnlive export`: a recording's results and raw data in standard formats."""

from pathlib import Path
from typing import Annotated

import typer

from mmnlive.commands.options import ConfigFile


def export(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE...", help="A run's folder, a recording, or runs of one person."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go. None is ever replaced.")],
    config: ConfigFile = None,
    subject: Annotated[str, typer.Option(metavar="LABEL", help="The person's label in BIDS.")] = "01",
) -> None:
    """Write a report, CSV tables, an MNE evoked file and BIDS."""
    from mmnlive.export.bundle import export_all

    result, paths = export_all(sources, config, subject, out)
    for warning in result["warnings"]:
        typer.echo(f"Warning: {warning}", err=True)
    for path in paths:
        typer.echo(path)
