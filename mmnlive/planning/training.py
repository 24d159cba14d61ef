"""`mmnlive plan --training`: the days and the people that it takes to show a change in the threshold."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.planning.training_pilot import PilotDays, read_pilot_days
from realtime.result import Model
from realtime.training.trend import (
    DAILY_ERROR,
    DAY_TO_DAY,
    POWER,
    USUAL_DAYS,
    Day,
    TrendLine,
    between_two_days,
    fold,
    smallest_change,
)

USUAL_CHANGE, USUAL_SPREAD = 1.5, 1.3
ALPHA = 0.05
SHAM_ERROR_FACTOR = 1.5  # a sham's levels are not aimed at the person's own threshold
MOST_DAYS, MOST_PEOPLE, MOST_FACTOR = 365, 10_000, 20
OTHER_COURSES_DAYS = (5, 10, 20, 40)
FEWEST_PILOT_DAYS = 5


class CoursePlan(Model):
    """`smallest_change` is n-fold, in one person. `people_per_arm` is None beyond MOST_PEOPLE."""

    days: int
    smallest_change: float
    people_per_arm: int | None


class TrainingPlan(Model):
    """`days_needed` is for one person, and None beyond a year. `people_per_arm` is for a course of `days`."""

    change: float
    days_needed: int | None
    days: int
    people_per_arm: int | None
    courses: list[CoursePlan]
    spread: float
    power: float
    feature: str | None
    daily_error: float
    smallest_between_two_days: float
    assumptions: list[str]
    warnings: list[str]


def make_training_plan(
    pilots: Sequence[Path] = (),
    change: float | None = None,
    days: int | None = None,
    spread: float | None = None,
) -> TrainingPlan:
    """For a `change`-fold fall from the first day to the last. People's own falls vary `spread`-fold."""
    change = USUAL_CHANGE if change is None else 1 / change if 0 < change < 1 else change
    days, spread = USUAL_DAYS if days is None else days, USUAL_SPREAD if spread is None else spread
    _check_numbers(change, days, spread)
    pilot, warnings = read_pilot_days(pilots) if pilots else (None, [])
    if pilot and pilot.days < FEWEST_PILOT_DAYS:
        warnings.append(
            f"A pilot of fewer than {FEWEST_PILOT_DAYS} days hardly shows how people vary from day to day, "
            "so the plan may be too hopeful."
        )
    error = math.sqrt(pilot.variance - DAY_TO_DAY**2) if pilot else DAILY_ERROR

    def course(n_days: int, error_factor: float = 1) -> list[Day]:
        return [Day(number, 0, error * error_factor) for number in range(n_days)]

    def people(n_days: int) -> int | None:
        arms = (TrendLine.through(course(n_days, factor)) for factor in (1, SHAM_ERROR_FACTOR))
        variances = [(line.slope_error * (n_days - 1)) ** 2 + math.log(spread) ** 2 for line in arms]
        return _fewest(lambda count: _power(math.log(change), variances, count) >= POWER, MOST_PEOPLE)

    return TrainingPlan(
        change=change,
        days_needed=_fewest(lambda count: smallest_change(course(count)) <= change, MOST_DAYS),
        days=days,
        people_per_arm=people(days),
        courses=[
            CoursePlan(
                days=count, smallest_change=smallest_change(course(count)), people_per_arm=people(count)
            )
            for count in sorted({days, *OTHER_COURSES_DAYS})
        ],
        spread=spread,
        power=POWER,
        feature=pilot.feature if pilot else None,
        daily_error=pilot.error if pilot else DAILY_ERROR,
        smallest_between_two_days=between_two_days(pilot.error if pilot else DAILY_ERROR),
        assumptions=list(_assumptions(pilot, spread)),
        warnings=warnings,
    )


def training_plan_lines(plan: TrainingPlan) -> Iterator[str]:
    days, people = plan.days_needed or f"more than {MOST_DAYS}", _people(plan.people_per_arm)
    yield f"To show a {plan.change:.3g}-fold fall in the threshold (--change), with {plan.power:.0%} power:"
    yield f"- in one person takes {days} training days;"
    yield f"- against sham takes {people} people per arm, with {plan.days} days each (--days)."
    yield (
        f"Two days, compared once, can tell apart only a change of {fold(plan.smallest_between_two_days)} or "
        "more. One person's trend has a higher bar, as it is looked at after every day."
    )
    yield f"\n{'Days':>4}{'Smallest change in one person':>32}{'People per arm':>17}"
    for one in plan.courses:
        yield f"{one.days:>4}{fold(one.smallest_change):>32}{_people(one.people_per_arm):>17}"
    yield from ("", "It assumes:", *(f"- {sentence}" for sentence in plan.assumptions))


def _people(count: int | None) -> str:
    return str(count or f"over {MOST_PEOPLE}")


def _check_numbers(change: float, days: int, spread: float) -> None:
    if not 1 < change <= MOST_FACTOR:
        raise InputError(
            f"--change must be a factor above 1 and up to {MOST_FACTOR}, not {change:g}. "
            "Give 2 for a threshold that halves."
        )
    if not 2 <= days <= MOST_DAYS:
        raise InputError(
            f"--days must be from 2 to {MOST_DAYS}, not {days}. Give each person's training days."
        )
    if not 1 <= spread <= MOST_FACTOR:
        raise InputError(
            f"--spread must be a factor from 1 to {MOST_FACTOR}, not {spread:g}. Give 1 if everyone changes "
            "alike, or 1.3 if two people in three lie within 1.3-fold of the mean change."
        )


def _fewest(is_enough: Callable[[int], bool], most: int) -> int | None:
    count = 2 + bisect_left(range(2, most + 1), True, key=is_enough)
    return count if count <= most else None


def _power(difference: float, variances: Sequence[float], people_per_arm: int) -> float:
    """Of Welch's two-sided test. `variances` are those of one person in each arm."""
    from scipy.stats import nct, t

    degrees = (people_per_arm - 1) * sum(variances) ** 2 / sum(one**2 for one in variances)
    error = math.sqrt(sum(variances) / people_per_arm)
    return float(nct.sf(t.isf(ALPHA / 2, degrees), degrees, difference / error))


def _assumptions(pilot: PilotDays | None, spread: float) -> Iterator[str]:
    if pilot:
        yield (
            f"Days are like the pilot's for {pilot.feature}, its least precise feature: "
            f"{pilot.days_with_threshold} of {pilot.days} gave a threshold, with an error of "
            f"{pilot.error:.2f} in its natural logarithm, or {pilot.scatter:.2f} with the variation from "
            "day to day. Any sham days among them count as real ones, which errs toward a larger study."
        )
    else:
        yield (
            f"Every day gives a threshold, with an error of {DAILY_ERROR:g} in its natural logarithm, as in "
            f"20 minutes of a simulated listener, and {DAY_TO_DAY:g} of variation from day to day. A weak "
            "MMN needs far more days. A pilot measures this."
        )
    yield "The threshold falls by the same factor each day, and --change is the fall from first day to last."
    yield (
        f"Against sham, --change is the fall beyond the sham arm's. People's own changes have a standard "
        f"deviation of {spread:g}-fold (--spread) in both arms, and nobody drops out. One feature's slopes "
        f"get a two-sided Welch test at {ALPHA:.0%}. A sham day's error is {SHAM_ERROR_FACTOR:g} times a "
        "real one's, as in simulated listeners."
    )
