"""What the commands do for a whole study: `demo --cohort`, and `analyze` of a study's folder."""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import typer

from mmnlive.config import Config
from mmnlive.parallel import JobError, in_parallel
from mmnlive.paths import output_folder, save_new
from mmnlive.study.again import Reanalysis, folders_in
from realtime.signals import Json


def simulate_study(size: int, settings: Config, out: Path | None) -> None:
    from mmnlive.cohort import write_cohort

    folder = output_folder(out)
    for done, person in enumerate(write_cohort(size, settings, folder), 1):
        typer.echo(f"[{done}/{size}] Simulated {person.id} ({person.group})", err=True)
    typer.echo(f"Saved a simulated study in {folder}. Compare its groups with:")
    typer.echo(_typed("mmnlive", "group", str(folder), "--by", "group"))


def analyze_study(study: Path, job: Reanalysis, processes: int | None, as_json: bool) -> None:
    """Exits with 1 if any run failed."""
    runs, unrecorded = folders_in(study)
    job.check(runs)
    if job.out:
        _copy_participants(study, output_folder(job.out))
    for folder in unrecorded:
        typer.echo(f"Warning: {folder} has a result but no recording, so it is not analysed again.", err=True)
    typer.echo(f"Analysing each run in {study}", err=True)
    rows: dict[str, Json] = {}
    for done, (run, outcome) in enumerate(in_parallel(job, runs, processes), 1):
        step = f"[{done}/{len(runs)}] {run.name}"
        if isinstance(outcome, JobError):
            rows[run.name] = {"result": None, "warnings": [], "error": str(outcome)}
            typer.echo(f"{step} failed. {outcome}", err=True)
        else:
            path, warnings = outcome
            rows[run.name] = {"result": str(path), "warnings": warnings, "error": None}
            lines = [f"{step}: saved {path}", *(f"  Warning: {text}" for text in warnings)]
            typer.echo("\n".join(lines), err=True)
    failed = [run.name for run in runs if rows[run.name]["error"] is not None]
    if as_json:
        typer.echo(json.dumps({"format": 1, "runs": dict(sorted(rows.items()))}))
    elif len(failed) < len(runs):
        typer.echo(f"Analysed {len(runs) - len(failed)} of {len(runs)} runs. Combine them with:")
        typer.echo(_typed("mmnlive", "group", str(job.out or study)))
    if failed:
        typer.echo(
            f"Error: {', '.join(failed)} could not be analysed. Where there is an earlier result, "
            "mmnlive group would take that one, with its earlier settings.",
            err=True,
        )
        raise typer.Exit(1)


def _copy_participants(study: Path, out: Path) -> None:
    """So that `group` finds the groups beside the results."""
    tables = [path for path in study.glob("participants.*") if not (out / path.name).exists()]

    def copy(scratch: Path) -> None:
        for path in tables:
            shutil.copyfile(path, scratch / path.name)

    save_new(out, copy)


def _typed(*words: str) -> str:
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
