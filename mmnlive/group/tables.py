"""A group's figures as tables in long form, for CSV and JSON."""

import json
from collections.abc import Iterable, Iterator

from mmnlive.group.analysis import GroupAnalysis
from mmnlive.group.statistics import Effect, GrandAverage, Pair
from realtime.signals import Json

FORMAT = 1


def group_tables(analysis: GroupAnalysis) -> dict[str, list[Json]]:
    """The rows of each file, by name."""
    shared = _shared(analysis)
    return {f"group-{name}.csv": [shared | row for row in rows] for name, rows in _tables(analysis).items()}


def group_json(analysis: GroupAnalysis, methods: str) -> str:
    """Every table that has rows, but for the long waves."""
    each = {name: list(rows) for name, rows in _tables(analysis).items() if not name.startswith("averages")}
    content = {"methods": methods, "tables": {name: rows for name, rows in each.items() if rows}}
    return json.dumps(_shared(analysis) | content, default=lambda number: number.item())


def _shared(analysis: GroupAnalysis) -> Json:
    return {"format": FORMAT, "simulated": any(analysis.are_simulated)}


def _tables(analysis: GroupAnalysis) -> dict[str, Iterable[Json]]:
    people, tasks = analysis.every_visit.people, analysis.tasks
    peaks = (
        cell._asdict() | people[cell.person].model_dump(include={"source", "simulated", "channel"})
        for cell in analysis.every_visit.cells()
    )
    return {
        "peaks": peaks,
        "summary": analysis.study.summary(),
        "measures": analysis.measures,
        "means": analysis.means,
        "averages": _averages(analysis.averages),
        "anova": _tests(analysis, Effect),
        "pairs": _tests(analysis, Pair),
        "level6": (row for panel in analysis.level6 for row in panel.rows()),
        "level6-tests": (one._asdict() for one in analysis.level6_tests),
        "tests": (one._asdict() for one in (*analysis.tests, *tasks.tests)),
        "clusters": (one._asdict() for one in analysis.clusters),
        "reliability": (one._asdict() for one in analysis.reliability),
        "quality": (one._asdict() | {"rule": analysis.roster.rule.sentence} for one in analysis.quality),
        "exclusions": (one._asdict() for one in analysis.exclusions),
        "means-by-group": analysis.group_means,
        "averages-by-group": (
            {"group": group, "visit": visit} | row
            for (group, visit), averages in analysis.group_averages.items()
            for row in _averages(averages)
        ),
        "changes": (one._asdict() for one in tasks.changes),
        "limens": (row for one in tasks.listeners for row in one.person_rows()),
        "limen-means": (row for one in tasks.listeners for row in one.mean_rows()),
        "rhythms": (row for one in tasks.listeners for row in one.rhythms),
        "warnings": ({"warning": warning} for warning in analysis.warnings),
    }


def _averages(averages: Iterable[GrandAverage]) -> Iterator[Json]:
    for one in averages:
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
