"""A group's figures as CSV, in long form."""

from collections.abc import Iterable, Iterator

from mmnlive.group.analysis import Analysis
from mmnlive.group.statistics import Effect, Pair
from realtime.signals import Json

FORMAT = 1


def group_tables(analysis: Analysis) -> dict[str, list[Json]]:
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
        "averages": _averages(analysis),
        "anova": _tests(analysis, Effect),
        "pairs": _tests(analysis, Pair),
        "warnings": ({"warning": warning} for warning in analysis.warnings),
    }
    return {f"group-{name}.csv": [shared | row for row in rows] for name, rows in tables.items()}


def _averages(analysis: Analysis) -> Iterator[Json]:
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


def _tests(analysis: Analysis, kind: type[Effect] | type[Pair]) -> Iterator[Json]:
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
