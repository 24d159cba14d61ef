"""`mmnlive monitor`, fed by plain pylsl outlets."""

import os
import signal
import socket
import sys

import numpy as np
import pylsl
import pytest

from tests.lsl_tools import eeg_outlet, marker_outlet, running, unique

RATE_HZ = 1024
LABELS = ["FCz", *(f"E{number}" for number in range(2, 33))]
MMN_UV, MMN_MS = -4.0, 165.0
ONSETS = np.arange(2 * RATE_HZ, 22 * RATE_HZ, RATE_HZ // 2)
CODES = np.array([1] * 16 + [11, 1] * 12)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def known_eeg_uv():
    """24 s, shape (n_samples, 32): an N1 after every sound, and an MMN after each deviant."""
    times_ms = np.arange(24 * RATE_HZ) / RATE_HZ * 1000

    def bumps(onsets, latency_ms, width_ms):
        return np.exp(-0.5 * ((times_ms[:, None] - times_ms[onsets] - latency_ms) / width_ms) ** 2).sum(1)

    wave_uv = -2 * bumps(ONSETS, 100, 15) + MMN_UV * bumps(ONSETS[CODES == 11], MMN_MS, 25)
    noise_uv = np.random.default_rng(0).normal(0, 0.05, (len(times_ms), len(LABELS)))
    return np.outer(wave_uv, np.linspace(1, 0.2, len(LABELS))) + noise_uv


def send(outlet, samples, start_s, rows=slice(None)):
    """In chunks of 16, stamped as most bridges do: only the last sample of each."""
    first, stop, _ = rows.indices(len(samples))
    for row in range(first, stop, 16):
        outlet.push_chunk(samples[row : row + 16], start_s + (row + 15) / RATE_HZ)


def send_markers(outlet, start_s, as_value=str, which=slice(None)):
    for onset, code in zip(ONSETS[which], CODES[which], strict=True):
        outlet.push_sample([as_value(code)], start_s + onset / RATE_HZ)


def assert_known_wave(monitor):
    state = monitor.wait_for_state(lambda state: state["sounds"] == len(CODES))
    standard, deviant = state["conditions"]["standard"], state["conditions"]["frequency"]
    assert (standard["skipped"], standard["accepted"], deviant["accepted"]) == (15, 13, 12)
    assert deviant["peaks"]["dw"]["amplitude_uv"] == pytest.approx(MMN_UV, rel=0.05)
    assert deviant["peaks"]["dw"]["latency_ms"] == pytest.approx(MMN_MS, abs=2)
    assert not state["simulated"]
    return state


@posix_only
def test_waits_then_measures_a_known_wave_with_string_markers_seconds_early_and_late(tmp_path):
    other = pylsl.StreamOutlet(pylsl.StreamInfo("Eye tracker", "Gaze", 2, 60, "float32", unique("eyes")))
    with running(tmp_path, "monitor", "--out", "out") as monitor:
        waiting = monitor.wait_for_message("Waiting for .*'EEG'.*'Eye tracker'.*--network.*")[0]
        assert monitor.wait_for_phase("waiting")["run"]["message"] == waiting
        assert not other.have_consumers()

        markers, eeg = marker_outlet("Sounds"), eeg_outlet("Amplifier", LABELS, RATE_HZ)
        monitor.wait_for_state(lambda state: (state["run"]["stream"] or {}).get("markers"))
        start_s = pylsl.local_clock()
        send_markers(markers, start_s, which=slice(24))
        monitor.wait_for_state(lambda state: sum(state["markers_seen"].values()) == 24)
        send(eeg, known_eeg_uv(), start_s, slice(22 * RATE_HZ))
        monitor.wait_for_state(lambda state: state["run"]["elapsed_s"] == 22)
        send_markers(markers, start_s, which=slice(24, None))
        monitor.wait_for_state(lambda state: sum(state["markers_seen"].values()) == len(CODES))
        send(eeg, known_eeg_uv(), start_s, slice(22 * RATE_HZ, None))  # which shows that the clock ran on

        state = assert_known_wave(monitor)
        assert state["run"]["stream"]["measured_rate_hz"] == pytest.approx(RATE_HZ)
        assert monitor.state("?channel=E32")["channel"] == "E32"
        assert monitor.stop(signal.SIGTERM) == 0
    for name, saved in monitor.saved("out/result.json")["conditions"].items():
        scored_at_the_end = {key: saved[key] for key in ("evidence", "history") if key in saved}
        assert saved == state["conditions"][name] | scored_at_the_end
    assert "frequency" in monitor.stdout


def test_numeric_markers_whose_stream_appears_after_the_eeg_in_volts(tmp_path):
    name = unique("Amplifier")
    eeg = eeg_outlet(name, LABELS, RATE_HZ, unit="volts", form="double64")
    with running(tmp_path, "monitor", "--eeg", name, "--markers", "Codes") as monitor:
        monitor.wait_for_message("Connected")
        start_s, samples_v = pylsl.local_clock(), known_eeg_uv() * 1e-6
        send(eeg, samples_v, start_s, slice(8 * RATE_HZ))
        monitor.wait_for_message("Waiting for a marker stream named 'Codes'")
        markers = marker_outlet("Codes", "int32")
        monitor.wait_for_state(lambda state: state["run"]["stream"]["markers"])
        send_markers(markers, start_s, int)
        monitor.wait_for_state(lambda state: sum(state["markers_seen"].values()) == len(CODES))
        send(eeg, samples_v, start_s, slice(8 * RATE_HZ, None))
        assert_known_wave(monitor)


@posix_only
def test_trigger_channel_and_ctrl_c_after_the_amplifier_has_gone(tmp_path):
    trigger = np.zeros(24 * RATE_HZ)
    trigger[ONSETS[:, None] + np.arange(5)] = CODES[:, None]
    name = unique("Amplifier")
    eeg = eeg_outlet(name, [*LABELS, "TRG"], RATE_HZ)
    with running(tmp_path, "monitor", "--eeg", name) as monitor:
        monitor.wait_for_message("Connected")
        send(eeg, np.column_stack((known_eeg_uv(), trigger)), pylsl.local_clock())
        assert_known_wave(monitor)
        del eeg
        assert f"No EEG from {name!r}" in monitor.wait_for_phase("stalled")["run"]["message"]
        assert monitor.stop() == 0
    assert monitor.saved("mmnlive-*/result.json")["sounds"] == len(CODES)


@posix_only
def test_ctrl_c_while_compiling_saves_an_empty_result(tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with running(tmp_path, "monitor", "--eeg", "Absent", env=cold) as monitor:
        monitor.wait_for_message("Waiting for an EEG stream named 'Absent'")
        assert monitor.stop() == 0
    assert monitor.saved()["conditions"]["standard"]["accepted"] == 0
    assert "Traceback" not in monitor.stderr


def test_a_channel_that_the_stream_lacks_ends_the_run_and_still_saves(tmp_path):
    (tmp_path / "lab.toml").write_text('[analysis]\nchannel = "Fz"\n', encoding="utf-8")
    name = unique("Amplifier")
    _eeg = eeg_outlet(name, ["C3", "C4"], 256)
    with running(tmp_path, "monitor", "--eeg", name, "--config", "lab.toml") as monitor:
        assert monitor.wait() == 2
    assert all(word in monitor.stderr for word in ("'Fz'", "C3", "analysis.channel"))
    assert "Traceback" not in monitor.stderr
    assert monitor.saved()["sounds"] == 0


def test_a_busy_port_is_a_mistake_that_leaves_no_folder(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with running(tmp_path, "monitor", "--port", port) as monitor:
            assert monitor.wait() == 2
    assert f"port {port}" in monitor.stderr
    assert not list(tmp_path.glob("mmnlive-*"))
