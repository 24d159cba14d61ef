"""A group's analysis, from the paths typed to the figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mmnlive.group.averages import GrandAverage, grand_averages
from mmnlive.group.cautions import cautions
from mmnlive.group.sources import read_people
from mmnlive.group.statistics import Family, families
from mmnlive.group.study import Study


@dataclass(frozen=True)
class Analysis:
    study: Study
    averages: list[GrandAverage]
    families: list[Family]
    warnings: list[str]


def analyse_group(
    sources: Sequence[str], out: Path, deviants: Sequence[str] = (), methods: Sequence[str] = ()
) -> Analysis:
    people, warnings = read_people(sources, out)
    study = Study.of(people, deviants, methods)
    tests = list(families(study))
    if not any(family.effects for family in tests):
        warnings += dict.fromkeys(family.note for family in tests)
    return Analysis(study, grand_averages(study), tests, [*warnings, *cautions(study)])
