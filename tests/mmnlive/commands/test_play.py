"""`play` and `calibrate`, heard through a real audio server."""

import signal
import subprocess
import sys

import numpy as np
import psutil
import pylsl
import pytest

from tests.audio_server import RATE_HZ, audio_server, onsets  # noqa: F401
from tests.lsl_tools import PATIENCE_S, eeg_outlet, running, unique, wait_until

pytestmark = pytest.mark.usefixtures("audio_server")


def settings(folder, sounds):
    (folder / "study.toml").write_text(
        f"[stimulus]\nblocks = 1\nsounds_per_block = {sounds}\nopening_standards = 1\n"
        "onset_interval_ms = 200\n[sound]\nbuffer_ms = 300\n"
    )
    return "--config", "study.toml"


def dbfs(samples):
    return 10 * np.log10(2 * np.mean(samples.astype(float) ** 2))


def test_a_calibration_gives_65_db_spl_on_the_same_meter(tmp_path, capture):
    def meter_db_spl(samples):
        return dbfs(samples) + 103.4

    command = [sys.executable, "-m", "mmnlive", "calibrate", *settings(tmp_path, 3)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True, cwd=tmp_path) as calibrate:
        print("y", file=calibrate.stdin, flush=True)
        for count in (1, 2):
            wait_until(lambda count=count: len(onsets(capture.samples()[:, 0])) >= count)
            tone = capture.after(0.3)[-RATE_HZ // 10 :, 0]
            assert np.abs(np.fft.rfft(tone)).argmax() * 10 == 1000
            print(f"nan\nx\n{meter_db_spl(tone):.2f}".replace(".", ","), file=calibrate.stdin, flush=True)
    assert calibrate.returncode == 0
    tones = capture.after(0.3)[:, 0]
    assert np.abs(np.diff(tones, 2)).max() < 1.1 * tones.max() * (2 * np.pi * 1000 / RATE_HZ) ** 2  # no click
    with running(tmp_path, "play", *settings(tmp_path, 3)) as play:
        assert play.wait() == 0
    assert "65 dB SPL" in play.stderr
    left = capture.after(0.3)[len(tones) :, 0]
    assert meter_db_spl(left[onsets(left)[0] + 480 :][:2400]) == pytest.approx(65, abs=0.05)
    with running(tmp_path, "calibrate", "--forget") as forget:
        assert forget.wait() == 0
    assert not list(capture.folder.glob("mmnlive/*"))


@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_the_sound_ends_with_its_parent(tmp_path, capture, how):
    with running(tmp_path, "play", *settings(tmp_path, 1000)) as play:
        wait_until(lambda: capture.samples().any(), lambda: play.stderr)
        [child] = psutil.Process(play.process.pid).children()
        before = len(onsets(capture.samples()[:, 0]))
        assert play.stop(getattr(signal, how)) == (0 if how == "SIGINT" else -9)
        wait_until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)
    assert len(onsets(capture.after(0.5)[:, 0])) <= before + 5
    assert "uncalibrated" in play.stderr
    assert "Traceback" not in play.stderr


def test_play_obeys_a_stop_marker(tmp_path):
    info = pylsl.StreamInfo("mmnlive-control", "Control", 1, 0, "string", "mmnlive-monitor-1")
    control = pylsl.StreamOutlet(info)
    with running(tmp_path, "play", *settings(tmp_path, 1000), "--auto-stop") as play:
        play.wait_for_message("Playing 1000 sounds")
        assert control.wait_for_consumers(PATIENCE_S)
        control.push_sample(["stop"])
        assert play.wait() == 0
    assert "said stop" in play.stderr


def test_a_plain_monitor_reads_the_markers(tmp_path):
    eeg = eeg_outlet(unique("amplifier"), ["Fz", "Cz"], 250)
    rng = np.random.default_rng(0)
    with running(tmp_path, "monitor") as monitor:
        assert eeg.wait_for_consumers(PATIENCE_S)
        start_s, sent = pylsl.local_clock(), 0

        def has_counted_all(state):
            nonlocal sent
            due = int((pylsl.local_clock() - start_s) * 250) + 1
            if due > sent:
                eeg.push_chunk(rng.normal(0, 5, (due - sent, 2)).astype("float32"), start_s + due / 250)
            sent = due
            return state.get("sounds") == 9

        with running(tmp_path, "play", *settings(tmp_path, 9), "--wait") as play:
            monitor.wait_for_state(has_counted_all)
            assert play.wait() == 0
    assert "Played 9 of 9" in play.stdout


@pytest.mark.parametrize("command", ["play", "calibrate"])
def test_no_device_is_a_clear_error(tmp_path, request, command):
    server = request.getfixturevalue("audio_server").process
    server.kill()
    server.wait()
    with running(tmp_path, command) as run:
        assert run.wait() == 2
    assert run.stderr.startswith("Error: No audio device was found.")


def test_the_uninterrupted_sound_leaves_the_audio_server_unbroken(tmp_path, capture):
    (tmp_path / "study.toml").write_text("[stimulus]\ntrials = 1\n[sound]\nbuffer_ms = 300\n")
    with running(tmp_path, "play", "--paradigm", "uninterrupted", "--config", "study.toml") as play:
        assert play.wait() == 0
    left = np.trim_zeros(capture.after(0.5)[:, 0])
    # Ten opening pairs, then each cut tone with its high tone, and 4 and 5 whole pairs.
    assert len(left) == pytest.approx((2000 + 150 + 130 + 9 * 200) * RATE_HZ / 1000, abs=2)
    assert np.abs(np.diff(left)).max() < 1.1 * left.max() * 2 * np.pi * 800 / RATE_HZ
    assert np.abs(left[: len(left) // 48 * 48]).reshape(-1, 48).max(axis=1).min() > 0.8 * left.max()
