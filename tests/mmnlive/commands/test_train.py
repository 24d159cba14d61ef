"""`mmnlive train --simulate`, and the mistakes that are refused before anything plays."""

import json

import pytest
from typer.testing import CliRunner

from mmnbase.problems import InputError
from mmnlive.cli import app
from tests.lsl_tools import running


def train(*args):
    return CliRunner().invoke(app, ["train", *map(str, args)], catch_exceptions=False).stdout


def test_a_simulation_finds_a_quiet_listeners_threshold(tmp_path):
    (tmp_path / "quiet.toml").write_text("[simulation]\nbackground_uv = 2\nalpha_uv = 1\n", "utf-8")
    options = ("--config", tmp_path / "quiet.toml", "--out", tmp_path / "out")
    result = json.loads(train("--simulate", "--json", "--listener-threshold", 6, "--minutes", 4, *options))
    low, high = result["interval_percent"]
    assert low < result["threshold_percent"] < high
    assert 4 < result["threshold_percent"] < 9
    assert result == json.loads((tmp_path / "out" / "result.json").read_text("utf-8"))


def test_a_short_sham_of_two_features_names_both_and_invents_no_threshold():
    text = train("--simulate", "--sham", "--feature", "Gap", "--feature", "location", "--minutes", 0.25)
    assert "Sham run" in text
    assert "gap: No measurable response" in text
    assert "location: No measurable response" in text


def test_a_port_gives_the_pages_and_a_script_still_gets_its_json(tmp_path):
    options = ("--simulate", "--json", "--minutes", 0.2, "--set", "simulation.sample_rate=128")
    without_page = CliRunner().invoke(app, ["train", *map(str, options)])
    assert "demo --train" in without_page.stderr
    with running(tmp_path, "train", *options, "--port", 0, "--no-browser") as command:
        assert command.state()["run"]["sound"]["planned"] == 24
        assert command.wait() == 0
    printed = json.loads(command.stdout)
    assert printed.keys() >= json.loads(without_page.stdout).keys()
    assert printed["features"] == command.saved()["training"]["features"]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--feature", "pitch"], "--feature .*frequency"),
        (["--minutes", 0], "--minutes"),
        (["--minutes", 0.01], "minutes"),
        (["--minutes", 1e9], "--minutes"),
        (["--minutes", "nan"], "minutes"),
        (["--json"], "needs --simulate"),
        (["--listener-threshold", 3], "needs --simulate"),
        (["--progress", "somewhere"], "--participant"),
        (["--participant", " "], "code"),
        (["--simulate", "--participant", "P01"], "no progress"),
        (["--speed", 2], "--speed .*needs --simulate"),
        (["--simulate", "--port", 0, "--eeg", "Amplifier"], "--eeg .*leave out --simulate"),
        (["--simulate", "--port", 0, "--listener-threshold", 0], "threshold"),
        (["--simulate", "--listener-threshold", -1], "threshold"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing(tmp_path, monkeypatch, args, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mmnlive.commands.activities.Terminal", object)  # it would take over pytest's signals
    with pytest.raises(InputError, match=message):
        train(*args)
    assert not list(tmp_path.iterdir())
