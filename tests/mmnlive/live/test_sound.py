"""`monitor --play` and `demo --sound`, heard at a real audio server."""

import signal
import threading
import time
from contextlib import contextmanager
from itertools import cycle, islice

import httpx
import numpy as np
import pytest

import mmnlive
from mmnlive.config import load_config
from realtime.recording import read_run
from stimulus.sequence import UNDERRUN
from tests.audio_server import audio_server  # noqa: F401
from tests.lsl_tools import PATIENCE_S, assert_same_result, eeg_outlet, running, wait_until


@contextmanager
def flowing(outlet):
    """Noise in real time, for the length of the block."""
    stop, rng = threading.Event(), np.random.default_rng(0)

    def pump():
        due_s = time.monotonic()
        while not stop.wait(max(0, (due_s := due_s + 1 / 16) - time.monotonic())):
            outlet.push_chunk(rng.normal(0, 5, (16, 2)))

    thread = threading.Thread(target=pump)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def sound(command, state, played=0):
    def has_come(run):
        return run["sound"]["state"] == state and run["sound"]["played"] >= played

    return command.wait_for_state(lambda found: has_come(found["run"]))["run"]["sound"]


def test_sound_waits_for_eeg_pauses_in_a_stall_and_goes_on_after_a_crash(tmp_path, audio_server):  # noqa: F811
    (tmp_path / "lab.toml").write_text(
        "[stimulus]\nonset_interval_ms = 200\n[stopping]\nmax_deviants = 3\n", "utf-8"
    )
    eeg = eeg_outlet("Amplifier", ["FCz", "Cz"], 256)
    options = ("--play", "--auto-stop", "--config", "lab.toml", "--out", "out")
    with audio_server.capture() as capture, running(tmp_path, "monitor", *options) as first:
        first.wait_for_message("Connected")
        assert "until EEG is being recorded" in first.control("start")
        with flowing(eeg):
            first.wait_for_message("Ready to play")
            assert not capture.after(0.3).any()
            assert first.control("start") is None
            sound(first, "playing", played=2)
        paused = sound(first, "paused")
        assert capture.samples().any()
        with flowing(eeg):
            sound(first, "playing", played=paused["played"] + 2)
            assert first.control("pause") is None
            sound(first, "paused")
            capture.after(1)
            played = sound(first, "paused")["played"]
            first.stop(signal.SIGKILL)

    with flowing(eeg), running(tmp_path, "monitor", "--resume", "out") as second:
        second.wait_for_message("Ready to play")
        assert sound(second, "ready")["played"] == played
        second.process.stdin.write(b"\n")
        second.process.stdin.flush()
        stopped = sound(second, "stopped")
        assert second.stop() == 0
    run = read_run(tmp_path / "out")
    causes = [(entry["action"], entry["by"]) for entry in run.log if "by" in entry]
    assert {("pause", "a stall"), ("pause", "the operator"), ("stop", "the stopping rule")} <= set(causes)
    heard = [one.text for chunk in run.recording.chunks() for one in chunk.markers if one.text != UNDERRUN]
    planned = [str(event.code) for event in load_config(run.config).stimulus.sequence().events]
    assert stopped["played"] < len(planned)
    assert heard == planned[: len(heard)]
    assert_same_result(mmnlive.analyze(tmp_path / "out").to_dict(), second.saved())


def test_sound_plays_on_past_the_limit_and_a_resume_until_the_goal_is_met(tmp_path, audio_server):  # noqa: F811
    config = {
        "stimulus": {"blocks": 1, "sounds_per_block": 31, "opening_standards": 1, "onset_interval_ms": 100},
        "conditions": {"standard": [1], "any": [11, 12, 21, 22, 31, 41, 42, 51]},
        "analysis": {"block_gap_s": 0.3},
        "sound": {"buffer_ms": 300},
        "stopping": {"goal": "error", "max_deviants": 2, "auto_stop": True},
    }
    out = tmp_path / "out"
    with flowing(eeg_outlet("Amplifier", ["FCz", "Cz"], 256)):
        with mmnlive.Monitor(config, out=out, play=True, page=True) as monitor:

            def status():
                return httpx.get(f"{monitor.url}/api/state", trust_env=False).json()["run"]

            with pytest.raises(mmnlive.InputError, match="limit is not reached"):
                monitor.command("play_on")
            monitor.command("start")
            assert monitor.wait(PATIENCE_S)
            wait_until(lambda: status()["sound"]["state"] in ("stopped", "finished"))
            assert status()["can_play_on"]
            assert not monitor.wait_for_goal(0.1)
            monitor.command("play_on")
            wait_until(lambda: status()["sound"]["played"] > 31)
            run = status()
            assert (run["is_playing_on"], run["planned_sounds"]) == (True, 62)
            assert (run["block"]["number"], run["block"]["count"]) == (2, 2)
        assert not monitor.goal_met

        with running(tmp_path, "monitor", "--resume", "out") as second:
            second.wait_for_message("Ready to play")
            assert second.control("start") is None
            sound(second, "stopped")
            assert "goal is met" in second.control("play_on")
            assert second.stop() == 0
    assert second.stderr.index("Limit reached") < second.stderr.index("You can stop")
    run, final = read_run(out), second.saved("out/result-2.json")
    assert final["stopping"]["goal_met"]
    assert [entry["by"] for entry in run.log if entry["action"] == "play_on"] == ["the operator"]
    heard = [one.text for chunk in run.recording.chunks() for one in chunk.markers if one.text != UNDERRUN]
    planned = [event.marker for event in load_config(config).stimulus.sequence().events]
    assert heard == list(islice(cycle(planned), len(heard)))
    assert_same_result(mmnlive.analyze(out).to_dict(), final)


def test_the_simulated_participant_responds_to_the_sounds_played(tmp_path, audio_server):  # noqa: F811
    (tmp_path / "lab.toml").write_text(
        "[stimulus]\nsounds_per_block = 13\nopening_standards = 1\npause_s = 0\nwait_at_breaks = true\n"
        "[analysis]\nskip_standards = 0\nreject_uv = 1000\n"
        "[simulation]\nn1_uv = -100\nblinks_per_minute = 0\n",
        "utf-8",
    )
    options = ("--sound", "--config", "lab.toml", "--exit-when-done")
    with audio_server.capture() as capture, running(tmp_path, "demo", *options) as demo:
        demo.wait_for_message("The break waits")
        capture.after(1)
        run = demo.state()["run"]
        assert run["block"] == {
            "number": 1,
            "count": 2,
            "is_break": True,
            "break_left_s": 0,
            "is_waiting": True,
        }
        assert run["sound"]["played"] == 13
        assert "true or false" in demo.control("wait_at_breaks")
        assert demo.control("wait_at_breaks", on=False) is None
        assert demo.control("resume") is None
        sound(demo, "playing")
        assert [demo.control(again) for again in ("resume", "start")] == [None, None]
        assert demo.wait() == 0
        assert capture.samples().any()
    saved = demo.saved()
    assert saved["sounds"] == 26
    n1_ms = saved["times_ms"][np.argmin(saved["conditions"]["standard"]["average_uv"])]
    assert n1_ms == pytest.approx(100, abs=5)
