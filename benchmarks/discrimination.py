"""Does the psychometric fit recover simulated observers on Tsakiraki's 110 trials?

python -m benchmarks.discrimination
"""

import argparse
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.special import expit, ndtri
from scipy.stats import binom

from mmnlive.discrimination.psychometric import Fit, NoFitError
from realtime.signals import Wave
from stimulus.discrimination import Discrimination

PSE_MS, LIMEN_MS = 500.0, 40.0
MOST_BIAS = 0.005
Noise = Callable[[np.random.Generator, tuple[int, ...]], Wave]
# An observer says yes when the comparison, plus noise, exceeds the PSE. The noise's upper quartile is 1.
NOISES: dict[str, Noise] = {
    "logistic": lambda rng, shape: rng.logistic(size=shape) / np.log(3),
    "Gaussian": lambda rng, shape: rng.normal(size=shape) / ndtri(0.75),
}
# The noise, the limen in ms, and the share of trials that are guessed.
OBSERVERS = (
    ("logistic", 40, 0),
    ("Gaussian", 40, 0),
    ("logistic", 40, 0.04),
    ("logistic", 20, 0),
    ("logistic", 80, 0),
    ("logistic", 40, 1),
)


def fits(noise: str, limen_ms: float, guessed: float, runs: int, rng: np.random.Generator) -> list[Fit]:
    design = Discrimination()
    levels = np.array(list(design.codes))
    shape, found = (design.repeats, len(levels)), []
    for _ in range(runs):
        heard = levels + limen_ms * NOISES[noise](rng, shape) > PSE_MS
        yes = np.where(rng.random(shape) < guessed, rng.random(shape) < 0.5, heard)
        with suppress(NoFitError):
            found.append(Fit(levels, yes.sum(axis=0), np.full(len(levels), design.repeats)))
    return found


def expected_limen_ms() -> float:
    """Exact, with no seed. On even steps a logistic fit depends on two sums, so one case stands for many."""
    design = Discrimination()
    levels = np.array(list(design.codes))
    cases: dict[tuple[int, int], tuple[float, tuple[int, ...]]] = {(0, 0): (1.0, ())}
    for step, p in enumerate(expit(np.log(3) * (levels - PSE_MS) / LIMEN_MS)):
        shares = binom.pmf(range(design.repeats + 1), design.repeats, p).tolist()
        earlier, cases = cases, {}
        for (total, moment), (chance, yes) in earlier.items():
            for count, share in enumerate(shares):
                sums = total + count, moment + step * count
                so_far, example = cases.get(sums, (0.0, (*yes, count)))
                cases[sums] = so_far + chance * share, example
    fitted = []
    for chance, yes in cases.values():
        if chance > 1e-12:
            with suppress(NoFitError):
                fitted.append((chance, Fit(levels, yes, np.full(len(levels), design.repeats)).limen))
    chances, limens = np.array(fitted).T
    return float(np.average(limens, weights=chances))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000, help="a tenth of them get intervals too")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng, expected_ms = np.random.default_rng(options.seed), expected_limen_ms()
    print(f"Mean limen over all possible answers of the {LIMEN_MS:g} ms observer: {expected_ms:.2f} ms\n")
    print("| Observer | Fitted | Limen, ms | SD | Uncorrected | Covered | PSE, ms | Covered |")
    print("|---" * 8 + "|")
    for noise, limen_ms, guessed in OBSERVERS:
        found = fits(noise, limen_ms, guessed, options.runs, rng)
        row = [f"{noise}, {limen_ms} ms, {guessed:.0%} guessed", f"{len(found) / options.runs:.1%}"]
        if guessed < 1:
            limens, plain, pses = np.array([(one.limen, one.plain_limen, one.pse) for one in found]).T
            error = limens.std() / np.sqrt(len(found))
            row += [
                f"{limens.mean():.2f} ± {error:.2f}",
                f"{limens.std():.1f}",
                f"{plain.mean():.2f}",
                _covered([one.limen_estimate().interval for one in found[::10]], limen_ms),
                f"{pses.mean():.1f} ± {pses.std() / np.sqrt(len(found)):.1f}",
                _covered([one.pse_estimate().interval for one in found[::10]], PSE_MS),
            ]
        print("| " + " | ".join(row + [""] * (8 - len(row))) + " |", flush=True)
    if abs(expected_ms / LIMEN_MS - 1) > MOST_BIAS:
        raise SystemExit(f"Missed: the limen's bias exceeds {MOST_BIAS:.1%}.")


def _covered(intervals: list[tuple[float, float]], truth: float) -> str:
    return f"{np.mean([low <= truth <= high for low, high in intervals]):.1%}"


if __name__ == "__main__":
    main()
