"""Training against sham: each person's change in log threshold and log limen, and the arms compared."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, takewhile
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from mmnlive.group.hypotheses import corrected
from mmnlive.group.inference import against_zero, between
from mmnlive.group.participants import in_order
from mmnlive.group.rows import Hypothesis
from mmnlive.group.sittings import Sitting
from mmnlive.group.statistics import ERROR_RATE
from realtime.signals import Json, Wave
from realtime.training.definition import CURRENT, Definition
from realtime.training.trend import POWER, DatedRun, fit_trend

TRAINING, SHAM, UNTRAINED = ARMS = ("training", "sham", "untrained")
THRESHOLD, LIMEN = "log_threshold_per_day", "log_limen_change"
_LARGEST_LOG = 700  # beyond it, a ratio overflows


class Trainee(NamedTuple):
    """`group` is None without `--by`."""

    participant: str
    group: str | None
    arm: str
    sittings: Sequence[Sitting]


class PersonChange(NamedTuple):
    """`value` is the `measure`, and `ratio` the last over the first. `note` says why there is none.

    A threshold's `ratio` is that of the line fitted to `days_used`, over the `days` that they span.
    """

    participant: str
    group: str | None
    arm: str
    feature: str
    measure: str
    unit: str
    value: float | None = None
    error: float | None = None
    ratio: float | None = None
    days: int | None = None
    days_used: int | None = None
    runs_left_out: int | None = None
    definition: str | None = None
    is_mixed: bool | None = None  # whether runs of another definition are among those left out
    before: float | None = None
    after: float | None = None
    note: str | None = None
    remark: str | None = None  # what the tests behind a change in limen say of themselves


def arm_of(sittings: Sequence[Sitting]) -> str | None:
    """None for a person with both kinds of training."""
    arms = {SHAM if one.summary.sham else TRAINING for one in _trainings(sittings)} or {UNTRAINED}
    return arms.pop() if len(arms) == 1 else None


def _trainings(sittings: Sequence[Sitting]) -> list[Sitting]:
    return [one for one in sittings if any(feature.trials for feature in one.summary.features.values())]


def person_changes(trainees: Sequence[Trainee]) -> list[PersonChange]:
    trends = [change for one in trainees for change in _threshold_changes(one)]
    limens = [change for one in trainees for change in _limen_changes(one)]
    # People who came for one test are no study of change.
    repeated = {one.feature for one in limens if one.arm != UNTRAINED or one.value is not None}
    return [*_of_one_definition(trends), *(one for one in limens if one.feature in repeated)]


def _threshold_changes(trainee: Trainee) -> Iterator[PersonChange]:
    runs: dict[str, list[DatedRun]] = {}
    for sitting in _trainings(trainee.sittings):
        for name, feature in sitting.summary.features.items():
            date = sitting.date.isoformat() if sitting.date else ""
            runs.setdefault(name, []).append(DatedRun(date, feature.model_dump()))
    for name, own in runs.items():
        trend = fit_trend(own)
        yield PersonChange(
            *(trainee.participant, trainee.group, trainee.arm, name, THRESHOLD, own[-1].feature["unit"]),
            value=trend.log_slope,
            error=trend.log_slope_error,
            ratio=trend.overall.factor if trend.overall else None,
            days=trend.days_spanned,
            days_used=trend.days_used,
            runs_left_out=sum(trend.runs_left_out.values()),
            definition=trend.definition,
            is_mixed=trend.mixes_definitions,
            note=None if trend.overall else "fewer than two days have a threshold",
        )


def _of_one_definition(trends: list[PersonChange]) -> Iterator[PersonChange]:
    """That of most people, for each feature."""
    counts = Counter((one.feature, one.definition) for one in trends if one.value is not None)
    for one in trends:
        usual = max(Definition, key=lambda each: (counts[one.feature, each], each is CURRENT))
        if one.value is None or one.definition == usual:
            yield one
        else:
            yield one._replace(
                value=None, error=None, ratio=None, note="the threshold has another definition"
            )


def _limen_changes(trainee: Trainee) -> Iterator[PersonChange]:
    trained = [one.order for one in _trainings(trainee.sittings)]
    tests = [one for one in trainee.sittings if one.kind == "discrimination"]
    for feature, unit in {one.summary.feature: one.summary.unit for one in tests}.items():
        own = [one for one in tests if one.summary.feature == feature]
        pair = _before_and_after([one for one in own if (one.summary.figure("limen") or 0) > 0], trained)
        before, after = (one.summary.figure("limen") if one else None for one in pair)
        row = PersonChange(*trainee[:3], feature, LIMEN, unit, before=before, after=after)
        if before and after:
            remark = " ".join(dict.fromkeys(one.summary.message for one in pair if one)).strip()
            yield row._replace(value=math.log(after / before), ratio=after / before, remark=remark or None)
        elif trained:
            yield row._replace(note=f"no limen {'after the last' if before else 'before the first'} training")
        else:
            yield row._replace(note="fewer than two limens")


def _before_and_after(tests: list[Sitting], trained: Sequence[float]) -> list[Sitting | None]:
    """The last test before all training and the first after it. Without training, the first and the last.

    One that was broken off serves only for want of a whole one.
    """

    def first_whole(candidates: list[Sitting]) -> Sitting | None:
        return min(candidates, key=lambda one: one.summary.is_broken_off, default=None)

    if trained:
        return [
            first_whole([one for one in tests[::-1] if one.order < min(trained)]),
            first_whole([one for one in tests if one.order > max(trained)]),
        ]
    before = first_whole(tests[:-1] or tests)
    return [before, first_whole(list(takewhile(lambda one: one is not before, tests[::-1])))]


def cohorts(changes: Sequence[PersonChange]) -> dict[str, list[PersonChange]]:
    """Those who are tested together: by arm, by group, or by both where a group has several arms."""
    cells = {(one.group, one.arm) for one in changes}
    is_split = len(cells) > len({group for group, _ in cells})
    found: dict[str, list[PersonChange]] = {}
    for one in sorted(changes, key=lambda one: (in_order(one.group), ARMS.index(one.arm))):
        name = ", ".join(filter(None, [one.group, one.arm if is_split or not one.group else None]))
        found.setdefault(name, []).append(one)
    return found


def by_outcome(changes: Sequence[PersonChange]) -> dict[tuple[str, str], list[PersonChange]]:
    """Those who have a value, by measure and feature."""
    found: dict[tuple[str, str], list[PersonChange]] = {}
    for one in changes:
        if one.value is not None:
            found.setdefault((one.measure, one.feature), []).append(one)
    return found


def usual_days(changes: Sequence[PersonChange]) -> int | None:
    """The median course of one outcome's people. A change in limen has none."""
    spans = [one.days for one in changes if one.days]
    return round(float(np.median(spans))) if spans else None


def arm_tests(changes: Sequence[PersonChange]) -> list[Hypothesis]:
    return corrected([test for each in by_outcome(changes).values() for test in _tests(each)])


def _tests(changes: Sequence[PersonChange]) -> Iterator[Hypothesis]:
    first, members = changes[0], cohorts(changes)
    days = usual_days(changes)
    samples = {name: np.array([one.value for one in each]) for name, each in members.items()}

    def row(test: str, figures: Json, group: str, versus: str | None = None) -> Hypothesis:
        ratios = _ratios(
            figures, [samples[name] for name in (group, versus) if name], days - 1 if days else 1
        )
        return Hypothesis(
            test,
            first.feature,
            None,
            first.measure,
            group=group,
            versus=versus,
            days=days,
            **figures,
            **ratios,
        )

    for name, values in samples.items():
        yield row("zero", against_zero(values), name)
    for one, other in _comparable(members):
        yield row("groups", between([samples[one], samples[other]]), one, other)


def _comparable(members: Mapping[str, Sequence[PersonChange]]) -> list[tuple[str, str]]:
    """Where groups are split by arm, a pair that differs in both would tell of neither."""
    firsts = {name: each[0] for name, each in members.items()}
    is_split = len({one.group for one in firsts.values()}) < len(firsts)
    return [
        (name, other_name)
        for (name, one), (other_name, other) in combinations(firsts.items(), 2)
        if not is_split or one.group == other.group or one.arm == other.arm
    ]


def _ratios(figures: Json, samples: Sequence[Wave], n_steps: int) -> Json:
    """A test's figures as factors over `n_steps`, which is the course's length for a slope."""
    if "p" not in figures:
        return {}
    error = math.sqrt(sum(one.var(ddof=1) / len(one) for one in samples))
    logs = {
        "ratio": figures["difference"],
        "ratio_low": figures["interval_low"],
        "ratio_high": figures["interval_high"],
        "smallest_fold": _errors_for_power(figures["df"]) * error,
    }
    return {name: math.exp(min(n_steps * log, _LARGEST_LOG)) for name, log in logs.items()}


def _errors_for_power(df: float) -> float:
    """How many standard errors a true difference must be for a two-sided t-test to find it with POWER."""
    critical = special.stdtrit(df, 1 - ERROR_RATE / 2)
    return float(
        optimize.brentq(lambda shift: 1 - special.nctdtr(df, shift, critical) - POWER, 1, 2 * critical)
    )
