"""A group's analysis, and what a reader must know before trusting its figures."""

import json
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from mmnlive.group.statistics import Family, GrandAverage, families, grand_averages
from mmnlive.group.study import Study, read_people
from realtime.files.results import SavedResult


@dataclass(frozen=True)
class GroupAnalysis:
    study: Study
    averages: list[GrandAverage]
    families: list[Family]
    warnings: list[str]


def analyse_group(
    sources: Sequence[str], out: Path, deviants: Sequence[str] = (), methods: Sequence[str] = ()
) -> GroupAnalysis:
    people, warnings = read_people(sources, out)
    study = Study.of(people, deviants, methods)
    tests = list(families(study))
    if not any(family.effects for family in tests):
        warnings += dict.fromkeys(family.note for family in tests)
    return GroupAnalysis(study, grand_averages(study), tests, [*warnings, *cautions(study)])


Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")
_COMPARED_TABLES = ("conditions", "analysis", "stopping", "stimulus")
# The channel is compared as it was used. A method that someone lacks shows as missing cells.
_NOT_COMPARED = (
    "analysis.channel",
    "analysis.methods",
    "analysis.lead_method",
    "analysis.cautions",
    "stimulus.seed",
)


def cautions(study: Study) -> list[str]:
    checks = (_origins, _repeats, _mismatches, _missing, _early, _edges, _method_cautions)
    return [line for check in checks for line in check(study)]


def _origins(study: Study) -> Iterator[str]:
    if names := [name for name, one in study.people.items() if one.simulated]:
        mixed = " They are averaged and tested together with real ones." * (len(names) < len(study.people))
        yield f"Simulated runs: {', '.join(names)}.{mixed}"
    if names := [name for name, one in study.people.items() if one.training]:
        yield f"Trainings, whose averages pool all sizes of deviance: {', '.join(names)}."


def _repeats(study: Study) -> Iterator[str]:
    people = study.people.items()
    recordings = _grouped(((one.source, one.duration_s, one.sounds), name) for name, one in people)
    codes = _grouped((str(code), name) for name, one in people if (code := _participant(one)))
    for shared, groups in (("source, length and number of sounds", recordings), ("participant code", codes)):
        for names in groups.values():
            if len(names) > 1:
                yield (
                    f"Possible duplicates, with the same {shared}: {', '.join(names)}. "
                    "Each counts as a person, so give only one if they are the same."
                )


def _participant(result: SavedResult) -> object:
    return (result.training or {}).get("participant")


def _mismatches(study: Study) -> Iterator[str]:
    settings = _grouped(
        (key, (json.dumps(value, ensure_ascii=False, sort_keys=True), name))
        for name, result in study.people.items()
        for key, value in _settings(result).items()
    )
    for key, pairs in settings.items():
        if len(owners := _grouped(pairs)) > 1:
            rarest_first = sorted(owners.items(), key=lambda pair: len(pair[1]))
            listed = "; ".join(f"{value} for {', '.join(names)}" for value, names in rarest_first)
            yield f"Settings differ in {key}: {listed}."


def _settings(result: SavedResult) -> dict[str, object]:
    each = {"channel": result.channel, "sample_rate": result.sample_rate} | {
        f"{name}.{key}": value
        for name in _COMPARED_TABLES
        if isinstance(table := result.settings.get(name), dict)
        for key, value in table.items()
    }
    return {key: _plain(value) for key, value in each.items() if key not in _NOT_COMPARED}


def _plain(value: object) -> object:
    """So that 80 and 80.0 are one setting."""
    if isinstance(value, list):
        return [_plain(one) for one in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _missing(study: Study) -> Iterator[str]:
    methods = _grouped(((c.person, c.deviant, c.missing), c.method) for c in study.cells() if c.missing)
    deviants = _grouped(
        ((person, why, _some(names, study.methods, "method")), deviant)
        for (person, deviant, why), names in methods.items()
    )
    people = _grouped(
        (f"{_some(names, study.deviants, 'deviant')} by {which} ({why.rstrip('.')})", person)
        for (person, why, which), names in deviants.items()
    )
    for what, names in people.items():
        yield f"Missing cells for {', '.join(names)}: {what}."


def _early(study: Study) -> Iterator[str]:
    if listed := _by_person((c.person, c.deviant) for c in study.cells() if c.early_amplitude):
        yield f"Stopped early, which can bias amplitudes and the tests on them: {listed}."


def _edges(study: Study) -> Iterator[str]:
    if listed := _by_person((c.person, c.deviant) for c in study.cells() if c.on_edge):
        yield f"Peaks on the window’s edge by some method, which may be no peaks but are kept: {listed}."


def _method_cautions(study: Study) -> Iterator[str]:
    cautioned = _grouped(
        ((method, str(caution)), (person, deviant))
        for person, result in study.people.items()
        for deviant, condition in result.deviants.items()
        for method, extraction in condition.extractions.items()
        if deviant in study.deviants and method in study.methods
        if (caution := extraction.details.get("caution"))
    )
    for (method, caution), pairs in cautioned.items():
        yield f"Peaks by {method} that are in doubt but are kept: {_by_person(pairs)}. {caution}"


def _by_person(pairs: Iterable[tuple[str, str]]) -> str:
    return "; ".join(f"{name} ({', '.join(each)})" for name, each in _grouped(dict.fromkeys(pairs)).items())


def _some(names: list[str], every: list[str], kind: str) -> str:
    return f"every {kind}" if len(names) == len(every) > 1 else ", ".join(names)


def _grouped(pairs: Iterable[tuple[Key, Value]]) -> dict[Key, list[Value]]:
    groups: dict[Key, list[Value]] = {}
    for key, value in pairs:
        groups.setdefault(key, []).append(value)
    return groups
