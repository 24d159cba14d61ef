"""Figure 6 of Najafi-Koopaie et al. (2014): paired tests between sounds on their level-6 coefficients."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from mmnlive.group.inference import hedges_g
from mmnlive.group.statistics import FEWEST_PEOPLE, pairs
from mmnlive.group.study import Study
from mmnlive.results import shared_times_ms
from realtime.dsp.holm import holm
from realtime.dsp.wavelets import decimated_coefficients
from realtime.insight import WAVELETS
from realtime.signals import Json, Wave

WAVES = {"average": "average", "difference": "dw"}  # the figure's columns, and their names in a result


class Coefficients(NamedTuple):
    """Of one wavelet and wave. `values` has shape (n_people, n_conditions, n_coefficients) and no gap."""

    method: str
    wave: str
    people: list[str]
    conditions: list[str]
    times_ms: Wave
    values: Wave
    note: str | None

    def rows(self) -> Iterator[Json]:
        for (person, condition, index), value in np.ndenumerate(self.values):
            yield {
                "person": self.people[person],
                "method": self.method,
                "wave": self.wave,
                "condition": self.conditions[condition],
                "coefficient": index + 1,
                "time_ms": float(self.times_ms[index]),
                "value": float(value),
            }


class SoundsTest(NamedTuple):
    """`condition` minus `versus`, in one `coefficient` or, where that is None, in the mean of them all.

    `p_bonferroni` is the paper's: it allows for the `pairs` of sounds, as the interval does. `p_corrected` is
    Holm's over all `comparisons`, of every coefficient, wave and wavelet.
    """

    method: str
    wave: str
    condition: str
    versus: str
    coefficient: int | None
    time_ms: float | None
    people: int
    pairs: int
    difference: float | None = None
    interval_low: float | None = None
    interval_high: float | None = None
    statistic: float | None = None
    df: float | None = None
    p: float | None = None
    p_bonferroni: float | None = None
    p_corrected: float | None = None
    comparisons: int | None = None
    effect_size: float | None = None
    note: str | None = None


def level6_coefficients(study: Study) -> Iterator[Coefficients]:
    """From the saved waves, so that all share one grid and an earlier version's results serve too."""
    times_ms = shared_times_ms(one.times_ms for one in study.people.values())
    rate_hz = 1000 * (len(times_ms) - 1) / np.ptp(times_ms)
    for method, wave in product([one for one in WAVELETS if one in study.methods], WAVES):
        waves_uv, note = _complete_waves(study, WAVES[wave], times_ms)
        conditions = list(next(iter(waves_uv.values()), ()))
        if len(waves_uv) >= FEWEST_PEOPLE and len(conditions) > 1:
            each = [
                [decimated_coefficients(one, rate_hz, WAVELETS[method]()) for one in own.values()]
                for own in waves_uv.values()
            ]
            centres_s, values = np.moveaxis(np.array(each), 2, 0)
            if values.size:
                centres_ms = times_ms[0] + 1000 * centres_s[0, 0]
                yield Coefficients(method, wave, list(waves_uv), conditions, centres_ms, values, note)


def _complete_waves(study: Study, name: str, times_ms: Wave) -> tuple[dict[str, dict[str, Wave]], str | None]:
    """By person and condition, of those who have every condition, and a note on what is left out."""
    standards = dict.fromkeys(one for result in study.people.values() for one in result.standards)
    owners = {
        condition: {
            person: CubicSpline(result.times_ms, wave_uv)(times_ms)
            for person, result in study.people.items()
            if condition in result.conditions and (wave_uv := result.conditions[condition].waves().get(name))
        }
        for condition in (*standards, *study.deviants)
    }
    common = {condition: each for condition, each in owners.items() if len(each) >= FEWEST_PEOPLE}
    complete = [person for person in study.people if all(person in each for each in common.values())]
    left_out = {
        "Left out, as too few people have it": [one for one in owners if owners[one] and one not in common],
        "Left out for lacking a sound": [person for person in study.people if person not in complete],
    }
    note = " ".join(f"{why}: {', '.join(names)}." for why, names in left_out.items() if names)
    return {person: {one: each[person] for one, each in common.items()} for person in complete}, note or None


def level6_tests(panels: list[Coefficients]) -> list[SoundsTest]:
    tests = [test for panel in panels for test in _tests(panel)]
    made = {at: test.p for at, test in enumerate(tests) if test.p is not None}
    for at, corrected in zip(made, holm(list(made.values())).tolist(), strict=True):
        tests[at] = tests[at]._replace(p_corrected=corrected, comparisons=len(made))
    return tests


def _tests(panel: Coefficients) -> Iterator[SoundsTest]:
    """The paper has one test for each pair, and does not say how it pooled the coefficients."""
    places = [(None, None), *enumerate(panel.times_ms.tolist(), start=1)]
    values = np.concatenate((panel.values.mean(axis=2, keepdims=True), panel.values), axis=2)
    for place, columns in zip(places, np.moveaxis(values, 2, 0), strict=True):
        for one in pairs("condition", panel.conditions, columns):
            yield SoundsTest(
                *(panel.method, panel.wave, one.first, one.second, *place, len(columns), one.comparisons),
                *(one.difference, one.interval_low, one.interval_high),
                statistic=one.t,
                df=one.df,
                p=one.p_uncorrected,
                p_bonferroni=one.p,
                effect_size=None if one.t is None else hedges_g(one.t / len(columns) ** 0.5, one.df),
                note=" ".join(filter(None, [panel.note, one.note])) or None,
            )
