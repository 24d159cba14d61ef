"""A result on the terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mmnbase.printable import printable
from mmnlive.discrimination.summary import summary_lines
from mmnlive.export.tables import window_rows
from mmnlive.results import (
    MethodFinding,
    denoised_estimate,
    deviants,
    has_goal,
    has_verdicts,
    outcome,
    own_standards,
    verdict_lines,
    whose,
)
from mmnlive.training.summary import training_lines
from realtime.measures.averages import CONFIDENCE
from realtime.methods import ALWAYS
from realtime.signals import Json


def print_summary(result: Json, write: Callable[..., None] = print) -> None:
    """The measures and verdicts on standard output, and the result's warnings on standard error."""
    for warning in result["warnings"]:
        write(f"Warning: {warning}", file=sys.stderr)
    test = result.get("discrimination")
    write("\n".join(summary_lines(test) if test else _lines(result)), file=sys.stdout)


def _lines(result: Json) -> Iterator[str]:
    lead, each = result["lead_method"], deviants(result).values()
    simulated = " (simulated)" if result["simulated"] else ""
    where = f"{result['source']}{simulated}, channel {result['channel']}"
    if person := whose(result):
        yield f"Participant {person}"
    yield where if result["sample_rate"] else _why_empty(result)
    if interpolated := result.get("interpolated"):
        yield f"Interpolated: {', '.join(interpolated)}"
    yield from (f"{name} is compared with {standard}" for name, standard in own_standards(result).items())
    if any(one["denoised"] for one in each):
        yield from ("", "Denoised estimate, with the trials that the plain average rejects")
        yield from _table(_DENOISED_HEADINGS, _denoised_rows(result))
        yield "Worth: how many times more trials the plain average needs for this error"
    yield from ("", f"Plain average, peaks by {lead}")
    yield from _table([*_PLAIN_HEADINGS, *["Verdict"] * has_verdicts(result)], _plain_rows(result))
    if windows := list(window_rows(result)):
        yield from ("", "Further windows, by the plain average")
        yield from _table(_WINDOW_HEADINGS, map(_window_cells, windows))
    if any(one["on_edge"] for one in windows) or any(
        one["peaks"][lead]["on_edge"] or denoised_estimate(one).on_edge for one in each
    ):
        yield "* on the window's edge, so not a true peak"
    if any(one["early_amplitude"] for one in each):
        yield "† stopping early can bias this deviant's amplitudes"
    if further := list(_further_methods(result)):
        yield from ("", *further)
    if training := result.get("training"):
        yield from ("", *training_lines(training))
    elif result["sample_rate"] and has_goal(result):
        yield from ("", *verdict_lines(result))


def _why_empty(result: Json) -> str:
    if any(one["code"] in ("analysis_failed", "not_caught_up") for one in result.get("warning_details", ())):
        return "Nothing was analysed. Any EEG is in the run's folder: run mmnlive analyze on it."
    return "No EEG was received."


_PLAIN_HEADINGS = ("Kept", "Rejected", "Peak µV", "At ms", "Mean µV", "SME µV", "SNR")
_WINDOW_HEADINGS = ("Window", "Peak µV", "At ms", "Mean µV", "SME µV", "Area ms", "Denoised µV")
_DENOISED_HEADINGS = (
    "Trials",
    "Peak µV",
    "At ms",
    "Mean µV",
    "Error µV",
    f"{CONFIDENCE:.0%} interval",
    "Worth",
)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Condition", overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    for cells in rows:
        table.add_row(*(Text(printable(cell)) for cell in cells))  # as Text, brackets are not markup
    return ["".join(piece.text for piece in line) for line in Console().render_lines(table, pad=False)]


def _plain_rows(result: Json) -> Iterator[list[str]]:
    for name, condition in result["conditions"].items():
        cells = [name, str(condition["accepted"]), str(condition["rejected"])]
        if name in deviants(result):
            cells += [
                *_peak_cells(condition["peaks"][result["lead_method"]], condition["early_amplitude"]),
                *(_figure(condition[key], 2) for key in ("mean_amplitude_uv", "sme_uv", "snr")),
                *[condition["verdict"]] * has_verdicts(result),
            ]
        yield cells


def _denoised_rows(result: Json) -> Iterator[list[str]]:
    for name, deviant in deviants(result).items():
        one = denoised_estimate(deviant)
        yield [
            name,
            str(one.trials or "-"),
            *_peak_cells(one._asdict(), deviant["early_amplitude"]),
            _figure(one.mean_amplitude_uv, 2),
            _figure(one.error_uv, 2),
            " to ".join(f"{end_uv:+.2f}" for end_uv in one.interval_uv or ()) or "-",
            _figure(one.worth, 1),
        ]


def _window_cells(row: Json) -> list[str]:
    return [
        row["condition"],
        row["window"],
        _figure(row["peak_uv"], 2),
        _figure(row["peak_ms"], 0) + ("*" if row["on_edge"] else ""),
        *(_figure(row[key], 2) for key in ("mean_amplitude_uv", "sme_uv")),
        _figure(row["area_latency_ms"], 0),
        _figure(row["denoised_uv"], 2),
    ]


def _peak_cells(peak: Json, is_early: bool) -> tuple[str, str]:
    return (
        _figure(peak["amplitude_uv"], 2) + ("†" if is_early else ""),
        _figure(peak["latency_ms"], 0) + ("*" if peak["on_edge"] else ""),
    )


def _further_methods(result: Json) -> Iterator[str]:
    """For each method beyond the six, every deviant's peak or the reason why it has none."""
    for method in result["methods"]:
        if method not in ALWAYS:
            yield f"{method}: {result['method_titles'][method]}"
            yield from (f"  {name}: {_finding(outcome(result, name, method))}" for name in deviants(result))


def _finding(one: MethodFinding) -> str:
    size = "peak" if one.amplitude_uv is None else f"{one.amplitude_uv:.2f} µV"
    edge = " (the window's edge)" if one.on_edge else ""
    caution = f". {one.caution}" if one.caution else ""
    return one.reason or f"{size} at {_figure(one.latency_ms, 0)} ms{edge}, from {one.trials} trials{caution}"


def _figure(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"
