"""How well 20 minutes of training find a simulated listener's frequency threshold.

python -m benchmarks.training [--runs 60] [--listeners usual ...] [--backgrounds cleaned ...] [--tune]

The constants were chosen with --tune: half A of the real backgrounds, and other seeds. This uses half B.
"""

import argparse
import math
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.eeg import DATA, halves
from benchmarks.training.backgrounds import RealBody
from benchmarks.training.listeners import FEATURE, KINDS
from realtime.settings import EngineSettings
from realtime.signals import Chunk, Json
from realtime.simulation.listener import Listener
from realtime.training import Schedule, Trainer, TrainingSettings
from realtime.training.rehearsal import closed_loop
from stimulus.tone import Tone

STANDARD = Tone((500, 1000, 1500), (0, -3, -6), -13, 75, 5)
BACKGROUNDS = ("simulated", "cleaned", "uncleaned")
PERCENT = (1, 10)  # the range of the listeners' thresholds
NEAR, FAR = 1.5, 2


class Case(NamedTuple):
    kind: str
    background: str
    threshold: float
    is_tuning: bool
    seed: int


class Outcome(NamedTuple):
    """A threshold and its interval, over the truth at the end of the run."""

    low: float
    middle: float
    high: float


def trained(listener: Listener, seed: int, settings: TrainingSettings, start: Json | None = None) -> Json:
    """The feature's entry in the result."""
    trainer = Trainer(listener.layout, EngineSettings(), settings, start)
    clock_s = seed if settings.sham else 0  # a sham draws its imaginary listener from the time of day
    schedule = Schedule(settings, STANDARD, seed)
    for samples, stamps_s, markers in closed_loop(schedule, listener, trainer.next_level):
        shifted = tuple(one._replace(time_s=one.time_s + clock_s) for one in markers)
        trainer.push(Chunk(samples, stamps_s + clock_s, shifted))
    trainer.finish()
    return trainer.result()["features"][FEATURE]


def run(case: Case) -> Outcome | None:
    """None if no threshold was given."""
    body = None
    if case.background != "simulated":
        half = halves()[not case.is_tuning]
        people = half.backgrounds if case.background == "cleaned" else half.uncleaned
        person = people[case.seed % len(people)]
        body = RealBody(person, case.seed), half.pattern(person.labels)
    listener = KINDS[case.kind].made(case.threshold, case.seed, body)
    found, truth = (
        trained(listener, case.seed, TrainingSettings()),
        listener.true_threshold(FEATURE) or math.nan,
    )
    if found["threshold"] is None:
        return None
    low, high = found["interval"]
    return Outcome(low / truth, found["threshold"] / truth, high / truth)


def share(hits: Sequence[bool]) -> str:
    """In percent, with Wilson's 95% interval."""
    from scipy.stats import binomtest

    if not hits:
        return ""
    low, high = binomtest(sum(hits), len(hits)).proportion_ci(method="wilson")
    return f"{100 * np.mean(hits):.0f} ({100 * low:.0f} to {100 * high:.0f})"


def row(kind: str, background: str, outcomes: list[Outcome | None]) -> str:
    given = [one for one in outcomes if one]
    cells = [kind, background, f"{len(given)} of {len(outcomes)}"]
    if given and KINDS[kind].mmn_uv:
        logs = np.log([one.middle for one in given])
        cells += [
            share([one is not None and 1 / NEAR <= one.middle <= NEAR for one in outcomes]),
            share([one.low <= 1 <= one.high for one in given]),
            str(sum(one.low > FAR or one.high < 1 / FAR for one in given)),
            f"×{np.median([one.high / one.low for one in given]):.1f}",
            f"{logs.mean():+.2f} ± {logs.std():.2f}",
        ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60, help="of each listener on each background")
    parser.add_argument("--listeners", nargs="+", choices=list(KINDS), default=list(KINDS))
    parser.add_argument("--backgrounds", nargs="+", choices=BACKGROUNDS, default=BACKGROUNDS)
    parser.add_argument("--percent", type=float, nargs=2, default=PERCENT, help="the thresholds' range")
    parser.add_argument("--tune", action="store_true")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    if not DATA.is_dir():
        print(f"Real backgrounds are left out, as there is no {DATA}.")
        options.backgrounds = ["simulated"]
    print(
        f"| Listener | Background | Given a threshold | Within ×{NEAR}, % of all "
        f"| Interval holds the truth, % | Misses by over ×{FAR} | Interval's width | Log error, mean ± SD |"
    )
    print("|---" * 8 + "|")
    with ProcessPoolExecutor(options.jobs) as pool:
        for kind in options.listeners:
            # Each listener meets other noise, and no person keeps meeting the same end of the range.
            first_seed = 10_000 * (1 + list(KINDS).index(kind)) + 5000 * options.tune
            spread = np.geomspace(*options.percent, options.runs)
            percents = np.random.default_rng(first_seed).permutation(spread)
            for background in options.backgrounds:
                seeded = enumerate(percents.tolist(), start=first_seed)
                cases = [Case(kind, background, percent, options.tune, seed) for seed, percent in seeded]
                print(row(kind, background, list(pool.map(run, cases))), flush=True)


if __name__ == "__main__":
    main()
