"""The commands that read what was recorded: `analyze`, `plan`, `export` and `sweep`."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import AsJson, ConfigFile, Methods, ParadigmName, SetKeys, chosen


def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A run, a file, several of one person, or a study's folder."),
    ],
    as_json: AsJson = False,
    methods: Methods = None,
    check_denoising: Annotated[
        bool, typer.Option("--check-denoising", help="Test the denoised estimate on these very trials.")
    ] = False,
    paradigm: ParadigmName = None,
    config: Annotated[
        Path | None, typer.Option(help="Settings, as TOML. Default: those stored with the run.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for result.json, report.html and CSV tables.")
    ] = None,
    changes: SetKeys = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=60, metavar="N", help="Runs at once. Default: one a core, up to 8."),
    ] = None,
) -> None:
    """Analyse a saved run, a file, or each run of a study.

    A study's new results are saved beside the earlier ones, or in --out.

    It reads muse-lsl CSV, XDF (.xdf, .xdfz), BrainVision, EDF, BDF, FIF, EEGLAB, EGI (.raw, .mff), ANT and
    Neuroscan (.cnt), Curry, Neuroelectrics (.nedf) and Micromed (.trc).
    """
    from mmnlive.study.again import Reanalysis, folders_in

    choice = chosen(config, paradigm, changes)
    if study := next((path for path in files if folders_in(path)[0]), None):
        from mmnlive.commands.many import analyze_study

        if len(files) > 1:
            raise InputError(f"{study} is a study's folder. Give it alone, or give the runs of one person.")
        analyze_study(study, Reanalysis(choice, methods or (), check_denoising, out), jobs, as_json)
        return

    from rich.console import Console, RenderableType
    from rich.progress import Progress

    from mmnlive import api
    from mmnlive.paths import output_folder, save_result
    from mmnlive.summary import print_summary
    from realtime.dsp.kernel import compiled_share

    if out:
        output_folder(out)

    class Shown(Progress):
        def get_renderables(self) -> Iterator[RenderableType]:
            if (share := compiled_share()) is not None and not any(task.completed for task in self.tasks):
                yield f"Compiling for this computer: {share:.0%}"
            yield from super().get_renderables()

    # The bar alone may move the cursor, so nothing else is routed through it.
    console = Console(file=getattr(sys.stderr, "unfiltered", sys.stderr))
    with Shown(
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as progress:
        task = progress.add_task("Analysing", total=1)
        result = api.analyze(
            files,
            choice,
            methods=methods or (),
            check_denoising=check_denoising,
            on_progress=lambda done: progress.update(task, completed=done),
        ).to_dict()
    # Printed first, so that a folder that has gone meanwhile does not cost the result.
    if as_json:
        typer.echo(json.dumps(result, allow_nan=False))
    else:
        print_summary(result)
        if checks := result.get("denoising_check"):
            typer.echo("\n".join(_check_lines(checks)))
    if out:
        from mmnlive.export.report import write_report

        typer.echo(f"Saved {save_result(result, out)}", err=True)
        for path in write_report(result, out):
            typer.echo(f"Saved {path}", err=True)


def _check_lines(checks: dict[str, Any]) -> Iterator[str]:
    yield "\nDoes a few trials' denoised amplitude predict the other trials better than their plain average?"
    yield from (f"  {name}: {check['sentence']}" for name, check in checks.items())
    if any(check["amplitude"] for check in checks.values()):
        yield (
            "The other trials' own noise is in both misses, so the ratio understates a gain or a loss, and "
            "a bias smaller than that noise cannot show."
        )


def plan(
    pilot: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="PILOT",
            help="A run's folder, a recording with or without markers, or trainings' progress.",
        ),
    ] = None,
    noise_uv: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="In place of a pilot: the standard deviation of single trials' mean amplitudes. "
            "It is a difference wave's SME ÷ √(1/deviants + 1/standards).",
        ),
    ] = None,
    amplitude_uv: Annotated[
        float | None,
        typer.Option(metavar="X", help="The difference wave's peak that you expect. Default: 3 µV."),
    ] = None,
    training: Annotated[
        bool, typer.Option("--training", help="Plan a training study: its days and its people.")
    ] = False,
    change: Annotated[
        float | None,
        typer.Option(metavar="X", help="Training: the X-fold fall in the threshold to show. Default: 1.5."),
    ] = None,
    days: Annotated[
        int | None, typer.Option(metavar="N", help="Training: each person's days. Default: 10.")
    ] = None,
    spread: Annotated[
        float | None,
        typer.Option(
            metavar="X", help="Training: the standard deviation of people's changes, X-fold. Default: 1.3."
        ),
    ] = None,
    as_json: AsJson = False,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
    changes: SetKeys = None,
) -> None:
    """Forecast the minutes and deviants of each stopping goal, or a training study's days and people."""
    from mmnlive.planning import RunPlan, make_plan
    from mmnlive.planning.summary import plan_lines
    from mmnlive.planning.training import TrainingPlan, make_training_plan, training_plan_lines
    from mmnlive.planning.training_pilot import holds_progress

    pilots = pilot or []
    made: RunPlan | TrainingPlan
    if training or (change, days, spread) != (None, None, None) or any(map(holds_progress, pilots)):
        unused = {"noise-uv": noise_uv, "amplitude-uv": amplitude_uv, "paradigm": paradigm}
        for name, value in (unused | {"config": config, "set": changes or None}).items():
            if value is not None:
                raise InputError(
                    f"--{name} has no effect on the plan of a training study. Leave it out, and give a "
                    "pilot that was trained with your settings."
                )
        made = make_training_plan(pilots, change, days, spread)
        lines = training_plan_lines(made)
    else:
        made = make_plan(pilots, config, paradigm, noise_uv, amplitude_uv, changes or ())
        lines = plan_lines(made)
    for warning in made.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    typer.echo(made.model_dump_json() if as_json else "\n".join(lines))


def export(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE...", help="A run's folder, a recording, or runs of one person."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go. None is ever replaced.")],
    config: ConfigFile = None,
    subject: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="The person's label in BIDS. Default: the id, or else 01."),
    ] = None,
    changes: SetKeys = None,
) -> None:
    """Write a report, CSV tables, an MNE evoked file and BIDS."""
    from mmnlive.export.bundle import export_all

    result, paths = export_all(sources, chosen(config, None, changes), subject, out)
    for warning in result["warnings"]:
        typer.echo(f"Warning: {warning}", err=True)
    for path in paths:
        typer.echo(path)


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
    from mmnlive.sweep import find_band, setting_lines, sweep_lines

    settings = chosen(config, paradigm, None) if config or paradigm else None
    found = find_band(files, settings, condition or [], keep)
    typer.echo(json.dumps(found, allow_nan=False) if as_json else "\n".join(sweep_lines(found)))
    for warning in found["warnings"]:
        typer.echo(f"Warning: {warning}", err=True)
    if not as_json:
        typer.echo("\n".join(setting_lines(found)))
