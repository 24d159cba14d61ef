"""A recording gives one result, whether it is analysed, replayed or sent live."""

import sys

import numpy as np
import pylsl
import pytest

import mmnlive
from tests import known_recording
from tests.lsl_tools import ROOT, assert_same_result, eeg_outlet, marker_outlet, running, unique

MUSE_CONFIG = ROOT / "examples" / "muse-oddball.toml"


@pytest.fixture(scope="module")
def muse_runs(shared_data):
    runs = sorted((shared_data / "oddball-muse").glob("run*.csv"))
    assert len(runs) == 6
    return runs


@pytest.fixture(scope="module")
def analysed(muse_runs):
    return mmnlive.analyze(muse_runs, MUSE_CONFIG).to_dict()


def test_replay_at_any_speed_equals_analyze(tmp_path, muse_runs, analysed):
    options = ("--config", MUSE_CONFIG, "--speed", 100_000, "--exit-when-done")
    with running(tmp_path, "replay", *muse_runs, *options) as replay:
        assert replay.wait() == 0, replay.stderr
    assert analysed["conditions"]["deviant"]["accepted"] > 250
    assert_same_result(replay.saved(), analysed)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_monitor_fed_by_a_plain_outlet_equals_analyze(tmp_path, muse_runs, analysed):
    name = unique("Muse")
    eeg = eeg_outlet(name, ["TP9", "AF7", "AF8", "TP10", "Right AUX"], 256, form="double64")
    markers = marker_outlet(unique("Markers"), "int32")
    with running(tmp_path, "monitor", "--eeg", name, "--config", MUSE_CONFIG) as monitor:
        monitor.wait_for_state(lambda state: (state["run"]["stream"] or {}).get("markers"))
        rows_sent = markers_sent = 0
        start_s = float(round(pylsl.local_clock()))
        for run in muse_runs:
            table = np.loadtxt(run, delimiter=",", skiprows=1)
            # The file's own stamps jitter by 30 ms, which would move a marker off its row.
            table[:, 0] = start_s + np.arange(len(table)) / 256
            start_s = table[-1, 0] + 60
            for stamp_s, code in table[table[:, -1] > 0][:, [0, -1]]:
                markers.push_sample([int(code)], stamp_s)
                markers_sent += 1
            monitor.wait_for_state(lambda state, n=markers_sent: sum(state["markers_seen"].values()) == n)
            eeg.push_chunk(table[:, 1:-1], table[:, 0].tolist())
            rows_sent += len(table)
            monitor.wait_for_state(lambda state, n=rows_sent: state["run"]["elapsed_s"] == n / 256)
        assert monitor.stop() == 0
    assert_same_result(monitor.saved()["conditions"], analysed["conditions"])


def test_markers_that_match_nothing_fail_before_the_page_opens(tmp_path):
    path = known_recording.write(tmp_path / "run.csv")
    (tmp_path / "lab.toml").write_text("[conditions]\nstandard = [7]\nodd = [8]\n", encoding="utf-8")
    with running(tmp_path, "replay", path, "--config", "lab.toml") as replay:
        assert replay.wait() == 2
    assert all(word in replay.stderr for word in ("'1'", "'11'", "[conditions]"))
    assert "http://" not in replay.stderr
    assert "Traceback" not in replay.stderr
