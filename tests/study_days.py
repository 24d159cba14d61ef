"""A participant's study with known numbers: a test, two days of training, and a second test."""

import math
from datetime import datetime, timedelta

import numpy as np

from mmnlive.discrimination.summary import summarise
from realtime.training.definition import CURRENT
from stimulus.discrimination import Discrimination

CODE = '<b id="mine">P/01</b>'


def trained(threshold, unit="%"):
    levels = (threshold or 5) * 2 ** np.sin(np.arange(200))
    return {
        "unit": unit,
        "threshold": threshold,
        "interval": threshold and [threshold / 2, threshold * 2],
        "measurable": threshold is not None,
        "message": "" if threshold else "No measurable response.",
        "trials": 190,
        "rejected": 10,
        "track": {"time_s": (3.0 * np.arange(200)).tolist(), "level": levels.tolist()},
        "by_level": {
            "level": [1, 10, 100],
            "amplitude_uv": [-0.5, -2, -3],
            "error_uv": [0.5, 0.25, 1],
            "trials": [40, 120, 30],
        },
    }


def training(threshold, sham=False, **others):
    return {"sham": sham, "features": {"duration": trained(threshold), **others}}


def behaviour(limen_ms):
    """The duration test of an observer whose counts lie on the curve, with its PSE at 520 ms."""
    test, answers = Discrimination(repeats=20), []
    for level in test.codes:
        yes = round(20 / (1 + 3 ** ((520 - level) / limen_ms)))
        answers += [{"trial": 1, "level": level, "yes": at < yes, "spoiled": False} for at in range(20)]
    return summarise(test, answers)


def history():
    runs = [("discrimination", behaviour(40)), ("training", training(20)), ("training", training(None))]
    return [
        {"run_id": str(day), "kind": kind, "date": f"2026-03-0{day}T10:00:00+01:00", "summary": summary}
        for day, (kind, summary) in enumerate(runs, start=1)
    ]


def in_study(summary):
    return summary | {"participant": CODE, "history": history()}


def day_with(threshold, error=0.3):
    """`error` is the scatter of its logarithm, which is 0.6 of what its interval suggests."""
    reach = math.exp(1.645 * error / 0.6)
    interval = threshold and [threshold / reach, threshold * reach]
    return {
        "unit": "%",
        "definition": CURRENT.value,
        "threshold": threshold,
        "interval": interval,
        "trials": 400,
    }


def course_of_days(thresholds, errors):
    """A history of trainings, one a day."""
    return [
        {
            "run_id": str(day),
            "kind": "training",
            "date": (datetime(2026, 3, 1, 10) + timedelta(day)).isoformat(),
            "summary": {"sham": False, "features": {"duration": day_with(threshold, error)}},
        }
        for day, (threshold, error) in enumerate(zip(thresholds, errors, strict=True))
    ]
