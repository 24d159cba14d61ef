"""`mmnlive wavelet`: design a matched Meyer wavelet, and use it."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from mmnlive.commands.options import AsJson, with_arguments

wavelet = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Design and use a wavelet matched to a response.",
)

Files = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="Saved results, or CSVs with time_ms and a column for each wave."),
]
TemplateFile = Annotated[
    Path | None, typer.Option("--template", metavar="FILE", help="As for design. Default: a generic MMN.")
]


@wavelet.command()
@with_arguments
def design(
    template: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV of time_ms,value or a saved result.")
    ],
    condition: Annotated[
        str | None, typer.Option(metavar="NAME", help="A deviant or column. Default: the mean of all.")
    ] = None,
    window: Annotated[
        tuple[float, float] | None, typer.Option(metavar="START END", help="Isolate this stretch, in ms.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save template.csv and wavelet.csv. None is replaced.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Match an orthonormal Meyer wavelet to a template, in magnitude and group delay."""
    from mmnlive import wavelets
    from realtime.methods.meyer.template import read_template
    from realtime.methods.meyer.wavelet import design as matched_to

    shape = read_template(template, condition, window)
    matched = matched_to(shape)
    paths = [str(path) for path in wavelets.save_design(shape, out)] if out else []
    if as_json:
        typer.echo(json.dumps({**wavelets.describe(matched), "files": paths}))
        return
    low_hz, high_hz = matched.band_hz
    typer.echo(f"Scale {matched.scale_ms:.4g} ms, band {low_hz:.4g} to {high_hz:.4g} Hz")
    typer.echo(
        f"Correlation with the template {matched.match:.3f}, whose peak is at {matched.peak_ms:.4g} ms"
    )
    for path in paths:
        typer.echo(path)


@wavelet.command()
@with_arguments
def scale(
    files: Files,
    template: TemplateFile = None,
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="START END", help="Where to seek the peak, in ms. Default: a result's window."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find how stretched and how late the template's component is in each wave. Prints CSV."""
    from mmnlive import wavelets

    matched = wavelets.matched_wavelet(template)
    _print(wavelets.describe(matched), "components", wavelets.components(files, matched, window), as_json)


@wavelet.command("test")
@with_arguments
def compare(
    files: Files,
    condition: Annotated[str, typer.Option(metavar="NAME", help="The condition or column to test.")],
    against: Annotated[
        str | None, typer.Option(metavar="NAME", help="What it is set against. Default: standard.")
    ] = None,
    versus: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Compare with another group instead. Repeat it for each person."),
    ] = None,
    template: TemplateFile = None,
    as_json: AsJson = False,
) -> None:
    """Test coefficients between conditions or groups, with Holm's correction.

    One file is one person. Prints CSV. With --versus and no --against, it tests a result's
    difference wave, or a CSV's column as it is.
    """
    from mmnlive import wavelets

    matched = wavelets.matched_wavelet(template)
    rows = wavelets.comparisons(files, versus or [], matched, condition, against)
    _print(wavelets.describe(matched), "coefficients", rows, as_json)


def _print(about: dict[str, Any], key: str, rows: list[dict[str, Any]], as_json: bool) -> None:
    from mmnlive.export.tables import table_csv

    if as_json:
        typer.echo(json.dumps({**about, key: rows}, allow_nan=False))
        return
    table = table_csv({"format": about["format"]} | row for row in rows)
    typer.echo(table.replace("\r\n", "\n"), nl=False)
