"""python -m benchmarks.arms [--studies N]

Prints how often `mmnlive group` finds that training differs from sham, on synthetic daily thresholds.
People differ in their threshold, its noise and their number of days. The noise has heavy tails, a day's
interval knows only part of it, and one day in five has no threshold. Studies draw their people from a pool.
"""

import argparse
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np

from mmnlive.group.arms import SHAM, TRAINING, PersonChange, Trainee, arm_tests, person_changes
from mmnlive.group.sittings import Sitting, Summary, Threshold
from mmnlive.group.statistics import ERROR_RATE
from realtime.training.definition import CURRENT
from realtime.training.trend import ERRORS_IN_INTERVAL

DAYS, POOL = 10, 3000
# People in training and in sham, and each arm's true change over DAYS.
CASES = [(4, 4, 1, 1), (10, 10, 1, 1), (14, 7, 1, 1), (10, 10, 0.5, 1)]
_INTERVAL = np.array([-0.5, 0, 0.5]) * ERRORS_IN_INTERVAL[CURRENT]
_FIRST_DAY = datetime(2026, 1, 1, tzinfo=UTC)


def trainee(code: str, change: float, rng: np.random.Generator) -> Trainee:
    usual, typical_error = rng.normal(np.log(4), 0.5), rng.lognormal(np.log(0.3), 0.3)
    sittings = []
    for day in range(rng.integers(6, DAYS + 1)):
        error = typical_error * rng.lognormal(0, 0.2)
        truth = usual + np.log(change) * day / (DAYS - 1) + rng.normal(0, 0.2)
        low, middle, high = np.exp(truth + error * (rng.standard_t(5) + _INTERVAL))
        found = {"threshold": middle, "interval": (low, high)} if rng.random() > 0.2 else {}
        summary = Summary(features={"frequency": Threshold(definition=CURRENT, trials=300, **found)})
        sittings.append(Sitting(code, "training", summary, _FIRST_DAY + timedelta(days=day), str(day)))
    return Trainee(code, None, TRAINING, sittings)


@cache
def pool(change: float) -> list[PersonChange]:
    rng = np.random.default_rng(round(100 * change))
    return person_changes([trainee(str(number), change, rng) for number in range(POOL)])


def case_row(case: tuple[int, int, float, float], studies: int, rng: np.random.Generator) -> str:
    n_training, n_sham, in_training, in_sham = case
    people = [(TRAINING, in_training)] * n_training + [(SHAM, in_sham)] * n_sham
    outcomes = []
    for _ in range(studies):
        drawn = zip(people, rng.choice(POOL, len(people), replace=False), strict=True)
        test = arm_tests([pool(change)[at]._replace(arm=arm) for (arm, change), at in drawn])[-1]
        if test.p is not None:
            truth = (in_training / in_sham) ** ((test.days - 1) / (DAYS - 1))
            is_found = test.p < ERROR_RATE
            holds = test.ratio_low <= truth <= test.ratio_high
            outcomes.append((is_found, is_found and test.ratio < 1, holds, test.smallest_fold))
    *shares, folds = np.array(outcomes).T
    cells = [f"{n_training} + {n_sham}", f"×{in_training:g}, ×{in_sham:g}", str(len(folds))]
    return f"| {' | '.join([*cells, *(f'{one.mean():.1%}' for one in shares)])} | {np.median(folds):.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--studies", type=int, default=2000)
    studies = parser.parse_args().studies
    print("| People | True change | Studies | Differ | Training better | Interval holds | Could see, fold |")
    print("|---|---|---|---|---|---|---|")
    for number, case in enumerate(CASES):
        print(case_row(case, studies, np.random.default_rng(number)), flush=True)


if __name__ == "__main__":
    main()
