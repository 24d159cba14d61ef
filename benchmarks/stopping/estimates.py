"""Figures with their 95% intervals."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.stopping.outcomes import Outcome
from realtime.signals import Wave
from realtime.stopping.detector import Verdict

RESAMPLES = 1000
Runs = Sequence[Outcome]


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    n: int


UNKNOWN = Estimate(math.nan, math.nan, math.nan, 0)


def wilson(hits: Sequence[bool]) -> Estimate:
    """A percentage, with Wilson's (1927) interval."""
    from scipy.stats import binomtest

    if not hits:
        return UNKNOWN
    low, high = binomtest(sum(hits), len(hits)).proportion_ci(method="wilson")
    return Estimate(100 * sum(hits) / len(hits), 100 * low, 100 * high, len(hits))


def over_people(runs: Runs, values: ArrayLike, statistic: Callable[[Wave], float] = np.mean) -> Estimate:
    """`statistic` of one row of `values` per run, resampling shapes and backgrounds (Owen 2007)."""
    if not runs:
        return UNKNOWN
    groups = [str(run.person) for run in runs], [run.background for run in runs]
    return resampled(groups, np.asarray(values, float), statistic)


def resampled(groups: Sequence[Sequence[str]], rows: Wave, statistic: Callable[[Wave], float]) -> Estimate:
    """Each of `groups` names every row's owner in one set of people."""
    rng, counts = np.random.default_rng(0), np.ones((RESAMPLES, len(rows)), int)
    for keys in groups:
        people, owners = np.unique(keys, return_inverse=True)
        counts *= rng.multinomial(len(people), np.full(len(people), 1 / len(people)), RESAMPLES)[:, owners]
    values = [statistic(rows.repeat(count, axis=0)) for count in counts if count.any()]
    low, high = np.quantile(values, [0.025, 0.975], method="nearest")
    return Estimate(float(statistic(rows)), float(low), float(high), len(rows))


def waits(runs: Runs, verdict: Verdict) -> Wave:
    """Deviants until `verdict`, or infinity; shape (n_runs, n_deviant_types)."""
    return np.array(
        [[one.decided_after if one.verdict is verdict else math.inf for one in run.findings] for run in runs]
    )


def share(runs: Runs, verdict: Verdict, within: float = 1e9) -> Estimate:
    return wilson((waits(runs, verdict) <= within).ravel().tolist())


def named(runs: Runs, sign: str) -> Estimate:
    return wilson([one.sign == sign for run in runs for one in run.findings])


def detection(runs: Runs, within: float = 1e9) -> Estimate:
    return over_people(runs, 100 * (waits(runs, Verdict.PRESENT) <= within))


def rival_detection(runs: Sequence[Outcome], rival: int) -> Estimate:
    return over_people(runs, [100 * np.mean(run.rivals[rival]) for run in runs])


def deviants_needed(runs: Sequence[Outcome], rival: int = 0) -> Estimate:
    """The fewest deviants after which as many runs are "present" as the rival finds at the end."""

    def needed(rows: Wave) -> float:
        hits = int(rows[:, 1].sum())
        return float(np.sort(rows[:, 0])[hits - 1]) if hits else 0.0

    rows = np.column_stack([waits(runs, Verdict.PRESENT), [run.rivals[rival] for run in runs]])
    return over_people(runs, rows, needed)
