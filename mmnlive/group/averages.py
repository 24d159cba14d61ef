"""Grand averages, in which every person weighs the same."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from mmnlive.group.study import Study
from realtime.settings import STANDARD
from realtime.signals import Wave
from stimulus.errors import InputError


class GrandAverage(NamedTuple):
    """`wave` is a method, or "average" for the condition's own response. Arrays have shape (n_times,)."""

    condition: str
    wave: str
    people: int
    times_ms: Wave
    mean_uv: Wave
    sem_uv: Wave | None


def grand_averages(study: Study) -> list[GrandAverage]:
    times_ms, averages = _shared_times_ms(study), []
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


def _shared_times_ms(study: Study) -> Wave:
    """The finest grid among the people, over the span that all of them cover."""
    grids = [np.array(result.times_ms) for result in study.people.values()]
    finest = min(grids, key=lambda grid: grid[1] - grid[0])
    shared: Wave = finest[
        (finest >= max(one[0] for one in grids)) & (finest <= min(one[-1] for one in grids))
    ]
    if len(shared) < 2:
        raise InputError("The epochs of these results do not overlap. Analyse them with one epoch_ms.")
    return shared
