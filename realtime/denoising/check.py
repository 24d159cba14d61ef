"""Whether a few trials, denoised, predict the plain average of all the others better than they do plain."""

import math

import numpy as np
from scipy.special import stdtrit

from realtime.denoising.pairs import Readings, TrialPairs
from realtime.measures.averages import CONFIDENCE, FLAT_UV
from realtime.signals import Indices, Json, Mask, Wave

FEW = 20  # deviants: the earliest stop. They are never more than a third, so the others stay the yardstick
FEWEST_TRIALS, FEWEST_KEPT = 30, 20
SPLITS, STRETCHES = 1000, 20
NO_GAIN = 0.9  # a ratio above this is no gain worth having


def check_deviant(trials: TrialPairs, deviant: str) -> Json:
    """The fields of its `DenoisingCheck`."""
    plain, conditions = trials.plain(), np.array(trials.conditions, str)
    members = [np.flatnonzero(conditions == name) for name in (deviant, trials.standard_of(deviant))]
    for rows, kind in zip(members, ("this deviant", "the standard"), strict=True):
        if len(rows) < FEWEST_TRIALS or plain.weights[rows].sum() < FEWEST_KEPT:
            return {
                "answer": "too_few",
                "sentence": f"Too few trials to tell: {kind} has {len(rows)}, of which the plain average "
                f"keeps {plain.weights[rows].sum():.0f}, and the check needs {FEWEST_TRIALS} with "
                f"{FEWEST_KEPT} kept.",
            }
    few = min(FEW, len(members[0]) // 3)
    counts = few, max(2, round(few * len(members[1]) / len(members[0])))
    denoised = trials.denoised(*counts)
    if (
        not denoised
        or plain.values_uv[:, 0].std() < FLAT_UV
        or any(np.count_nonzero(denoised.weights[rows]) < FEWEST_KEPT for rows in members)
    ):
        sentence = "Too few trials to tell: the analysis channel is flat or missing in too many of them."
        return {"answer": "too_few", "sentence": sentence}

    rng = np.random.default_rng(0)
    splits = [
        (rows, rng.permuted(np.tile(np.arange(len(rows)) < count, (SPLITS, 1)), axis=1))
        for rows, count in zip(members, counts, strict=True)
    ]
    others_uv = _differences(plain, [(rows, ~chosen) for rows, chosen in splits])
    squares_uv2 = np.array([(_differences(one, splits) - others_uv) ** 2 for one in (plain, denoised)])
    squares_uv2[:, np.isnan(squares_uv2).any(axis=0)] = np.nan  # where the plain average keeps none
    amplitude, wave = _misses(squares_uv2[..., 0]), _misses(squares_uv2[..., 1:].mean(axis=-1))
    kept_uv = [plain.values_uv[rows[plain.weights[rows] > 0], 0] for rows in members]
    others = len(members[0]) - few
    others_uv2 = sum(one.var(ddof=1) / len(one) for one in kept_uv) * len(members[0]) / others
    return _answer(amplitude, few, others) | {
        "few_trials": few,
        "other_trials": others,
        "others_error_uv": math.sqrt(others_uv2),
        "amplitude": amplitude,
        "wave": wave,
    }


def _differences(readings: Readings, splits: list[tuple[Indices, Mask]]) -> Wave:
    """The chosen deviants less the chosen standards, shape (1 + STRETCHES, SPLITS, n_readings).

    The first row has them all, and each further one goes without one stretch of the recording.
    """
    means_uv = []
    for rows, chosen in splits:
        weighted = readings.weights[rows, None] * np.c_[np.ones(len(rows)), readings.values_uv[rows]]
        stretches = np.array_split(np.arange(len(rows)), STRETCHES)
        parts = np.array([chosen[:, stretch] @ weighted[stretch] for stretch in stretches])
        sums = parts.sum(axis=0) - np.concatenate((np.zeros_like(parts[:1]), parts))
        means_uv.append(sums[..., 1:] / np.where(sums[..., :1] > 1e-9, sums[..., :1], np.nan))
    return np.asarray(means_uv[0] - means_uv[1])


def _misses(squares_uv2: Wave) -> Json:
    """From shape (2, 1 + STRETCHES, SPLITS), the plain average first.

    The splits reuse the same trials, so their spread is no measure of doubt. A jackknife's is.
    """
    plain_uv, denoised_uv = np.sqrt(np.nanmean(squares_uv2, axis=2)) + FLAT_UV
    logs = np.log(denoised_uv / plain_uv)
    reach = stdtrit(STRETCHES - 1, (1 + CONFIDENCE) / 2) * math.sqrt((STRETCHES - 1) * logs[1:].var())
    return {
        "plain_uv": float(plain_uv[0]),
        "denoised_uv": float(denoised_uv[0]),
        "ratio": math.exp(logs[0]),
        "ratio_interval": [math.exp(logs[0] - reach), math.exp(logs[0] + reach)],
    }


def _answer(misses: Json, few: int, others: int) -> Json:
    low, high = misses["ratio_interval"]
    if low > NO_GAIN or NO_GAIN < misses["ratio"] < high < 1:
        answer, opening = "no", "No, it does worse" if low > 1 else "No, it gains little or nothing"
    elif high < 1:
        answer, opening = "yes", "Yes"
    else:
        answer, opening = "unclear", "This recording cannot tell"
    return {
        "answer": answer,
        "sentence": f"{opening}: {few} trials miss the other {others} by {misses['denoised_uv']:.2f} µV "
        f"denoised and by {misses['plain_uv']:.2f} µV plain, a ratio of {misses['ratio']:.2f} "
        f"(95% interval {low:.2f} to {high:.2f}).",
    }
