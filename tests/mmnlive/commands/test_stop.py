"""The stop marker as a plain pylsl script hears it, and sequences that end on it."""

import sys
import time

import pylsl
import pytest

from tests.lsl_tools import PATIENCE_S, running

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def settings(folder, sounds):
    """Every deviant reaches its limit within about 50 sounds."""
    (folder / "study.toml").write_text(
        f"[stimulus]\nblocks = 1\nsounds_per_block = {sounds}\n[simulation]\nsample_rate = 256\n"
        "[stopping]\nmax_deviants = 3\n",
        encoding="utf-8",
    )
    return "--config", "study.toml"


def listen():
    [info] = pylsl.resolve_byprop("name", "mmnlive-control", timeout=PATIENCE_S)
    inlet = pylsl.StreamInlet(info)
    inlet.open_stream(PATIENCE_S)
    return inlet


def test_a_monitor_says_stop_once_and_simulate_obeys(tmp_path):
    config = settings(tmp_path, 1015)
    with running(tmp_path, "monitor", *config) as monitor:
        inlet = listen()  # before there is any EEG
        assert inlet.pull_sample(0.2)[0] is None
        monitor.wait_for_message("The limit is 3 of each deviant.*stopping.max_deviants")
        with running(tmp_path, "simulate", *config, "--speed", 10, "--wait", "--auto-stop") as simulate:
            assert inlet.pull_sample(PATIENCE_S)[0] == ["stop"]
            assert simulate.wait() == 0
        assert "said stop" in simulate.stderr
        state = monitor.state()
        assert state["run"]["phase"] != "finished"
        assert state["run"]["stream"]["markers"] == "Simulated participant markers"
        assert "stop" not in state["markers_seen"]
        assert inlet.pull_sample(0.2)[0] is None
        assert monitor.stop() == 0
    saved = monitor.saved()
    assert saved["stopping"]["could_stop_after_sounds"] <= saved["sounds"] < 1015
    assert monitor.stderr.count("Limit reached, but the goal is not met") == 1
    assert "frequency has only" in monitor.stderr
    assert "You can stop" not in monitor.stderr
    assert state["run"]["limit_notice"] in monitor.stderr
    assert not state["run"]["can_play_on"]
    assert (
        f"after {saved['stopping']['could_stop_after_sounds']} of {saved['sounds']} sounds" in monitor.stdout
    )


@pytest.mark.parametrize(("auto_stop", "sounds"), [(True, 1015), (False, 65)])
def test_a_demo_ends_early_only_if_asked(tmp_path, auto_stop, sounds):
    options = ("--speed", 1000, "--exit-when-done", *["--auto-stop"] * auto_stop)
    with running(tmp_path, "demo", *settings(tmp_path, sounds), *options) as demo:
        assert demo.wait() == 0
    saved = demo.saved()
    assert saved["settings"]["stopping"]["auto_stop"] is auto_stop
    assert (saved["sounds"] < sounds) is auto_stop
    assert sum(one["rejections"].get("incomplete", 0) for one in saved["conditions"].values()) <= 2
    assert demo.stderr.count("Limit reached") == 1
    assert "The limit is" not in demo.stderr


def test_the_default_demo_stops_early_and_says_what_that_saves(tmp_path):
    with running(tmp_path, "demo", "--speed", 1000, "--exit-when-done", "--auto-stop") as demo:
        assert demo.wait() == 0
    stopping = demo.saved()["stopping"]
    assert stopping["goal_met"]
    assert stopping["could_stop_at_s"] < 4.5 * 60
    assert demo.stderr.count("You can stop") == 1
    assert f"That took {stopping['could_stop_at_s'] / 60:.1f} of 10.8 minutes" in demo.stderr


def test_simulate_does_not_obey_a_demo(tmp_path):
    def control(source_id):
        return pylsl.StreamOutlet(pylsl.StreamInfo("mmnlive-control", "Control", 1, 0, "string", source_id))

    of_demo, of_monitor = control("mmnlive-private-1"), control("mmnlive-monitor-1")
    with running(tmp_path, "simulate", *settings(tmp_path, 1015), "--auto-stop") as simulate:
        assert of_monitor.wait_for_consumers(PATIENCE_S)
        simulate.wait_for_message("Publishing")
        of_demo.push_sample(["stop"])
        of_monitor.push_sample(["something else"])
        time.sleep(0.5)
        assert "said stop" not in simulate.stderr
        of_monitor.push_sample(["stop"])
        simulate.wait_for_message("said stop")


def test_the_control_stream_cannot_be_named_as_the_sounds(tmp_path):
    with running(tmp_path, "monitor", "--markers", "mmnlive-control") as monitor:
        assert monitor.wait() == 2
    assert "not sounds" in monitor.stderr
