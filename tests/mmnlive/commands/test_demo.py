"""The simulated participant, in `demo` and in `simulate`."""

import os
import signal
import sys

import psutil
import pytest

import mmnlive
from tests.lsl_tools import assert_same_result, running, wait_until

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
