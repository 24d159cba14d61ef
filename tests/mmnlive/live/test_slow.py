"""Slow methods in a live run: they hold nothing up, and end as the analysis of its recording does."""

import json
import os
import signal
import sys
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pylsl
import pytest

import mmnlive
from mmnlive.live.worker import Worker
from tests.known_signals import oddball
from tests.lsl_tools import assert_same_result, eeg_outlet, marker_outlet, running, wait_until
from tests.mmnlive.commands.test_demo import have_ended
from tests.mmnlive.commands.test_monitor import (
    LABELS,
    RATE_HZ,
    assert_known_wave,
    known_eeg_uv,
    send,
    send_markers,
)
from tests.realtime.measures.test_trials import finished

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def spawned_by(pid, program="mmnlive.live.worker"):
    children = psutil.Process(pid).children()
    return [one for one in children if not have_ended([one]) and program in " ".join(one.cmdline())]


def insight_of(monitor, condition):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"{monitor.url}/api/insights?condition={condition}") as response:
            return json.load(response)
    except urllib.error.HTTPError as refusal:
        with refusal:
            return refusal.code


def weighted(state):
    return state["conditions"]["frequency"]["extractions"]["weighted"]


def test_a_frozen_worker_holds_up_neither_ingest_nor_verdicts_nor_ctrl_c(tmp_path):
    eeg, markers, samples = eeg_outlet("Amplifier", LABELS, RATE_HZ), marker_outlet("Sounds"), known_eeg_uv()
    with running(tmp_path, "monitor", "--method", "weighted", "--out", "out") as monitor:
        monitor.wait_for_state(lambda state: (state["run"]["stream"] or {}).get("markers"))
        assert insight_of(monitor, "frequency") is None
        start_s = pylsl.local_clock()
        send_markers(markers, start_s)
        send(eeg, samples, start_s, slice(21 * RATE_HZ))
        monitor.wait_for_state(lambda state: weighted(state)["trials"] == 10)
        [worker] = spawned_by(monitor.process.pid)
        assert worker.nice() >= 10
        worker.suspend()
        try:
            send(eeg, samples, start_s, slice(21 * RATE_HZ, None))
            state = assert_known_wave(monitor)
            assert (weighted(state)["trials"], weighted(state)["reason"], state["insights"]) == (
                10,
                None,
                None,
            )
            assert "only at FCz" in weighted(monitor.state("?channel=E32"))["reason"]
            assert insight_of(monitor, "frequency")["trials"] == 12
            assert insight_of(monitor, "standard") == 400
            os.killpg(monitor.process.pid, signal.SIGINT)
            assert monitor.wait() == 0
            wait_until(lambda: have_ended([worker]))
        finally:
            if not have_ended([worker]):
                worker.kill()
    saved, plain = monitor.saved(), mmnlive.analyze(tmp_path / "out", {}).to_dict()
    assert "Traceback" not in monitor.stderr
    assert weighted(saved)["trials"] == 10
    assert saved["conditions"]["frequency"]["peaks"]["weighted"]["latency_ms"] == pytest.approx(165, abs=3)
    assert "weighted" not in plain["methods"]
    assert_same_result(saved["stopping"], plain["stopping"])
    for key in ("verdict", "decided_after", "evidence", "precision", "snr"):
        assert_same_result(saved["conditions"]["frequency"][key], plain["conditions"]["frequency"][key])


def test_a_run_that_ends_by_itself_equals_its_analysis_even_without_the_template_file(tmp_path):
    times_ms = np.arange(0, 400, 4)
    wave = np.c_[times_ms, -np.exp(-(((times_ms - 160) / 40) ** 2))]
    (tmp_path / "lab").mkdir()
    np.savetxt(tmp_path / "lab" / "mmn.csv", wave, delimiter=",", header="time_ms,uv", comments="")
    (tmp_path / "lab" / "study.toml").write_text(
        "[conditions]\nstandard = [1]\nany = [11, 12, 21, 22, 31, 41, 42, 51]\n"
        "[stimulus]\nblocks = 1\nsounds_per_block = 95\n"
        '[analysis]\nmethods = ["matched_meyer", "ica"]\nmeyer_template = "mmn.csv"\n'
        'lead_method = "subspace"',
        encoding="utf-8",
    )
    options = ("--config", "lab/study.toml", "--speed", 1000, "--seed", 3, "--out", "out")
    with running(tmp_path, "demo", *options, "--exit-when-done") as demo:
        assert demo.wait() == 0
    (tmp_path / "lab" / "mmn.csv").unlink()
    saved = demo.saved()
    assert_same_result(saved, mmnlive.analyze(tmp_path / "out").to_dict())
    deviant = saved["conditions"]["any"]
    assert {one["trials"] for one in deviant["extractions"].values()} == {deviant["accepted"]}
    assert deviant["waves_uv"]["subspace"]
    assert saved["insights"]["any"]["trials"] == deviant["accepted"]
    config = {"conditions": saved["settings"]["conditions"]}
    generic = mmnlive.analyze(tmp_path / "out", config, methods=["matched_meyer"]).to_dict()["conditions"]
    assert not np.allclose(generic["any"]["waves_uv"]["matched_meyer"], deviant["waves_uv"]["matched_meyer"])
    with pytest.raises(mmnlive.InputError, match=r"analysis\.meyer_template: .*mmn\.csv"):
        mmnlive.analyze(tmp_path / "out", tmp_path / "lab" / "study.toml")
    with pytest.raises(mmnlive.InputError, match=r"no method 'pca': choose from .*'ica'"):
        mmnlive.analyze(tmp_path / "out", methods=["pca"])


def test_the_worker_ends_if_the_run_is_killed(tmp_path):
    with running(tmp_path, "demo", "--method", "weighted") as demo:
        demo.wait_for_state(lambda state: weighted(state)["trials"])
        children = spawned_by(demo.process.pid) + spawned_by(demo.process.pid, "spawn_main")
    assert len(children) == 2  # the other sends the EEG
    wait_until(lambda: have_ended(children))


def test_a_crash_costs_only_the_method_in_hand():
    kept = finished(*oddball(noise_uv=2), methods=["weighted"]).kept("deviant")
    crashes = []
    worker, others = Worker(crashes.append), spawned_by(os.getpid())
    with ThreadPoolExecutor() as pool:
        try:
            work = pool.submit(dict, worker.outcomes(kept, ["ica", "weighted"]))
            wait_until(lambda: [one for one in spawned_by(os.getpid()) if one not in others])[0].kill()
            outcomes = work.result()
        finally:
            worker.close()
    assert outcomes["ica"].reason == "Its process ended unexpectedly (code -9)."
    assert crashes == ["Method ica: Its process ended unexpectedly (code -9).\n"]
    assert outcomes["weighted"].wave.min() == pytest.approx(-4, abs=0.7)
