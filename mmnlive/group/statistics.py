"""Grand averages, and the tests of Najafi-Koopaie et al. (2014): repeated-measures ANOVA, and pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import fdtrc

from mmnlive.group.study import MEASURES, Study
from mmnlive.results import shared_times_ms
from realtime.signals import Wave

FEWEST_PEOPLE = 3
ERROR_RATE = 0.05
NO_SPREAD = "The differences are the same in everyone, so there is no error term."


class Effect(NamedTuple):
    """`p` is at the degrees of freedom times `epsilon` (Greenhouse–Geisser)."""

    effect: str
    df_effect: int
    df_error: int
    f: float | None = None
    epsilon: float | None = None
    p_uncorrected: float | None = None
    p: float | None = None
    partial_eta_squared: float | None = None
    note: str | None = None


class Pair(NamedTuple):
    """`first` minus `second`. `p` and the interval allow for all `comparisons` of the family."""

    factor: str
    first: str
    second: str
    comparisons: int
    df: int
    difference: float
    interval_low: float | None = None
    interval_high: float | None = None
    t: float | None = None
    p_uncorrected: float | None = None
    p: float | None = None
    note: str | None = None


@dataclass(frozen=True)
class Family:
    """One ANOVA and its pairs, on the same people. `method` is None where it spans the methods."""

    measure: str
    method: str | None
    people: int
    note: str
    effects: list[Effect] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)


def families(study: Study) -> Iterator[Family]:
    """For each measure: deviant × method with pairs of methods, then deviants and their pairs by method."""
    for measure in MEASURES:
        values = study.values(measure)
        if len(study.methods) > 1 or len(study.deviants) == 1:
            yield _family(study, measure, None, values)
        if len(study.deviants) > 1:
            for index, method in enumerate(study.methods):
                yield _family(study, measure, method, values[:, :, [index]])


def _family(study: Study, measure: str, method: str | None, values: Wave) -> Family:
    if len(values) < FEWEST_PEOPLE:
        return Family(measure, method, len(values), _too_few(len(values)))
    methods = study.methods if method is None else [method]
    # A level that hardly anyone has would otherwise take everyone else out of the test.
    has = ~np.isnan(values)
    keep_deviants, keep_methods = (has.any(axis=axis).sum(axis=0) >= FEWEST_PEOPLE for axis in (2, 1))
    values = values[:, keep_deviants][:, :, keep_methods]
    if not values.size:
        return Family(measure, method, 0, f"No test: fewer than {FEWEST_PEOPLE} people have this measure.")
    is_complete = np.array([not np.isnan(cells).any() for cells in values])
    values, notes = values[is_complete], []
    if rare := [*compress(study.deviants, ~keep_deviants), *compress(methods, ~keep_methods)]:
        notes.append(f"Left out, as fewer than {FEWEST_PEOPLE} people have this measure: {', '.join(rare)}.")
    if incomplete := list(compress(study.people, ~is_complete)):
        notes.append(f"Left out for missing cells: {', '.join(incomplete)}.")
    if len(values) < FEWEST_PEOPLE:
        notes += [_too_few(len(values)), "Narrow the design with --deviant or --method."]
    elif values[0].size == 1:
        notes.append("No test: one deviant and one method leave nothing to compare.")
    else:
        if method is None:
            compared = pairs("method", list(compress(methods, keep_methods)), values.mean(axis=1))
        else:
            compared = pairs("deviant", list(compress(study.deviants, keep_deviants)), values[:, :, 0])
        return Family(measure, method, len(values), " ".join(notes), anova(values), compared)
    return Family(measure, method, len(values), " ".join(notes))


def _too_few(count: int) -> str:
    return f"No test: it takes {FEWEST_PEOPLE} people with every cell, and this has {count}."


def anova(values: Wave) -> list[Effect]:
    """`values` has shape (n_people, n_deviants, n_methods) and no gap. A factor of one level is dropped."""
    from scipy.linalg import helmert

    people, sizes = len(values), dict(zip(("deviant", "method"), values.shape[1:], strict=True))
    within, effects = [name for name, size in sizes.items() if size > 1], []
    for factors in [*combinations(within, 1), *combinations(within, 2)]:
        deviants, methods = (
            helmert(size) if name in factors else np.full((1, size), 1 / size) for name, size in sizes.items()
        )
        scores = (deviants @ values @ methods.T).reshape(people, -1)  # each person's orthonormal contrasts
        name, df, df_error = " × ".join(factors), scores.shape[1], scores.shape[1] * (people - 1)
        if has_spread(scores):
            residuals = scores - scores.mean(axis=0)
            squares, error = people * float((scores.mean(axis=0) ** 2).sum()), float((residuals**2).sum())
            f, epsilon = squares / df / (error / df_error), sphericity(residuals)
            p_uncorrected, p = (float(fdtrc(df * share, df_error * share, f)) for share in (1, epsilon))
            effects.append(
                Effect(name, df, df_error, f, epsilon, p_uncorrected, p, squares / (squares + error))
            )
        else:
            effects.append(Effect(name, df, df_error, note=NO_SPREAD))
    return effects


def sphericity(residuals: Wave) -> float:
    """Greenhouse and Geisser's ε, from the residuals of orthonormal contrasts: (n_people, n_contrasts)."""
    products = residuals.T @ residuals
    return float(np.trace(products) ** 2 / (len(products) * (products**2).sum()))


def pairs(factor: str, levels: Sequence[str], values: Wave) -> list[Pair]:
    """Two-sided paired t-tests between the columns of `values`, shape (n_people, n_levels)."""
    from scipy.stats import ttest_rel

    each, found = list(combinations(zip(levels, values.T, strict=True), 2)), []
    for (first, a), (second, b) in each:
        known = (factor, first, second, len(each), len(a) - 1, float(np.mean(a - b)))
        if has_spread(a - b):
            test = ttest_rel(a, b)
            low, high = test.confidence_interval(1 - ERROR_RATE / len(each))
            found.append(
                Pair(*known, low, high, test.statistic, test.pvalue, min(1.0, test.pvalue * len(each)))
            )
        else:
            found.append(Pair(*known, note=NO_SPREAD))
    return found


def has_spread(differences: Wave) -> bool:
    """Latencies lie on a grid, so two methods can agree in everyone. The bound allows for rounding."""
    return bool(np.ptp(differences, axis=0).max() > 1e-6)


class GrandAverage(NamedTuple):
    """`wave` is a method, "denoised", or "average" for the condition's own. Arrays have shape (n_times,)."""

    condition: str
    wave: str
    people: int
    times_ms: Wave
    mean_uv: Wave
    sem_uv: Wave | None


def grand_averages(study: Study) -> list[GrandAverage]:
    times_ms, averages = shared_times_ms(one.times_ms for one in study.people.values()), []
    standards = dict.fromkeys(name for one in study.people.values() for name in one.standards)
    for condition in (*standards, *study.deviants):
        owners = [
            (result.times_ms, result.conditions[condition].waves())
            for result in study.people.values()
            if condition in result.conditions
        ]
        for name in dict.fromkeys(("average", *study.methods, "dw", "denoised")):
            each_uv = np.array(
                [CubicSpline(own, waves[name])(times_ms) for own, waves in owners if name in waves]
            )
            if count := len(each_uv):
                sem_uv = each_uv.std(axis=0, ddof=1) / np.sqrt(count) if count > 1 else None
                averages.append(GrandAverage(condition, name, count, times_ms, each_uv.mean(axis=0), sem_uv))
    return averages
