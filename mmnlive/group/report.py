"""A group's report, and its figures as CSV files in long form."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path

from mmnlive.export.figures import GREEN, GREY, alike_plots, series_look
from mmnlive.export.plot import Line, Plot
from mmnlive.export.report import Section, draft_page, page_html
from mmnlive.group.amplitudes import AVERAGED
from mmnlive.group.analysis import GroupAnalysis
from mmnlive.group.statistics import ERROR_RATE, Effect, Pair
from mmnlive.group.study import MEASURES
from mmnlive.paths import save_new
from realtime.signals import Json


def write_group(analysis: GroupAnalysis, folder: Path) -> list[Path]:
    return save_new(folder, partial(draft_page, "group.html", group_html(analysis), group_tables(analysis)))


def group_html(analysis: GroupAnalysis) -> str:
    study = analysis.study
    facts = f"People: {len(study.people)} · Deviants: {len(study.deviants)} · Methods: {len(study.methods)}"
    simulated = all(result.simulated for result in study.people.values())
    return page_html("MMN group report", facts, list(_sections(analysis)), simulated=simulated)


def _sections(analysis: GroupAnalysis) -> Iterator[Section]:
    study = analysis.study
    if analysis.warnings:
        yield Section("warnings", "Warnings", {"warnings": analysis.warnings})
    means = {(row["condition"], row["measure"]): row for row in analysis.means}
    values: Json = {
        "study": study,
        "means": means,
        "averaged": AVERAGED,
        "error_rate": ERROR_RATE,
        "has_denoised": any(row["denoised_trials"] for row in analysis.measures),
        "plots": _plots(
            analysis, {"dw": ("Plain average", GREY, ""), "denoised": ("Denoised", GREEN, "")}, "denoised"
        ),
    }
    yield Section("group-amplitudes", "Plain and denoised", values)
    looks = {method: (method, *series_look(index)) for index, method in enumerate(study.methods)}
    yield Section(
        "group-averages",
        "Plain grand averages by method",
        {"plots": _plots(analysis, looks, study.methods[0])},
    )
    summary = {(row["measure"], row["deviant"], row["method"]): row for row in study.summary()}
    for measure, heading in MEASURES.items():
        values = {
            "study": study,
            "measure": measure,
            "summary": summary,
            "families": [family for family in analysis.families if family.measure == measure],
            "error_rate": ERROR_RATE,
        }
        yield Section("group-measure", f"{heading} of the plain average", values, anchor=measure)
    yield Section("group-people", "People", {"study": study})
    yield Section("group-figures", "Each person’s figures", {"rows": analysis.measures})


def _plots(
    analysis: GroupAnalysis, looks: Mapping[str, tuple[str, str, str]], banded: str
) -> dict[str, Plot]:
    """`looks` has the label, colour and dashes of each wave to draw."""
    study = analysis.study
    lines: dict[str, list[Line]] = {}
    for one in analysis.averages:
        if one.wave in looks:
            label, colour, dashes = looks[one.wave]
            label += "" if one.people == len(study.people) else f" (n = {one.people})"
            band = one.sem_uv.tolist() if one.sem_uv is not None and one.wave == banded else None
            line = Line(label, one.times_ms.tolist(), one.mean_uv.tolist(), colour, dashes=dashes, band=band)
            lines.setdefault(one.condition, []).append(line)
    windows = {result.window_ms for result in study.people.values()}
    return alike_plots("Grand average", lines, windows.pop() if len(windows) == 1 else ())


FORMAT = 1


def group_tables(analysis: GroupAnalysis) -> dict[str, list[Json]]:
    """The rows of each file, by name."""
    people = analysis.study.people
    shared = {"format": FORMAT, "simulated": any(result.simulated for result in people.values())}
    peaks = (
        cell._asdict() | people[cell.person].model_dump(include={"source", "simulated", "channel"})
        for cell in analysis.study.cells()
    )
    tables: dict[str, Iterable[Json]] = {
        "peaks": peaks,
        "summary": analysis.study.summary(),
        "measures": analysis.measures,
        "means": analysis.means,
        "averages": _averages(analysis),
        "anova": _tests(analysis, Effect),
        "pairs": _tests(analysis, Pair),
        "warnings": ({"warning": warning} for warning in analysis.warnings),
    }
    return {f"group-{name}.csv": [shared | row for row in rows] for name, rows in tables.items()}


def _averages(analysis: GroupAnalysis) -> Iterator[Json]:
    for one in analysis.averages:
        for index, time_ms in enumerate(one.times_ms):
            yield {
                "condition": one.condition,
                "wave": one.wave,
                "people": one.people,
                "time_ms": time_ms,
                "mean_uv": one.mean_uv[index],
                "sem_uv": None if one.sem_uv is None else one.sem_uv[index],
            }


def _tests(analysis: GroupAnalysis, kind: type[Effect] | type[Pair]) -> Iterator[Json]:
    """A test that could not be made keeps a row, for its note."""
    for family in analysis.families:
        tests = family.effects if kind is Effect else family.pairs
        for row in [one._asdict() for one in tests] or [dict.fromkeys(kind._fields)]:
            yield {
                "measure": family.measure,
                "within_method": family.method,
                "people": family.people,
                **row,
                "note": " ".join(filter(None, [family.note, row["note"]])),
            }
