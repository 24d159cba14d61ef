"""A simulated study, and its analysis as a whole."""

import json
import os
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from mmnlive import analyze
from mmnlive.cli import app
from mmnlive.cohort import draw_member
from mmnlive.config import Config
from mmnlive.parallel import JobError, in_parallel
from mmnlive.study.runs import RunList


def test_a_process_that_dies_costs_only_its_job():
    assert [type(outcome) for _, outcome in in_parallel(os._exit, [3], 1)] == [JobError]
    outcomes = dict(in_parallel(eval, ["1", "__import__('os')._exit(9)", "1/0", "2"], 1))
    assert (outcomes["1"], outcomes["2"]) == (1, 2)
    assert "exit code 9" in str(outcomes["__import__('os')._exit(9)"])
    assert "ZeroDivisionError" in str(outcomes["1/0"])


def test_the_groups_differ_in_two_deviants_and_people_in_all():
    people = [draw_member(number, Config(), Path()).settings.simulation for number in range(1, 201)]
    for name, share in {"frequency": 0.35, "duration": 0.35, "gap": 1, "location": 1}.items():
        peaks_uv = np.array([getattr(one.mmn_uv, name) for one in people])
        assert abs(peaks_uv[1::2].mean() / peaks_uv[::2].mean() / share - 1) < 0.1
    assert len({(one.background_uv, one.mmn_latency_ms.gap) for one in people}) == 200
    assert draw_member(1, Config(), Path()).settings.simulation == people[0]


def test_a_cohort_is_analysed_again_past_a_bad_run(tmp_path):
    def run(*words):
        return CliRunner().invoke(app, list(map(str, words)))

    made = run("demo", "--cohort", 2, "--out", tmp_path, "--set", "stimulus.sounds_per_block=55")
    assert "mmnlive group" in made.stdout.splitlines()[-1]
    (listed := RunList(tmp_path)).refresh()
    assert {(one.person.group, one.state) for one in listed.runs.values()} == {
        ("control", "saved"),
        ("patient", "saved"),
    }
    first = (tmp_path / "sim02/result.json").read_text()
    assert json.loads(first)["simulated"]
    (tmp_path / "sim01/recording.xdf").write_text("not a recording")

    assert "Did you mean" in str(run("analyze", tmp_path, "--set", "analysis.rejct_uv=1").exception)
    again = run("analyze", tmp_path, "--set", "analysis.reject_uv=100", "--json", "--jobs", 1)
    runs = json.loads(again.stdout)["runs"]
    assert (again.exit_code, bool(runs["sim01"]["error"]), runs["sim02"]["error"]) == (1, True, None)
    assert (tmp_path / "sim02/result.json").read_text() == first
    saved = json.loads((tmp_path / "sim02/result-2.json").read_text())
    alone = analyze(tmp_path / "sim02", changes={"analysis.reject_uv": 100}).to_dict()
    assert saved["settings"]["analysis"]["reject_uv"] == 100
    assert saved["conditions"]["gap"]["difference_uv"] == alone["conditions"]["gap"]["difference_uv"]
