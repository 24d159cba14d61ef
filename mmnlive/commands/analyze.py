"""`mmnlive analyze`: recordings through the engine at full speed."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from mmnlive.commands.options import AsJson, Methods, ParadigmName


def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A run's folder, a file, or several of one person."),
    ],
    as_json: AsJson = False,
    methods: Methods = None,
    paradigm: ParadigmName = None,
    config: Annotated[
        Path | None, typer.Option(help="Settings, as TOML. Default: those stored with the run.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for result.json, report.html and CSV tables.")
    ] = None,
) -> None:
    """Analyse a saved run or a file. It reads muse-lsl CSV, XDF, BrainVision, EDF, BDF, FIF and EEGLAB."""
    from rich.console import Console, RenderableType
    from rich.progress import Progress

    from mmnlive import api
    from mmnlive.config import load_config
    from mmnlive.paths import output_folder, save_result
    from mmnlive.summary import print_summary
    from realtime.dsp.kernel import compiled_share

    settings = load_config(config, paradigm) if config or paradigm else None
    if out:
        output_folder(out)

    class Shown(Progress):
        def get_renderables(self) -> Iterator[RenderableType]:
            if (share := compiled_share()) is not None and not any(task.completed for task in self.tasks):
                yield f"Compiling for this computer: {share:.0%}"
            yield from super().get_renderables()

    console = Console(stderr=True)
    with Shown(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Analysing", total=1)
        result = api.analyze(
            files,
            settings,
            methods=methods or (),
            on_progress=lambda done: progress.update(task, completed=done),
        ).to_dict()
    # Printed first, so that a folder that has gone meanwhile does not cost the result.
    if as_json:
        typer.echo(json.dumps(result, allow_nan=False))
    else:
        print_summary(result)
    if out:
        from mmnlive.export.report import write_report

        typer.echo(f"Saved {save_result(result, out)}", err=True)
        for path in write_report(result, out):
            typer.echo(f"Saved {path}", err=True)
