"""The trend over days, on made-up days whose truth is known."""

import math

import numpy as np
import pytest

from realtime.training.trend import DAY_TO_DAY, DatedRun, fit_trend
from tests.study_days import course_of_days, day_with

TYPICAL = np.full(10, 0.3)


def runs_of(thresholds, errors):
    return [
        DatedRun(one["date"], one["summary"]["features"]["duration"])
        for one in course_of_days(thresholds, errors)
    ]


def test_the_line_is_that_of_weighted_least_squares():
    from statsmodels.api import WLS, add_constant

    rng = np.random.default_rng(0)
    errors, logs = rng.uniform(0.1, 0.5, 60), rng.normal(2 - 0.02 * np.arange(60), 0.6)
    trend = fit_trend(runs_of(np.exp(logs), errors))
    reference = WLS(logs, add_constant(np.arange(60)), 1 / (errors**2 + DAY_TO_DAY**2)).fit()
    assert trend.log_slope == pytest.approx(reference.params[1])
    assert trend.log_slope_error == pytest.approx(reference.bse[1], rel=0.03)  # the prior fades
    assert trend.overall.interval == pytest.approx(np.exp(59 * reference.conf_int()[1]), rel=0.02)


def test_a_steady_listener_is_seldom_called_improved_however_often_one_looks():
    """Their threshold varies from day to day twice as much as the fit assumes."""
    rng, ever, holds = np.random.default_rng(0), [], []
    for _ in range(400):
        errors = rng.lognormal(math.log(0.3), 0.25, 10)
        runs = runs_of(5 * rng.lognormal(0, np.hypot(errors, 2 * DAY_TO_DAY)), errors)
        looks = [fit_trend(runs[:count]) for count in range(2, 11)]
        ever.append(any(look.verdict == "improved" for look in looks))
        holds.append(looks[-1].overall.interval[0] < 1 < looks[-1].overall.interval[1])
    assert np.mean(ever) <= 0.05
    assert np.mean(holds) >= 0.92


@pytest.mark.parametrize(("sign", "verdict"), [(-1, "improved"), (1, "worse")])
def test_the_smallest_change_is_seen_with_the_stated_power(sign, verdict):
    steady, rng = fit_trend(runs_of([5] * 10, TYPICAL)), np.random.default_rng(0)
    truths = 5 * steady.smallest_change ** np.linspace(0, sign, 10)
    courses = truths * rng.lognormal(0, math.hypot(0.3, DAY_TO_DAY), (500, 10))
    seen = [fit_trend(runs_of(one, TYPICAL)).verdict == verdict for one in courses]
    assert np.mean(seen) == pytest.approx(steady.power, abs=0.045)


def test_runs_of_one_date_are_one_day_which_says_what_it_can_resolve():
    trend = fit_trend(
        [DatedRun("2026-03-02T09:00", day_with(40, 0.2)), DatedRun("2026-03-02T15:00", day_with(1, 0.2))]
    )
    assert (trend.days_used, trend.verdict, trend.overall) == (1, "no change shown", None)
    assert trend.smallest_between_two_days == pytest.approx(math.exp((1.96 + 0.8416) * 0.2), rel=1e-3)
    assert "1.8-fold" in trend.message


def test_runs_without_a_date_are_a_day_each():
    trend = fit_trend([DatedRun("", day_with(threshold)) for threshold in (8, 4, 2)])
    assert (trend.days_used, trend.per_day.factor) == (3, pytest.approx(0.5))


def test_only_sound_thresholds_of_the_newest_definition_are_fitted():
    released = {key: value for key, value in day_with(90).items() if key != "definition"}
    features = [
        released,
        day_with(8),
        day_with(None) | {"trials": 3},
        day_with(None),
        day_with(50) | {"interval": [0, None]},
        day_with(1),
    ]
    trend = fit_trend([DatedRun(f"2026-03-{10 + day}", one) for day, one in enumerate(features)])
    assert trend.per_day.factor == pytest.approx(0.5)  # the run that was broken off made no day
    assert trend.runs_left_out == {
        "another definition": 1,
        "too short": 1,
        "no threshold": 1,
        "no interval": 1,
    }
    assert trend.mixes_definitions
    assert "mixes two definitions" in trend.message


def test_an_interval_that_the_end_of_the_levels_cuts_off_is_not_taken_for_a_precise_one():
    at_floor = fit_trend([DatedRun("", day_with(0.27, 0.06) | {"at_end": True})] * 6)
    usual = fit_trend([DatedRun("", day_with(0.27, 0.4))] * 6)
    assert at_floor.smallest_change == pytest.approx(usual.smallest_change, rel=1e-3)
    assert "beyond the levels" in at_floor.message
    assert "beyond the levels" not in usual.message
