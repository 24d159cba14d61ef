"""Did this person improve? A line through the log thresholds of their training days.

A day is weighted by its interval and by how much people vary from day to day. Where the days scatter more
than that, the line's error grows to match (Knapp and Hartung's adjustment, steadied by a prior so that it
serves from the second day on). Every change is a factor on the threshold, so below 1 is better.
"""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel

from realtime.signals import Json
from realtime.training.definition import Definition, definition_of

DAILY_ERROR = 0.4  # the standard error of a typical day's log threshold
DAY_TO_DAY = 0.15  # the least standard deviation that is assumed of a person's true log threshold
PRIOR_DEGREES = 3  # how many days' worth of belief that assumption gets
POWER = 0.8
USUAL_DAYS, USUAL_ALPHA = 10, 0.01
FEWEST_TRIALS = 30  # a run with fewer and no threshold was broken off, and makes no day of training
# A 90% interval spans 3.29 errors. Where the curve is free, part of it is doubt about the person's curve,
# which is the same every day: simulated listeners scatter by about 0.6 of what their intervals suggest.
ERRORS_IN_INTERVAL = {Definition.LOGISTIC_MIDPOINT: 3.29, Definition.HALF_OF_LARGEST: 3.29 / 0.6}

Verdict = Literal["improved", "worse", "no change shown"]
Reason = Literal["no threshold", "no interval", "too short", "another definition"]


class DatedRun(NamedTuple):
    """`date` is in ISO form. An empty one is a day of its own. `feature` is an entry of "features"."""

    date: str
    feature: Json


class Change(BaseModel):
    """The later threshold over the earlier, with its 95% interval."""

    factor: float
    interval: tuple[float, float]


class ThresholdTrend(BaseModel):
    """What needs a line is None until two days have a threshold.

    `log_slope` is in natural logarithms per training day. `overall` spans the `days_spanned` from the first
    day used to the last, and so does `smallest_change`, the fall that gets a verdict with the chance `power`.
    `smallest_between_two_days` is what two days like these tell apart by their intervals alone, at 5%.
    """

    verdict: Verdict = "no change shown"
    message: str = ""
    definition: Definition | None = None
    mixes_definitions: bool = False
    days_used: int = 0
    days_at_end: int = 0
    days_spanned: int = 0
    runs_left_out: dict[Reason, int] = {}
    per_day: Change | None = None
    overall: Change | None = None
    log_slope: float | None = None
    log_slope_error: float | None = None
    degrees_of_freedom: int | None = None
    smallest_change: float | None = None
    smallest_between_two_days: float | None = None
    power: float = POWER


class Day(NamedTuple):
    """`number` counts the dates with training, from 0. `error` is the standard error of `log_threshold`."""

    number: int
    log_threshold: float
    error: float


class TrendLine(NamedTuple):
    """It passes through `level` on the day `centre`, where the errors of level and slope are independent."""

    centre: float
    level: float
    level_error: float
    slope: float
    slope_error: float
    degrees: int
    scatter: float  # the days' variance about the line over what was expected of them, and at least 1

    @classmethod
    def through(cls, days: Sequence[Day]) -> "TrendLine":
        """Two days or more."""
        numbers, logs, errors = np.array(days).T
        weights = 1 / (errors**2 + DAY_TO_DAY**2)
        centre, level = np.average([numbers, logs], axis=1, weights=weights)
        across, up = numbers - centre, logs - level
        leverage = weights @ across**2
        slope = weights @ (across * up) / leverage
        degrees = len(days) - 2 + PRIOR_DEGREES
        scatter = max(1, (weights @ (up - slope * across) ** 2 + PRIOR_DEGREES) / degrees)
        level_error, slope_error = math.sqrt(scatter / weights.sum()), math.sqrt(scatter / leverage)
        return cls(float(centre), float(level), level_error, float(slope), slope_error, degrees, scatter)

    def threshold_on(self, number: float) -> tuple[float, float, float]:
        """The line's threshold on that day, and the ends of its 95% interval."""
        across = number - self.centre
        error = math.hypot(self.level_error, across * self.slope_error)
        return self._with_interval(self.level + across * self.slope, error)

    def change_over(self, n_steps: int) -> Change:
        factor, low, high = self._with_interval(n_steps * self.slope, n_steps * self.slope_error)
        return Change(factor=factor, interval=(low, high))

    def _with_interval(self, log: float, error: float) -> tuple[float, float, float]:
        margin = _t(self.degrees, 0.975) * error
        return math.exp(log), math.exp(log - margin), math.exp(log + margin)


class TrainingDays(NamedTuple):
    """`numbers` holds each run's day, or None if it made none. `days` are those that can be fitted."""

    numbers: list[int | None]
    days: list[Day]
    definition: Definition | None
    left_out: dict[Reason, int]
    days_without_threshold: int
    days_at_end: int  # whose interval reaches an end of the levels that can be played

    @classmethod
    def of(cls, runs: Sequence[DatedRun]) -> "TrainingDays":
        """Runs of one date share that day's state, so they are pooled. Only the newest definition is used."""
        placed = [run.feature for run in runs if run.feature.get("threshold") is not None]
        definition = definition_of(placed[-1]) if placed else None
        reasons = [_reason_to_leave_out(run.feature, definition) for run in runs]
        dates: dict[str, int] = {}
        numbers = [
            None if reason == "too short" else dates.setdefault(run.date[:10] or str(len(dates)), len(dates))
            for run, reason in zip(runs, reasons, strict=True)
        ]
        features: dict[int, list[Json]] = {}
        for run, reason, number in zip(runs, reasons, numbers, strict=True):
            if reason is None and number is not None:
                features.setdefault(number, []).append(run.feature)
        failed = {number for number, reason in zip(numbers, reasons, strict=True) if reason == "no threshold"}
        days = [_pooled(number, features[number]) for number in sorted(features)]
        left_out = dict(Counter(filter(None, reasons)))
        at_end = sum(any(one.get("at_end") for one in each) for each in features.values())
        return cls(numbers, days, definition, left_out, len(failed - features.keys()), at_end)


def fit_trend(runs: Sequence[DatedRun]) -> ThresholdTrend:
    """Of one person's runs of one feature, oldest first. Sham runs count like any: the EEG was their own."""
    _, days, definition, left_out, _, days_at_end = TrainingDays.of(runs)
    trend = ThresholdTrend(
        definition=definition,
        mixes_definitions="another definition" in left_out,
        days_used=len(days),
        days_at_end=days_at_end,
        runs_left_out=left_out,
    )
    if days:
        trend.days_spanned = days[-1].number - days[0].number + 1
        trend.smallest_between_two_days = between_two_days(float(np.median([day.error for day in days])))
    if len(days) > 1:
        line, n_steps = TrendLine.through(days), trend.days_spanned - 1
        trend.per_day, trend.overall = line.change_over(1), line.change_over(n_steps)
        trend.log_slope, trend.log_slope_error = line.slope, line.slope_error
        trend.degrees_of_freedom = line.degrees
        trend.smallest_change = smallest_change(days)
        if abs(line.slope) > errors_needed(len(days)) * line.slope_error:
            trend.verdict = "improved" if line.slope < 0 else "worse"
    trend.message = " ".join([_finding(trend), *_cautions(trend)])
    return trend


def errors_needed(n_days: int) -> float:
    """How many of its errors the slope must lie from zero for a verdict.

    The trend is looked at after every day, so the looks share the 5% of false "improved". Most of it goes to
    those near the end of a usual course, and what the later ones get has a finite sum.
    """
    alpha = USUAL_ALPHA * min(n_days / USUAL_DAYS, (USUAL_DAYS / n_days) ** 2)
    return _t(n_days - 2 + PRIOR_DEGREES, 1 - alpha)


def smallest_change(days: Sequence[Day]) -> float:
    """The fall from the first of `days` to the last that gets a verdict with the chance POWER, as n-fold."""
    from scipy.optimize import brentq
    from scipy.special import chdtri, ndtr

    # Another course like this would scatter more or less by chance, and have its own bar to clear.
    line = TrendLine.through(days)
    squares = chdtri(len(days) - 2, (np.arange(32) + 0.5) / 32) if len(days) > 2 else np.zeros(1)
    scatters = np.maximum(1, (line.scatter * squares + PRIOR_DEGREES) / line.degrees)
    bars = errors_needed(len(days)) * np.sqrt(scatters / line.scatter)
    n_errors = brentq(lambda size: ndtr(size - bars).mean() - POWER, 0, bars.max() + 1, xtol=1e-4)
    return math.exp(n_errors * line.slope_error * (days[-1].number - days[0].number))


def between_two_days(daily_error: float) -> float:
    """The n-fold change that a two-sided test at 5% finds with the chance POWER."""
    return math.exp(sum(map(NormalDist().inv_cdf, (0.975, POWER))) * math.sqrt(2) * daily_error)


def _t(degrees: int, share: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees, share))


def _reason_to_leave_out(feature: Json, definition: Definition | None) -> Reason | None:
    if feature.get("threshold") is None:
        return "too short" if feature.get("trials", 0) < FEWEST_TRIALS else "no threshold"
    if definition_of(feature) != definition:
        return "another definition"
    low, high = feature.get("interval") or (None, None)
    is_sound = low and high and 1e-6 < low < high < 1e6 and low <= feature["threshold"] <= high
    return None if is_sound else "no interval"


def _pooled(number: int, features: list[Json]) -> Day:
    lows, highs = np.log([one["interval"] for one in features]).T
    errors = (highs - lows) / ERRORS_IN_INTERVAL[definition_of(features[0])]
    # An interval that the end of the levels cuts off is narrow without being precise.
    weights = np.maximum(errors, [DAILY_ERROR if one.get("at_end") else 0 for one in features]) ** -2
    log_threshold = np.average(np.log([one["threshold"] for one in features]), weights=weights)
    return Day(number, float(log_threshold), float(weights.sum() ** -0.5))


def _finding(trend: ThresholdTrend) -> str:
    if trend.smallest_between_two_days is None:
        return "No day has a threshold to fit, so there is no trend."
    if trend.overall is None or trend.smallest_change is None:
        return (
            "One day shows no trend. Two days like it, compared once, can tell apart only a change of "
            f"{fold(trend.smallest_between_two_days)} or more ({POWER:.0%} power)."
        )
    low, high = trend.overall.interval
    text = (
        f"{trend.verdict.capitalize()}: over {trend.days_spanned} training days the threshold changed by "
        f"{times(trend.overall.factor)} (95% interval {times(low)} to {times(high)})."
    )
    text += f" These days could show a change of {fold(trend.smallest_change)} or more ({POWER:.0%} power)."
    if trend.verdict == "no change shown" and (trend.days_used < USUAL_DAYS / 2 or not low <= 1 <= high):
        text += " The bar is high, as the trend is looked at after every day."
    return text


def _cautions(trend: ThresholdTrend) -> list[str]:
    cautions = []
    for reason, count in trend.runs_left_out.items():
        runs = "1 run" if count == 1 else f"{count} runs"
        if reason == "another definition" and trend.definition:
            cautions.append(
                f"The curve mixes two definitions of the threshold, which cannot be compared. The trend uses "
                f"{trend.definition.words}, and leaves out {runs} with the other."
            )
        elif reason != "too short" and trend.days_used:
            cautions.append(f"It leaves out {runs} with {reason}.")
    if 2 * trend.days_at_end > trend.days_used:
        cautions.append("A change beyond the levels that can be played would not show.")
    if trend.definition is Definition.LOGISTIC_MIDPOINT and trend.overall:
        cautions.append(
            "Each of these thresholds leaned on the one before, so the interval may be too narrow."
        )
    return cautions


def times(factor: float) -> str:
    return f"×{factor:.2f}" if 0.1 <= factor < 10 else f"×{_two_digits(factor)}"


def fold(factor: float) -> str:
    return f"{factor:.1f}-fold" if factor < 10 else f"{_two_digits(factor)}-fold"


def _two_digits(value: float) -> str:
    return f"{value:.{max(0, 1 - math.floor(math.log10(value)))}f}"
