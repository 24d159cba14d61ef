"""The days and people of a training study."""

import json
import math

import numpy as np
import pytest
from scipy.stats import ttest_ind
from typer.testing import CliRunner

from mmnbase.problems import InputError
from mmnlive.cli import app
from mmnlive.planning.training import make_training_plan
from mmnlive.planning.training_pilot import read_pilot_days
from realtime.training.trend import DAILY_ERROR, DAY_TO_DAY, DatedRun, fit_trend
from tests.study_days import course_of_days, day_with

SCATTER = math.hypot(DAILY_ERROR, DAY_TO_DAY)


def store(folder, thresholds, error):
    folder.mkdir(parents=True)
    for entry in course_of_days(thresholds, [error] * len(thresholds)):
        (folder / f"{entry['run_id']}.json").write_text(json.dumps({"format": 1} | entry))


def test_the_people_per_arm_give_welchs_test_its_power():
    plan, rng = make_training_plan(change=1.5, days=8, spread=1.4), np.random.default_rng(0)
    changes = rng.normal([[[0]], [[-math.log(1.5)]]], math.log(1.4), (2, 3000, plan.people_per_arm))
    scatters = np.reshape([math.hypot(1.5 * DAILY_ERROR, DAY_TO_DAY), SCATTER], (2, 1, 1, 1))
    logs = rng.normal(changes[..., None] * np.linspace(0, 1, 8), scatters)
    sham, trained = logs @ (np.arange(8) - 3.5)  # in proportion to their slopes
    assert np.mean(ttest_ind(sham, trained, axis=1, equal_var=False).pvalue < 0.05) == pytest.approx(
        0.81, abs=0.03
    )


def test_the_days_needed_show_the_change_in_one_person():
    n_days, rng = make_training_plan(change=2.5).days_needed, np.random.default_rng(0)
    courses = 5 * rng.lognormal(np.linspace(0, -math.log(2.5), n_days), SCATTER, (400, n_days))
    trends = [
        fit_trend([DatedRun(str(day), day_with(one, DAILY_ERROR)) for day, one in enumerate(course)])
        for course in courses
    ]
    assert np.mean([trend.verdict == "improved" for trend in trends]) == pytest.approx(0.8, abs=0.05)


def test_a_progress_folder_is_recognised_and_its_failed_or_scattered_days_cost_people(tmp_path):
    store(tmp_path / "steady/progress/P01", [5] * 6, 0.4)
    store(tmp_path / "failing", [5, None] * 3, 0.4)
    store(tmp_path / "scattered", [2, 12] * 3, 0.4)
    printed = CliRunner().invoke(app, ["plan", str(tmp_path / "steady"), "--json"])
    steady = json.loads(printed.stdout)
    assert (steady["feature"], steady["daily_error"]) == ("duration", pytest.approx(0.4))
    for name in ("failing", "scattered"):
        assert make_training_plan([tmp_path / name]).people_per_arm > 1.5 * steady["people_per_arm"]


def test_a_pilot_below_the_smallest_deviant_is_warned_of_and_promises_no_small_study(tmp_path):
    options = ["--simulate", "--minutes", "10", "--listener-threshold", "0.1", "--out", str(tmp_path / "run")]
    assert CliRunner().invoke(app, ["train", *options]).exit_code == 0
    plan = make_training_plan([tmp_path / "run"])
    assert any("beyond the levels" in text for text in plan.warnings)
    assert plan.people_per_arm >= make_training_plan().people_per_arm


def test_a_pilots_unequal_days_never_gain_from_their_variation(tmp_path):
    store(tmp_path / "P01", [5] * 3, 0.4)
    store(tmp_path / "P02", [5] * 2, 0.15)
    pilot, _ = read_pilot_days([tmp_path])
    assert 0.15 < pilot.error < 0.4
    assert pilot.scatter == pytest.approx(math.hypot(pilot.error, DAY_TO_DAY))


def test_what_cannot_be_planned_is_refused_with_its_cause(tmp_path):
    store(tmp_path / "silent", [None, None], 0.3)
    (tmp_path / "empty").mkdir()
    for options, words in (
        ({"change": 1}, "--change"),
        ({"change": math.nan}, "--change"),
        ({"days": 1}, "--days"),
        ({"spread": 0.3}, "--spread"),
        ({"pilots": [tmp_path / "silent"]}, "No day of this pilot has a threshold"),
        ({"pilots": [tmp_path / "empty"]}, "holds no training"),
    ):
        with pytest.raises(InputError, match=words):
            make_training_plan(**options)
