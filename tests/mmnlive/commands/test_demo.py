"""The simulated participant, in `demo` and in `simulate`."""

import json
import os
import signal
import statistics
import sys

import psutil
import pytest
from typer.testing import CliRunner
from websockets.sync.client import connect

import mmnlive
from mmnbase.problems import InputError
from mmnlive.cli import app
from mmnlive.config import load_config
from mmnlive.training.demo import at_low_rate
from tests.lsl_tools import PATIENCE_S, assert_same_result, running, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture
def short(tmp_path):
    (tmp_path / "short.toml").write_text("[stimulus]\nblocks = 1\nsounds_per_block = 55\n", encoding="utf-8")
    return "--config", "short.toml"


def have_ended(processes):
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))


def test_demo_finishes_saves_and_keeps_its_page_up(tmp_path, short):
    with running(tmp_path, "demo", *short, "--speed", 1000, "--seed", 3, "--out", "out") as demo:
        state = demo.wait_for_phase("finished")
        demo.wait_for_message("stays up")
        run = state.pop("run")
        assert (run["sounds"], run["planned_sounds"], run["progress"]) == (55, 55, 1)
        assert state["simulated"]
        assert state["settings"]["stimulus"]["seed"] == 3
        assert demo.saved()["conditions"].keys() == state["conditions"].keys()
        assert demo.saved()["sounds"] == 55
        assert demo.stop() == 0
    files = {path.name for path in (tmp_path / "out").iterdir()}
    assert files == {"recording.xdf", "result.json", "report.html", "measures.csv", "level6.csv"}
    assert_same_result(mmnlive.analyze(tmp_path / "out").to_dict(), demo.saved())
    assert "(simulated)" in demo.stdout


def test_ctrl_c_in_a_terminal_ends_the_sender_too_without_a_traceback(tmp_path):
    with running(tmp_path, "demo") as demo:
        children = wait_until(lambda: (found := psutil.Process(demo.process.pid).children())[1:] and found)
        os.killpg(demo.process.pid, signal.SIGINT)  # a terminal signals the whole group
        assert demo.wait() == 0
    wait_until(lambda: have_ended(children))
    assert "Traceback" not in demo.stderr
    assert demo.saved()["format"] == 1


def test_the_sender_ends_if_the_demo_is_killed(tmp_path):
    with running(tmp_path, "demo") as demo:
        demo.wait_for_message("http://")
        children = psutil.Process(demo.process.pid).children()
    assert children
    wait_until(lambda: have_ended(children))


def test_simulate_and_monitor_say_that_it_is_simulated(tmp_path, short):
    with (
        running(tmp_path, "simulate", *short, "--speed", 15, "--wait") as simulate,
        running(tmp_path, "monitor", "--eeg", "Simulated participant") as monitor,
    ):
        assert monitor.wait_for_state(lambda state: state["sounds"] > 0)["simulated"]
        assert simulate.wait() == 0


QUIET_TRAINING = """
[training]
block_s = 60
rest_s = 60
[simulation]
sample_rate = 128
background_uv = 1
alpha_uv = 0
blinks_per_minute = 0
"""


def test_a_demo_trains_a_listener_without_a_sound_device(tmp_path):
    (tmp_path / "quiet.toml").write_text(QUIET_TRAINING, "utf-8")
    (tmp_path / "no-cards.conf").touch()
    env = os.environ | {"XDG_DATA_HOME": "data", "ALSA_CONFIG_PATH": str(tmp_path / "no-cards.conf")}
    options = ("--minutes", 5, "--listener-threshold", 6, "--speed", 30, "--config", "quiet.toml")
    with running(tmp_path, "demo", "--train", *options, "--out", "out", env=env) as demo:
        address = demo.wait_for_message(r"participant's page is at http(\S+)\s")[1]
        with connect(f"ws{address}/ws", proxy=None, open_timeout=PATIENCE_S) as page:
            scenes = [json.loads(page.recv(PATIENCE_S))]
            while scenes[-1]["kind"] != "done":
                scenes.append(json.loads(page.recv(PATIENCE_S)))
        demo.wait_for_message("stays up")
        assert demo.stop() == 0
    # A rest is over in 2 s, and runs down on the listener's clock.
    assert min(scene["seconds_left"] for scene in scenes if scene["kind"] == "rest") < 55
    assert max(scene["value"] for scene in scenes) > 0.3

    saved = demo.saved()
    trained = saved["training"]["features"]["frequency"]
    assert saved["simulated"]
    assert 6 / 1.5 < trained["threshold"] < 6 * 1.5
    assert 3 < statistics.median(trained["track"]["level"][-30:]) < 12  # unsteered, all would be 50
    assert_same_result(mmnlive.analyze(tmp_path / "out").to_dict()["training"], saved["training"])
    assert not (tmp_path / "data").exists()
    assert "little_reward" not in {one["code"] for one in saved["warning_details"]}


def test_the_operator_is_told_when_few_trials_earn_a_reward(tmp_path):
    noisy = "[analysis]\nreject_uv = 20\n[simulation]\nsample_rate = 128\nbackground_uv = 20"
    (tmp_path / "noisy.toml").write_text(noisy, "utf-8")
    options = ("--minutes", 2, "--speed", 30, "--config", "noisy.toml")
    with running(tmp_path, "demo", "--train", *options, "--out", "out") as demo:
        demo.wait_for_message("stays up")
        assert demo.stop() == 0
    assert any("most deviants without reward" in text for text in demo.saved()["warnings"])


def test_a_training_demo_records_at_a_low_rate_unless_one_is_set():
    tables = [{}, {"simulation": {"sample_rate": 1024}}, {"analysis": {"band_hz": [0.5, 200]}}]
    assert [at_low_rate(load_config(one)).simulation.sample_rate for one in tables] == [256, 1024, 600]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("--train --cohort 4", "--cohort"),
        ("--train --paradigm oddball", "--paradigm"),
        ("--train --auto-stop", "--auto-stop"),
        ("--train --sound --speed 2", "real time"),
        ("--minutes 3", "--minutes .*needs --train"),
        ("--listener-threshold 3", "needs --train"),
    ],
)
def test_options_that_do_not_go_together_are_named(args, message):
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(app, ["demo", *args.split()], catch_exceptions=False)
