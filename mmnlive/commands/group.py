"""The `group` command."""

from pathlib import Path
from typing import Annotated

import typer


def group(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="FOLDER...",
            help="A study, a progress folder, or each run's folder or result.json. Takes * and ?.",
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
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Compare the groups in this column of the table.")
    ] = None,
    participants: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The table. Default: participants.tsv or .csv beside the runs."),
    ] = None,
    min_trials: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="Exclude a person's deviant with fewer kept. Default: 20."),
    ] = None,
    max_rejected: Annotated[
        float | None,
        typer.Option(metavar="PERCENT", min=0, max=100, help="Exclude one with more of its trials rejected."),
    ] = None,
    max_error: Annotated[
        float | None,
        typer.Option(metavar="UV", min=0, help="Exclude one whose plain error is larger, in µV."),
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Exclude this person or run. Repeat it for more.")
    ] = None,
) -> None:
    """Write statistics and figures over many people's recordings, trainings and behavioural tests."""
    from mmnlive.group.analysis import analyse_group
    from mmnlive.group.report import write_group
    from mmnlive.group.rule import FEWEST_TRIALS, ExclusionRule
    from mmnlive.paths import output_folder

    folder = output_folder(out)
    fewest = FEWEST_TRIALS if min_trials is None else min_trials
    rule = ExclusionRule(fewest, max_rejected, max_error, tuple(exclude or ()))
    analysis = analyse_group(sources, folder, deviant or (), method or (), by, participants, rule)
    for warning in analysis.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    for path in write_group(analysis, folder):
        typer.echo(path)
