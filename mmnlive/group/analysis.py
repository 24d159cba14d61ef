"""A group's analysis: everything that its report and its tables show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from mmnlive.group.amplitudes import mean_rows, person_rows
from mmnlive.group.cautions import cautions, design_cautions
from mmnlive.group.clusters import cluster_cautions, time_clusters
from mmnlive.group.hypotheses import hypotheses
from mmnlive.group.quality import exclusions, group_quality, reliability
from mmnlive.group.roster import Attendance, Roster, read_roster
from mmnlive.group.rows import Exclusion, GroupQuality, Hypothesis, Reliability, TimeCluster
from mmnlive.group.rule import ExclusionRule
from mmnlive.group.statistics import Family, GrandAverage, families, grand_averages
from mmnlive.group.study import Study, read_people
from realtime.settings import MAIN_WINDOW
from realtime.signals import Json


@dataclass(frozen=True)
class GroupAnalysis:
    """`study`, `averages`, `families` and `means` pool all groups, with each person's first visit."""

    study: Study
    averages: list[GrandAverage]
    families: list[Family]
    warnings: list[str]
    measures: list[Json]  # of each person, visit, deviant and window
    means: list[Json]  # of each deviant and window
    roster: Roster
    every_visit: Study
    group_averages: dict[tuple[str, str | None], list[GrandAverage]]  # by group and visit, of those tested
    group_means: list[Json]  # as `means`, with `group` and `visit`, of those tested
    tests: list[Hypothesis]
    clusters: list[TimeCluster]
    reliability: list[Reliability]
    quality: list[GroupQuality]
    exclusions: list[Exclusion]


def analyse_group(
    sources: Sequence[str],
    out: Path,
    deviants: Sequence[str] = (),
    methods: Sequence[str] = (),
    by: str | None = None,
    table: Path | None = None,
    rule: ExclusionRule | None = None,
) -> GroupAnalysis:
    people, paths, warnings = read_people(sources, out)
    found = Study.of(people, deviants, methods)
    roster, mismatches = read_roster(found, paths, by, table, rule or ExclusionRule())
    every_visit, study = _narrowed(found, roster.members), _narrowed(found, roster.first_visits())
    pooled_tests, measures = list(families(study)), list(person_rows(roster))
    warnings += mismatches
    if not by and not any(family.effects for family in pooled_tests):
        warnings += dict.fromkeys(family.note for family in pooled_tests)
    warnings += cautions(every_visit, [row for row in measures if row["window"] == MAIN_WINDOW])
    tests, excluded = hypotheses(roster, measures), list(exclusions(roster))
    warnings += design_cautions(roster, excluded, tests)
    clusters = time_clusters(roster)
    warnings += cluster_cautions(clusters, roster)
    cells = list(product(roster.groups, roster.visits))
    return GroupAnalysis(
        study=study,
        averages=grand_averages(study),
        families=pooled_tests,
        warnings=warnings,
        measures=measures,
        means=list(mean_rows(study.deviants, [row for row in measures if row["run"] in study.people])),
        roster=roster,
        every_visit=every_visit,
        group_averages={cell: list(_group_averages(study, roster, *cell)) for cell in cells},
        group_means=[row for cell in cells for row in _group_means(measures, roster, *cell)],
        tests=tests,
        clusters=clusters,
        reliability=list(reliability(roster)),
        quality=list(group_quality(roster)),
        exclusions=excluded,
    )


def _narrowed(study: Study, members: Sequence[Attendance]) -> Study:
    return replace(study, people={one.label: one.result for one in members})


def _group_averages(study: Study, roster: Roster, group: str, visit: str | None) -> Iterator[GrandAverage]:
    """Each deviant's, and each standard's over those who are tested with any deviant."""
    anyone = []
    for deviant in roster.deviants:
        if members := roster.tested(group, visit, deviant):
            anyone += members
            averages = grand_averages(replace(_narrowed(study, members), deviants=[deviant]))
            yield from (one for one in averages if one.condition == deviant)
    if anyone:
        yield from grand_averages(replace(_narrowed(study, anyone), deviants=[]))


def _group_means(measures: list[Json], roster: Roster, group: str, visit: str | None) -> Iterator[Json]:
    labels = {one.label for one in roster.present(group, visit)}
    for row in mean_rows(
        roster.deviants, [one for one in measures if one["run"] in labels and not one["excluded"]]
    ):
        yield {"group": group, "visit": visit} | row
