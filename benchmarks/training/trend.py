"""How often the trend over days says "improved", of steady listeners and of those who improve.

python -m benchmarks.training.trend [--listeners 40] [--days 10] [--jobs 2] [--made-up]

Each day is a whole training of a simulated listener, which starts from their last threshold. With
--made-up the days are drawn from a normal distribution instead, which tests the fit alone.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.training.__main__ import share, trained
from benchmarks.training.listeners import FEATURE, KINDS
from realtime.signals import Json
from realtime.training import TrainingSettings
from realtime.training.definition import CURRENT
from realtime.training.trend import (
    DAILY_ERROR,
    DAY_TO_DAY,
    ERRORS_IN_INTERVAL,
    DatedRun,
    ThresholdTrend,
    TrainingDays,
    fit_trend,
)

MIDDLE_PERCENT = (2, 6)  # the range of thresholds half way through the course


class Case(NamedTuple):
    """The threshold falls `change`-fold over the days, and its logarithm varies by `day_to_day` besides."""

    kind: str
    change: float
    day_to_day: float
    days: int
    settings: TrainingSettings
    is_made_up: bool
    seed: int


class Outcome(NamedTuple):
    looks: list[ThresholdTrend]  # one after each day
    misses: list[float]  # of each day's log threshold
    errors: list[float]  # what its interval says of that


def made_up_day(threshold: float, rng: np.random.Generator) -> tuple[Json, float]:
    error = rng.lognormal(math.log(DAILY_ERROR), 0.25)
    found, reach = threshold * rng.lognormal(0, error), math.exp(ERRORS_IN_INTERVAL[CURRENT] / 2 * error)
    return {"definition": CURRENT, "threshold": found, "interval": [found / reach, found * reach]}, threshold


def follow(case: Case) -> Outcome:
    rng = np.random.default_rng(case.seed)
    line = rng.uniform(*np.log(MIDDLE_PERCENT)) + math.log(case.change) * np.linspace(0.5, -0.5, case.days)
    runs: list[DatedRun] = []
    start, outcome = None, Outcome([], [], [])
    for day, threshold in enumerate(rng.lognormal(line, case.day_to_day).tolist()):
        if case.is_made_up:
            feature, truth = made_up_day(threshold, rng)
        else:
            seed = case.seed * 1000 + day
            listener = KINDS[case.kind].made(threshold, seed)
            feature, truth = trained(listener, seed, case.settings, start), listener.true_threshold(FEATURE)
        runs.append(DatedRun(str(day), feature))
        outcome.looks.append(fit_trend(runs))
        for placed in TrainingDays.of(runs[-1:]).days:
            start = {FEATURE: feature}
            outcome.misses.append(placed.log_threshold - math.log(truth))
            outcome.errors.append(placed.error)
    return outcome


def row(case: Case, outcomes: list[Outcome]) -> str:
    lasts = [one.looks[-1] for one in outcomes]
    intervals = [last.overall.interval for last in lasts if last.overall and last.days_spanned == case.days]
    changes = np.log([last.overall.factor for last in lasts if last.overall])
    smallest = [last.smallest_change or math.inf for last in lasts]
    misses, errors = ([value for one in outcomes for value in one[at]] or [math.nan] for at in (1, 2))
    cells = [
        "steady" if case.change == 1 else f"falls {case.change:g}-fold",
        f"{case.day_to_day:g}",
        share([last.verdict == "improved" for last in lasts]),
        share([any(look.verdict == "improved" for look in one.looks) for one in outcomes]),
        share([low <= 1 / case.change <= high for low, high in intervals]),
        f"{np.mean(changes):+.2f} ± {np.std(changes) / len(changes) ** 0.5:.2f}",
        f"{np.median(smallest):.1f}-fold",
        f"{np.median(errors):.2f}",
        f"{np.sqrt(np.mean(np.square(misses))):.2f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--listeners", type=int, default=40, help="in each row")
    parser.add_argument("--kind", choices=list(KINDS), default="usual", help="of listener")
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--minutes", type=float, default=20, help="of each day")
    parser.add_argument("--changes", type=float, nargs="+", default=[1, 3], help="n-fold falls; 1 is steady")
    parser.add_argument("--day-to-day", type=float, nargs="+", default=[DAY_TO_DAY], help="in natural logs")
    parser.add_argument("--sham", action="store_true")
    parser.add_argument("--made-up", action="store_true")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    settings = TrainingSettings(minutes=options.minutes, sham=options.sham)
    print(
        '| Threshold | Day-to-day SD | "Improved" on the last day, % | On any day, % '
        "| Interval holds the truth, % | Log change, mean ± SE | Smallest change | Daily error, stated "
        "| Daily error, true |"
    )
    print("|---" * 9 + "|")
    with ProcessPoolExecutor(options.jobs) as pool:
        for change in options.changes:
            for day_to_day in options.day_to_day:
                case = Case(options.kind, change, day_to_day, options.days, settings, options.made_up, 0)
                cases = [case._replace(seed=500 + index) for index in range(options.listeners)]
                print(row(case, list(pool.map(follow, cases))), flush=True)


if __name__ == "__main__":
    main()
