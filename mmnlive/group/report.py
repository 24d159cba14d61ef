"""A group's report, and the files beside it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from mmnlive.export.drawing.figures import series_look
from mmnlive.export.drawing.plot import Axis, Line, Plot
from mmnlive.export.files import draft_page
from mmnlive.export.report import Section, page_html
from mmnlive.group.analysis import Analysis
from mmnlive.group.statistics import ERROR_RATE
from mmnlive.group.study import MEASURES
from mmnlive.group.tables import group_tables
from mmnlive.results.disk import save_new


def write_group(analysis: Analysis, folder: Path) -> list[Path]:
    return save_new(folder, partial(draft_page, "group.html", group_html(analysis), group_tables(analysis)))


def group_html(analysis: Analysis) -> str:
    study = analysis.study
    facts = f"People: {len(study.people)} · Deviants: {len(study.deviants)} · Methods: {len(study.methods)}"
    simulated = all(result.simulated for result in study.people.values())
    return page_html("MMN group report", facts, list(_sections(analysis)), simulated=simulated)


def _sections(analysis: Analysis) -> Iterator[Section]:
    study = analysis.study
    if analysis.warnings:
        yield Section("warnings", "Warnings", {"warnings": analysis.warnings})
    yield Section("group-averages", "Grand averages", {"plots": _plots(analysis)})
    summary = {(row["measure"], row["deviant"], row["method"]): row for row in study.summary()}
    for measure, heading in MEASURES.items():
        values = {
            "study": study,
            "measure": measure,
            "summary": summary,
            "families": [family for family in analysis.families if family.measure == measure],
            "error_rate": ERROR_RATE,
        }
        yield Section("group-measure", heading, values, anchor=measure)
    yield Section("group-people", "People", {"study": study})


def _plots(analysis: Analysis) -> dict[str, Plot]:
    study = analysis.study
    styles = {method: series_look(index) for index, method in enumerate(study.methods)}
    lines: dict[str, list[Line]] = {}
    for one in analysis.averages:
        if one.wave in styles:
            colour, dashes = styles[one.wave]
            label = one.wave if one.people == len(study.people) else f"{one.wave} (n = {one.people})"
            band = one.sem_uv.tolist() if one.sem_uv is not None and one.wave == study.methods[0] else None
            line = Line(label, one.times_ms.tolist(), one.mean_uv.tolist(), colour, dashes=dashes, band=band)
            lines.setdefault(one.condition, []).append(line)
    every = [line for each in lines.values() for line in each]
    x = Axis.spanning("Time from the sound (ms)", every[0].x if every else [])
    y = Axis.upright("Amplitude (µV)", every)
    windows = {result.window_ms for result in study.people.values()}
    shaded = windows.pop() if len(windows) == 1 else ()
    return {name: Plot(f"Grand average: {name}", x, y, each, shaded) for name, each in lines.items()}
