"""The analysis of a group's trainings and behavioural tests, with its warnings and its methods."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version

from mmnlive.group.arms import (
    LIMEN,
    THRESHOLD,
    UNTRAINED,
    PersonChange,
    Trainee,
    arm_of,
    arm_tests,
    by_outcome,
    person_changes,
    usual_days,
)
from mmnlive.group.listening import Listeners, chosen_test, why_no_rhythms
from mmnlive.group.members import EVERYONE
from mmnlive.group.participants import in_order
from mmnlive.group.rows import Hypothesis
from mmnlive.group.rule import ExclusionRule
from mmnlive.group.sittings import Sitting
from mmnlive.results import counted, listed
from realtime.training.definition import Definition
from realtime.training.trend import POWER

Timelines = Mapping[str, Sequence[Sitting]]
_OUTCOMES = {THRESHOLD: "neural threshold", LIMEN: "limen"}


@dataclass(frozen=True)
class TaskAnalysis:
    people: Timelines = field(default_factory=dict)
    listeners: list[Listeners] = field(default_factory=list)
    changes: list[PersonChange] = field(default_factory=list)
    tests: list[Hypothesis] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def are_simulated(self) -> list[bool]:
        """For each run."""
        return [one.is_simulated for own in self.people.values() for one in own]


def analyse_tasks(everyone: Timelines, groups: Mapping[str, str | None], rule: ExclusionRule) -> TaskAnalysis:
    kept = {
        code: [one for one in own if not rule.names(code, one.label or code)]
        for code, own in everyone.items()
    }
    people = {code: own for code, own in kept.items() if own and groups[code]}
    arms = {code: arm_of(own) for code, own in people.items()}
    is_divided = any(group != EVERYONE for group in groups.values())
    changes = person_changes(
        [
            Trainee(code, groups[code] if is_divided else None, arm, people[code])
            for code, arm in arms.items()
            if arm
        ]
    )
    listeners = list(_listeners(people, groups))
    tests = arm_tests(changes)
    named = {
        "Trainings or tests excluded by name": [
            code for code in kept if len(kept[code]) < len(everyone[code])
        ],
        "Left out of the trainings and tests, for having no group": [one for one in kept if not groups[one]],
        "In no arm, for having had both real and sham training": [code for code in arms if not arms[code]],
    }
    warnings = [
        *_naming(named),
        *_run_cautions(people),
        *_change_cautions(changes, tests),
        *(line for one in listeners for line in _test_cautions(one, people)),
    ]
    return TaskAnalysis(people, listeners, changes, tests, list(dict.fromkeys(warnings)))


def _given_tests(own: Sequence[Sitting], feature: str | None = None) -> list[Sitting]:
    """Without those that only a history tells of, so that the folders typed can choose a visit."""
    tests = (one for one in own if one.kind == "discrimination" and one.label)
    return [one for one in tests if feature in (None, one.summary.feature)]


def _listeners(people: Timelines, groups: Mapping[str, str | None]) -> Iterator[Listeners]:
    cells: dict[tuple[str, str], dict[str, Sitting]] = {}
    for code, own in people.items():
        for feature in dict.fromkeys(one.summary.feature for one in _given_tests(own)):
            cells.setdefault((feature, str(groups[code])), {})[code] = chosen_test(_given_tests(own, feature))
    for feature, group in sorted(cells, key=in_order):
        yield Listeners(feature, group, cells[feature, group])


def _naming(named: Mapping[str, Iterable[str]]) -> Iterator[str]:
    for what, codes in named.items():
        if text := ", ".join(dict.fromkeys(codes)):
            yield f"{what}: {text}."


def _run_cautions(people: Timelines) -> Iterator[str]:
    runs = [(code, one) for code, own in people.items() for one in own]
    if any(one.summary.blind for _, one in runs):
        yield "These files name each person's arm. Keep them from whoever is to stay blind."
    yield from _naming(
        {
            "Simulated trainings or tests": (code for code, one in runs if one.is_simulated),
            "A training has no date, and is taken as a day of its own (its progress folder has the date)": (
                code for code, one in runs if one.kind == "training" and not one.date
            ),
        }
    )


def _change_cautions(changes: Sequence[PersonChange], tests: Sequence[Hypothesis]) -> Iterator[str]:
    named: dict[str, list[str]] = {}
    for one in changes:
        outcome = f"{one.feature} {_OUTCOMES[one.measure]}"
        if one.note:
            named.setdefault(f"Left out of the change in {outcome}, as {one.note}", []).append(
                one.participant
            )
        elif one.runs_left_out:
            what = (
                f"The trend of the {outcome} leaves out runs with no threshold, or one of another definition"
            )
            named.setdefault(what, []).append(f"{one.participant} ({one.runs_left_out})")
        elif one.remark:
            what = f"The change in {outcome} keeps tests that have a remark"
            named.setdefault(what, []).append(f"{one.participant} ({one.remark.removesuffix('.')})")
    yield from _naming(named)
    if any(one.definition == Definition.LOGISTIC_MIDPOINT or one.is_mixed for one in changes):
        yield (
            f"Some thresholds have the earlier definition, {Definition.LOGISTIC_MIDPOINT.words}, which is "
            "never pooled with today's. `mmnlive analyze DIR --out DIR` gives a training today's."
        )
    for (measure, feature), each in by_outcome(changes).items():
        yield from _course_cautions(each)
        own = [one for one in tests if (one.measure, one.condition) == (measure, feature)]
        if each[0].arm != UNTRAINED and not any(one.test == "groups" for one in own):
            yield (
                f"The change in {feature} {_OUTCOMES[measure]} has no control to be compared with, so it may "
                "come from practice or time alone."
            )


def _course_cautions(changes: Sequence[PersonChange]) -> Iterator[str]:
    """A short course's slope is mostly noise, and learning is fastest at first."""
    if usual := usual_days(changes):
        what = (
            f"Courses of {changes[0].feature} far from the usual {usual} days, whose slopes are scaled to "
            "that length and can decide the comparison (--exclude leaves a person out)"
        )
        unlike = (one for one in changes if one.days and not 0.5 <= (one.days - 1) / (usual - 1) <= 2)
        yield from _naming({what: (f"{one.participant} ({one.days} days)" for one in unlike)})


def _test_cautions(listeners: Listeners, people: Timelines) -> Iterator[str]:
    tests, feature = listeners.tests, listeners.feature
    repeaters = [code for code in tests if len(_given_tests(people[code], feature)) > 1]
    named = {
        f"The mean limen and rhythms of {feature} use only the first whole test (with EEG, if any has it) "
        "of those who have several": repeaters,
        f"No limen of {feature} could be fitted for": [
            code for code, one in tests.items() if one.summary.figure("limen") is None
        ],
    }
    for code, one in tests.items():
        if why := why_no_rhythms(one):
            named.setdefault(f"No wavelet energy or entropy for {feature} ({why})", []).append(code)
        if one.summary.figure("limen") is not None and one.summary.message:
            named.setdefault(f"Limens of {feature} that are kept, but have a remark below", []).append(code)
    yield from _naming(named)
    if len({tuple(one.summary.levels) for one in tests.values()}) > 1:
        yield f"The levels of {feature} differ between people, so not every mean is of the same people."
    analyses = [one.result.settings.get("analysis") for one in tests.values() if one.result and one.rhythms]
    for key in ("reference", "reject_uv"):
        values = [one.get(key) for one in analyses if isinstance(one, dict)]
        if any(value != values[0] for value in values):
            yield f"The tests of {feature} differ in analysis.{key}, which changes the energy and entropy."


def task_methods(tasks: TaskAnalysis) -> str:
    sentences = [
        f"The trainings or tests of {counted(len(tasks.people), 'participant')} were analysed "
        f"with mmnlive {version('mmnlive')}."
    ]
    if simulated := sum(tasks.are_simulated):
        sentences.append(f"Of their {len(tasks.are_simulated)} runs, {simulated} were simulated.")
    return " ".join([*sentences, *_listening_methods(tasks.listeners), *_change_methods(tasks)])


def _listening_methods(listeners: Sequence[Listeners]) -> Iterator[str]:
    if listeners:
        features = list(dict.fromkeys(one.feature for one in listeners))
        yield (
            f"Discrimination of {listed(features)} was tested by the method of constant stimuli. The limen "
            "was the distance from the 50% to the 75% point of a fitted logistic function. Its mean is over "
            "one test of each person."
        )
    if any(one.rhythms for one in listeners):
        yield (
            "After Tsakiraki et al., the relative wavelet energy of five rhythms (undecimated rbio3.3) and "
            "its normalised Shannon entropy were found for each clean trial and electrode, and averaged "
            "within each level, first in each person and then across people."
        )


def _change_methods(tasks: TaskAnalysis) -> Iterator[str]:
    outcomes = by_outcome(tasks.changes)
    for definition in dict.fromkeys(each[0].definition for each in outcomes.values()):
        if definition:
            yield f"The neural threshold was {Definition(definition).words}."
    if any(measure == THRESHOLD for measure, _ in outcomes):
        yield "Each person's change was the slope of a weighted line through their daily log thresholds."
    if any(measure == LIMEN for measure, _ in outcomes):
        yield (
            "The change in limen was the log ratio of the first test after all training to the last before "
            "it or, without training, of the last test to the first. Whole tests were preferred."
        )
    if made := {one.test for one in tasks.tests if one.p is not None}:
        yield "Each arm or group was tested against no change with a two-sided one-sample t-test."
        if "groups" in made:
            yield "They were compared with Welch's t-test."
        yield (
            "The p values were corrected by Holm's method within each kind of test and measure. The 95% "
            f"intervals and the smallest detectable changes ({POWER:.0%} power) were not corrected."
        )
