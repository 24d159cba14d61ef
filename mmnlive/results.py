"""A result on disk and on the terminal."""

import json
import os
import sys
import uuid
from datetime import datetime
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mmnlive.discrimination.summary import summary_lines
from mmnlive.training.summary import training_lines
from mmnlive.verdicts import verdict_lines
from realtime.settings import STANDARD
from realtime.signals import Json
from stimulus.errors import InputError
from stimulus.folders import nearest_writable


def output_folder(out: Path | None) -> Path:
    """`out`, or else a dated folder, checked now so that a recording never ends with nowhere to go."""
    folder = out or Path(f"mmnlive-{datetime.now():%Y%m%d-%H%M%S}")
    try:
        nearest_writable(folder)
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Give --out a folder that you can write in."
        ) from error
    return folder


def save_result(result: Json, folder: Path) -> Path:
    """Write result.json, whole or not at all; result-2.json and so on where the name is taken."""
    text = json.dumps(result, allow_nan=False)
    draft = folder / f".result-{uuid.uuid4().hex}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("w", encoding="utf-8") as file:
                file.write(text + "\n")
                file.flush()
                os.fsync(file.fileno())
            path, number = folder / "result.json", 1
            while not _claim(path, draft):
                number += 1
                path = folder / f"result-{number}.json"
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot save the result in {folder}: {error.strerror}. Give --out another folder."
        ) from error
    return path


def _claim(path: Path, draft: Path) -> bool:
    """Give `draft` the name `path` if that is free. Unlike a rename, a link cannot replace a file."""
    try:
        path.hardlink_to(draft)
    except OSError:
        if os.path.lexists(path):
            return False
        draft.rename(path)  # memory sticks and some network drives have no links
    return True


def print_summary(result: Json) -> None:
    """The measures and verdicts on standard output, and the result's warnings on standard error."""
    for warning in result["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    if test := result.get("discrimination"):
        Console(highlight=False, markup=False).print(*summary_lines(test), sep="\n", soft_wrap=True)
        return
    method = result["lead_method"]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Condition", overflow="fold")
    for heading in ("Kept", "Rejected", "Peak µV", "At ms", "Mean µV", "SME µV", "SNR", "Verdict"):
        table.add_column(heading, justify="right", no_wrap=True)
    any_on_edge = False
    for name, condition in result["conditions"].items():
        cells = [name, str(condition["accepted"]), str(condition["rejected"])]
        if name != STANDARD:
            peak = condition["peaks"][method]
            any_on_edge |= bool(peak["on_edge"])
            cells += [
                _figure(peak["amplitude_uv"], 2),
                _figure(peak["latency_ms"], 0) + ("*" if peak["on_edge"] else ""),
                *(_figure(condition[key], 2) for key in ("mean_amplitude_uv", "sme_uv", "snr")),
                condition["verdict"],
            ]
        table.add_row(*map(Text, cells))  # Text, so that brackets in a name are not read as markup

    console = Console(highlight=False, markup=False, emoji=False)
    simulated = " (simulated)" if result["simulated"] else ""
    where = f"{result['source']}{simulated}, channel {result['channel']}"
    console.print(f"{where}, peaks by {method}" if result["sample_rate"] else "No EEG was received.")
    console.print(table)
    if any_on_edge:
        console.print("* on the window's edge, so not a true peak")
    if further := _further_methods(result):
        console.print("", *further, sep="\n", soft_wrap=True)
    if training := result.get("training"):
        console.print("", *training_lines(training), sep="\n", soft_wrap=True)
    elif result["sample_rate"]:
        console.print("", *verdict_lines(result), sep="\n", soft_wrap=True)


def _further_methods(result: Json) -> list[str]:
    """For each method beyond the six, every deviant's peak or the reason why it has none."""
    lines = []
    deviants = {name: one for name, one in result["conditions"].items() if one.get("extractions")}
    for method in next((one["extractions"] for one in deviants.values()), ()):
        lines.append(f"{method}: {result['method_titles'][method]}")
        for name, deviant in deviants.items():
            peak, extraction = deviant["peaks"][method], deviant["extractions"][method]
            size = "peak" if peak["amplitude_uv"] is None else f"{peak['amplitude_uv']:.2f} µV"
            edge = " (the window's edge)" if peak["on_edge"] else ""
            found = f"{size} at {_figure(peak['latency_ms'], 0)} ms{edge}, from {extraction['trials']} trials"
            lines.append(f"  {name}: {extraction['reason'] or found}")
    return lines


def _figure(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"
