"""What the commands do for a whole study: `demo --cohort`, and `analyze` of a study's folder."""

import shlex
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

import typer

from mmnlive.config import Config, load_config, with_methods
from mmnlive.paths import output_folder


def cohort_settings(config: Path | None, paradigm: str | None, methods: Iterable[str], seed: int | None) -> Config:
    from mmnlive.cohort import SHORT_STUDY

    settings = load_config(config or SHORT_STUDY, paradigm)
    return with_methods(settings, methods).changed(stimulus={"seed": seed})


def simulate_study(size: int, settings: Config, out: Path | None) -> None:
    from mmnlive.cohort import write_cohort

    folder = output_folder(out)
    typer.echo(f"Simulating {size} people in {folder}", err=True)
    for done, person in enumerate(write_cohort(size, settings, folder), 1):
        typer.echo(f"[{done}/{size}] {person.id} ({person.group})", err=True)
    typer.echo(f"Saved a simulated study in {folder}. Compare its groups with:")
    typer.echo(_typed("mmnlive", "group", str(folder), "--by", "group"))


def _typed(*words: str) -> str:
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
