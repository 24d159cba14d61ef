"""Grand averages, in which every person weighs the same."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from mmnlive.group.study import Study
from mmnlive.results.times import shared_times_ms
from realtime.settings import STANDARD
from realtime.signals import Wave


class GrandAverage(NamedTuple):
    """`wave` is a method, or "average" for the condition's own response. Arrays have shape (n_times,)."""

    condition: str
    wave: str
    people: int
    times_ms: Wave
    mean_uv: Wave
    sem_uv: Wave | None


def grand_averages(study: Study) -> list[GrandAverage]:
    times_ms, averages = shared_times_ms(one.times_ms for one in study.people.values()), []
    for condition in (STANDARD, *study.deviants):
        owners = [
            (result.times_ms, result.conditions[condition].waves())
            for result in study.people.values()
            if condition in result.conditions
        ]
        for name in ("average", *study.methods):
            each_uv = np.array(
                [CubicSpline(own, waves[name])(times_ms) for own, waves in owners if name in waves]
            )
            if count := len(each_uv):
                sem_uv = each_uv.std(axis=0, ddof=1) / np.sqrt(count) if count > 1 else None
                averages.append(GrandAverage(condition, name, count, times_ms, each_uv.mean(axis=0), sem_uv))
    return averages
