"""A group's report, with its figures and tables beside it."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from mmnlive.export.figures import GREEN, GREY, alike_plots, series_look
from mmnlive.export.plot import Line, Plot
from mmnlive.export.report import Section, draft_page, page_html
from mmnlive.group.amplitudes import AVERAGED
from mmnlive.group.analysis import GroupAnalysis
from mmnlive.group.arms import LIMEN, THRESHOLD
from mmnlive.group.listening import FIGURES, RHYTHMS
from mmnlive.group.methods import EFFECT_SIZES, group_methods
from mmnlive.group.plates import plates
from mmnlive.group.sheet import Plate
from mmnlive.group.statistics import ERROR_RATE
from mmnlive.group.study import MEASURES
from mmnlive.group.tables import group_json, group_tables
from mmnlive.group.tasks import TaskAnalysis, task_methods
from mmnlive.paths import save_new
from realtime.settings import MAIN_WINDOW
from realtime.signals import Json
from realtime.training.trend import POWER

_TEST_HEADINGS = {
    "zero": "Against zero",
    "groups": "Between groups",
    "group_pairs": "Pairs of groups",
    "mixed_anova": "Mixed ANOVA",
    "visits": "Between visits",
    "change": "Change between visits, by group",
}
_ESTIMATES = {"mean_amplitude_uv": "plain", "denoised_uv": "denoised"}


def write_group(analysis: GroupAnalysis, folder: Path) -> list[Path]:
    drawn = list(plates(analysis))
    paragraphs = [group_methods(analysis)] if analysis.study.people else []
    paragraphs += [task_methods(analysis.tasks)] if analysis.tasks.people else []

    def draft(empty_folder: Path) -> None:
        draft_page("group.html", group_html(analysis, drawn), group_tables(analysis), empty_folder)
        (empty_folder / "group.json").write_text(group_json(analysis, "\n\n".join(paragraphs)), "ascii")
        for plate in drawn:
            for suffix, content in plate.files.items():
                (empty_folder / f"{plate.name}.{suffix}").write_bytes(content)

    return save_new(folder, draft)


def group_html(analysis: GroupAnalysis, drawn: Sequence[Plate] = ()) -> str:
    study, tasks = analysis.study, analysis.tasks
    facts, sections = [], []
    if analysis.warnings:
        sections.append(Section("warnings", "Warnings", {"warnings": analysis.warnings}))
    if drawn:
        sections.append(Section("group-plates", "Figures", {"plates": drawn}))
    if study.people:
        counts = {"People": study.people, "Deviants": study.deviants, "Methods": study.methods}
        facts += [f"{name}: {len(each)}" for name, each in counts.items()]
    if tasks.people:
        facts.append(f"People with trainings or behavioural tests: {len(tasks.people)}")
        sections += _tasks(tasks)
    if study.people:
        sections += [*_findings(analysis), *_pooled(analysis)]
    title = "MMN group report" if study.people else "Group report"
    return page_html(title, " · ".join(facts), sections, simulated=all(analysis.are_simulated))


def _tasks(tasks: TaskAnalysis) -> Iterator[Section]:
    for measure, heading in {
        THRESHOLD: "Change in the neural threshold",
        LIMEN: "Change in the limen",
    }.items():
        if changes := [one for one in tasks.changes if one.measure == measure]:
            values: Json = {
                "changes": changes,
                "tests": [one for one in tasks.tests if one.measure == measure],
                "is_trend": measure == THRESHOLD,
                "error_rate": ERROR_RATE,
                "power": f"{POWER:.0%}",
            }
            yield Section("group-arms", heading, values, anchor=measure)
    if tasks.listeners:
        values = {
            "means": [row for one in tasks.listeners for row in one.mean_rows()],
            "people": [row for one in tasks.listeners for row in one.person_rows()],
            "names": FIGURES,
        }
        yield Section("group-limens", "Behavioural limens", values)
    for number, one in enumerate((one for one in tasks.listeners if one.rhythms), start=1):
        heading = f"Wavelet energy and entropy: {one.feature}, {one.group}"
        yield Section("group-rhythms", heading, {"listeners": one, "rhythms": RHYTHMS}, f"rhythms-{number}")
    paragraph = {"paragraph": task_methods(tasks)}
    yield Section("methods", "Methods of the trainings and tests", paragraph, anchor="task-methods")


def _findings(analysis: GroupAnalysis) -> Iterator[Section]:
    level: Json = {"error_rate": ERROR_RATE}
    for measure, estimate in _ESTIMATES.items():
        if tests := [one for one in analysis.tests if one.measure == measure]:
            values = level | {"tests": tests, "headings": _TEST_HEADINGS, "sizes": EFFECT_SIZES}
            yield Section(
                "group-tests", f"Tests of the {estimate} mean amplitude", values, f"tests-{estimate}"
            )
    if analysis.clusters:
        yield Section("group-clusters", "Clusters in time", level | {"rows": analysis.clusters})
    if analysis.reliability:
        yield Section("group-reliability", "Split-half reliability", {"rows": analysis.reliability})
    values = {
        "rows": analysis.quality,
        "exclusions": analysis.exclusions,
        "rule": analysis.roster.rule.sentence,
    }
    yield Section("group-quality", "Data quality and exclusions", values)
    yield Section("methods", "Methods", {"paragraph": group_methods(analysis)})


def _pooled(analysis: GroupAnalysis) -> Iterator[Section]:
    study = analysis.study
    means = {
        (row["condition"], row["measure"]): row for row in analysis.means if row["window"] == MAIN_WINDOW
    }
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
    if analysis.level6:
        values = {"panels": analysis.level6, "tests": analysis.level6_tests, "error_rate": ERROR_RATE}
        yield Section("group-level6", "Level-6 wavelet coefficients", values)
    yield Section("group-people", "People", {"study": analysis.every_visit})
    rows = [row for row in analysis.measures if row["window"] == MAIN_WINDOW]
    yield Section("group-figures", "Each person’s figures", {"rows": rows})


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
