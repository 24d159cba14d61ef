"""How well 20 minutes of training find a simulated listener's frequency threshold.

python -m benchmarks.training [--runs 60] [--jobs 2]

The constants were chosen on half A of the real backgrounds and on other seeds; this uses half B.
"""

import argparse
import math
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle
from typing import NamedTuple

import numpy as np

from benchmarks.eeg import DATA, halves
from benchmarks.training.backgrounds import RealBody
from realtime.settings import EngineSettings
from realtime.simulation.listener import Listener
from realtime.simulation.settings import ParticipantSettings
from realtime.training import Schedule, Trainer, TrainingSettings
from realtime.training.rehearsal import closed_loop
from stimulus.tone import Tone

STANDARD = Tone((500, 1000, 1500), (0, -3, -6), -13, 75, 5)
FIXED_PERCENT = (0.5, 8, 2, 32, 1, 16, 4)
LEARNING = 0.18  # more than halves the threshold in 20 minutes
FACTOR = 1.5


class Case(NamedTuple):
    background: str
    kind: str
    threshold: float | None
    seed: int


class Outcome(NamedTuple):
    error: float  # the factor between estimate and truth; infinite if there is no estimate
    is_covered: bool
    has_threshold: bool


def run(case: Case) -> Outcome:
    body = None
    if case.background == "real":
        half = halves()[1]
        background = half.backgrounds[case.seed % len(half.backgrounds)]
        body = RealBody(background, case.seed), half.pattern(background.labels)
    thresholds = {"frequency": case.threshold} if case.threshold else {}
    learning = LEARNING if case.kind == "learning" else 0
    listener = Listener(ParticipantSettings(sample_rate=128), thresholds, case.seed, learning, body)
    settings, fixed = TrainingSettings(), cycle(FIXED_PERCENT)
    trainer = Trainer(listener.layout, EngineSettings(), settings)
    choose = (lambda _: next(fixed)) if case.kind == "fixed levels" else trainer.next_level
    for chunk in closed_loop(Schedule(settings, STANDARD, case.seed), listener, choose):
        trainer.push(chunk)
    trainer.finish()
    found, truth = trainer.result()["features"]["frequency"], listener.thresholds.get("frequency")
    if not (truth and found["threshold"]):
        return Outcome(math.inf, False, found["threshold"] is not None)
    low, high = found["interval"]
    return Outcome(max(found["threshold"] / truth, truth / found["threshold"]), low <= truth <= high, True)


def share(hits: Sequence[bool]) -> str:
    """In percent, with Wilson's 95% interval."""
    from scipy.stats import binomtest

    if not hits:
        return ""
    low, high = binomtest(sum(hits), len(hits)).proportion_ci(method="wilson")
    return f"{100 * np.mean(hits):.0f} ({100 * low:.0f} to {100 * high:.0f})"


def typical(log_errors: Sequence[float]) -> str:
    """Their mean as a factor, with its 95% interval."""
    if len(log_errors) < 2:
        return ""
    margin = 1.96 * np.std(log_errors, ddof=1) / math.sqrt(len(log_errors))
    return "×{:.2f} ({:.2f} to {:.2f})".format(*np.exp(np.mean(log_errors) + np.array([0, -margin, margin])))


def row(background: str, kind: str, outcomes: list[Outcome]) -> str:
    cells = [background, kind, str(len(outcomes)), share([one.has_threshold for one in outcomes])]
    scored = [
        share([one.error <= FACTOR for one in outcomes]),
        share([one.is_covered for one in outcomes if one.has_threshold]),
        f"×{np.median([one.error for one in outcomes]):.2f}",
        typical([math.log(one.error) for one in outcomes if math.isfinite(one.error)]),
    ]
    return f"| {' | '.join(cells + ([''] * len(scored) if kind == 'no MMN' else scored))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60, help="for each background, adaptive and fixed")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    runs, rng = options.runs, np.random.default_rng(0)
    # Shuffled, so that no background keeps meeting the same end of the range.
    spread = rng.permutation(np.geomspace(1, 10, runs)).tolist()
    kinds = {"adaptive": spread, "fixed levels": spread, "no MMN": [None] * (runs // 2)}
    rows = [("simulated", *one) for one in kinds.items()]
    if DATA.is_dir():
        rows += [("real", *one) for one in kinds.items()]
        rows.append(("real", "learning", np.geomspace(2, 10, runs // 2).tolist()))
    else:
        print(f"Real backgrounds are left out, as there is no {DATA}.")
    print(f"| Background | Runs of | n | Given a threshold, % | Within ×{FACTOR}, % ", end="")
    print("| Interval holds the truth, % | Median error | Mean error |\n" + "|---" * 8 + "|")
    with ProcessPoolExecutor(options.jobs) as pool:
        for background, kind, thresholds in rows:
            cases = [Case(background, kind, one, 100 + index) for index, one in enumerate(thresholds)]
            print(row(background, kind, list(pool.map(run, cases))), flush=True)


if __name__ == "__main__":
    main()
