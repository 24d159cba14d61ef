"""A group's analysis: everything that its report and its tables show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.group.amplitudes import mean_rows, person_rows
from mmnlive.group.cautions import cautions, design_cautions
from mmnlive.group.clusters import cluster_cautions, time_clusters
from mmnlive.group.hypotheses import hypotheses
from mmnlive.group.level6 import Coefficients, SoundsTest, level6_coefficients, level6_tests
from mmnlive.group.members import Enrolled, in_groups
from mmnlive.group.participants import plain_id
from mmnlive.group.quality import exclusions, group_quality, reliability
from mmnlive.group.roster import Attendance, Roster, identified, roster_of
from mmnlive.group.rows import Exclusion, GroupQuality, Hypothesis, Reliability, TimeCluster
from mmnlive.group.rule import ExclusionRule
from mmnlive.group.sittings import Sitting, timelines
from mmnlive.group.sources import read_sources
from mmnlive.group.statistics import Family, GrandAverage, families, grand_averages
from mmnlive.group.study import Study
from mmnlive.group.tasks import TaskAnalysis, Timelines, analyse_tasks
from realtime.settings import MAIN_WINDOW
from realtime.signals import Json


@dataclass(frozen=True)
class GroupAnalysis:
    """All but `tasks` and `warnings` is of the MMN recordings, and is empty if there are none.

    `study`, `averages`, `families`, `means` and `level6` pool all groups, with each person's first visit.
    """

    study: Study
    roster: Roster
    every_visit: Study
    warnings: list[str]
    tasks: TaskAnalysis = field(default_factory=TaskAnalysis)
    averages: list[GrandAverage] = field(default_factory=list)
    families: list[Family] = field(default_factory=list)
    measures: list[Json] = field(default_factory=list)  # of each person, visit, deviant and window
    means: list[Json] = field(default_factory=list)  # of each deviant and window
    # Of those tested, by group and visit.
    group_averages: dict[tuple[str, str | None], list[GrandAverage]] = field(default_factory=dict)
    group_means: list[Json] = field(default_factory=list)
    tests: list[Hypothesis] = field(default_factory=list)
    clusters: list[TimeCluster] = field(default_factory=list)
    reliability: list[Reliability] = field(default_factory=list)
    quality: list[GroupQuality] = field(default_factory=list)
    exclusions: list[Exclusion] = field(default_factory=list)
    level6: list[Coefficients] = field(default_factory=list)
    level6_tests: list[SoundsTest] = field(default_factory=list)

    @property
    def are_simulated(self) -> list[bool]:
        return [*(one.simulated for one in self.every_visit.people.values()), *self.tasks.are_simulated]


def analyse_group(
    sources: Sequence[str],
    out: Path,
    deviants: Sequence[str] = (),
    methods: Sequence[str] = (),
    by: str | None = None,
    table: Path | None = None,
    rule: ExclusionRule | None = None,
) -> GroupAnalysis:
    found, rule = read_sources(sources, out), rule or ExclusionRule()
    warnings, people = found.warnings, timelines(found.sittings)
    recorded = identified(found.recordings, found.paths, warnings)
    paths = [*found.paths.values(), *found.sitting_paths]
    by, members = in_groups([*recorded, *_task_members(people, recorded)], paths, by, table, warnings)
    _check_names(rule, [*recorded, *found.sittings])
    groups = [one.group for one in members[len(recorded) :]]
    tasks = analyse_tasks(people, dict(zip(people, groups, strict=True)), rule)
    if recorded:
        study = Study.of(found.recordings, deviants, methods)
        attendances = [one for one in members if isinstance(one, Attendance)]
        analysis = _of_recordings(study, roster_of(attendances, study, by, rule, warnings), warnings)
    elif not tasks.people:
        raise InputError("Everyone is excluded. Give --exclude fewer ids.")
    else:
        if deviants or methods or rule != ExclusionRule(excluded=rule.excluded):
            warnings.append(
                "Deviants, methods and limits on trials are for MMN recordings, and there are none."
            )
        nobody = Study({}, [], [])
        analysis = GroupAnalysis(nobody, Roster([], [], by, rule), nobody, warnings)
    return replace(analysis, tasks=tasks, warnings=[*dict.fromkeys(analysis.warnings), *tasks.warnings])


def _task_members(people: Timelines, recorded: Sequence[Attendance]) -> Iterator[Enrolled]:
    """One for each person, at the first visit. What was typed at any of their runs holds for all."""
    for code, own in people.items():
        namesakes = [one for one in recorded if plain_id(one.participant) == plain_id(code)]
        typed = [
            person for person in (*(one.person for one in own), *(one.person for one in namesakes)) if person
        ]
        person = min(typed, key=lambda one: not one.group, default=None)
        spelling = namesakes[0].participant if namesakes else code
        yield Enrolled(code, spelling, typed[0].visit if typed else None, person)


def _check_names(rule: ExclusionRule, runs: Sequence[Attendance | Sitting]) -> None:
    for code in rule.excluded:
        if not any(replace(rule, excluded=(code,)).names(one.participant, one.label or "") for one in runs):
            known = ", ".join(dict.fromkeys(one.participant for one in runs))
            raise InputError(f"Nobody has the id {code!r}. Give --exclude one of {known}.")


def _of_recordings(found: Study, roster: Roster, warnings: list[str]) -> GroupAnalysis:
    every_visit, study = _narrowed(found, roster.members), _narrowed(found, roster.first_visits())
    pooled_tests, measures = list(families(study)), list(person_rows(roster))
    if not roster.by and not any(family.effects for family in pooled_tests):
        warnings += dict.fromkeys(family.note for family in pooled_tests)
    warnings += cautions(every_visit, [row for row in measures if row["window"] == MAIN_WINDOW])
    tests, excluded = hypotheses(roster, measures), list(exclusions(roster))
    warnings += design_cautions(roster, excluded, tests)
    clusters = time_clusters(roster)
    warnings += cluster_cautions(clusters, roster)
    cells = list(product(roster.groups, roster.visits))
    level6 = list(level6_coefficients(study))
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
        level6=level6,
        level6_tests=level6_tests(level6),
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
