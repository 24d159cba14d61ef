"""A result on the terminal."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mmnlive.discrimination.summary import summary_lines
from mmnlive.training.summary import training_lines
from mmnlive.verdicts import verdict_lines
from realtime.settings import STANDARD
from realtime.signals import Json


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
