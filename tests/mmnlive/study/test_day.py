"""A day at the page, over real LSL and HTTP."""

import json
import time
import urllib.request
from contextlib import contextmanager

import numpy as np
import pylsl
import pytest

import mmnlive
from mmnlive.config import load_config
from mmnlive.planning.fitting import Outlook
from realtime.signals import Channel, Chunk, Layout, Recording
from tests.lsl_tools import eeg_outlet, in_real_time, marker_outlet, running, unique

LABELS, RATE_HZ = ("Fz", "FCz", "Cz", "Pz", "M1", "M2"), 128
CODES = {"standard": [70], "odd": [71]}


@contextmanager
def amplifier(name):
    outlet, rng = eeg_outlet(name, LABELS, RATE_HZ), np.random.default_rng(0)
    with in_real_time(RATE_HZ, lambda _, stamp_s: outlet.push_sample(rng.normal(0, 5, len(LABELS)), stamp_s)):
        yield


def at_step(study, step):
    return study.wait_for_state(lambda state: state["run"]["study"]["step"] == step)


def listed(state):
    return [(run["name"], run["state"]) for run in state["run"]["study"]["runs"]]


def test_two_people_a_crash_and_a_resume(tmp_path):
    name, folder = unique("amplifier"), tmp_path / "study"
    sounds, other_booth = marker_outlet(unique("sounds")), marker_outlet(unique("other"))
    arguments = ("study", folder, "--eeg", name, "--port", 0, "--no-browser")

    def play_deviant():
        sounds.push_sample(["71"])
        other_booth.push_sample(["71"], pylsl.local_clock() + 0.2)

    with amplifier(name):
        with running(tmp_path, *arguments) as study:
            assert at_step(study, "between")["participant"] is None
            assert "participant" in study.control("record")
            assert study.control("participant", id="mistake") is None
            assert study.control("next") is None

            assert study.control("participant", id="P01", visit=2, group="child") is None
            state = study.wait_for_state(
                lambda state: state["run"]["phase"] == "live" and len(state["run"]["streams"]) == 3
            )
            [uid] = [one["uid"] for one in state["run"]["streams"] if one["name"].startswith("sounds")]
            assert study.control("choose", markers=[uid]) is None
            assert sounds.wait_for_consumers(10)
            play_deviant()  # during the fitting
            time.sleep(0.3)
            assert study.control("record") is None
            play_deviant()
            study.wait_for_state(lambda state: state["run"]["can_set_conditions"])
            assert study.control("conditions", conditions=CODES) is None
            assert "Finish" in study.control("participant", id="P02")
            assert study.control("finish") is None
            assert at_step(study, "saved")["run"]["saved"] == str(folder / "P01-2")
            assert study.control("next") is None

            assert "recorded already" in study.control("participant", id="p01", visit="2")
            assert study.control("participant", id="P02") is None
            assert study.control("record") is None
            play_deviant()
            state = study.wait_for_state(lambda state: state["conditions"]["odd"]["accepted"])
            assert listed(state) == [("P01-2", "saved"), ("P02", "recording")]
            time.sleep(0.6)  # for the disk; the process is then killed

        with running(tmp_path, *arguments) as study:
            assert listed(at_step(study, "between")) == [("P01-2", "saved"), ("P02", "interrupted")]
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(f"{study.url}/api/runs/P01-2/result.json") as response:
                first = json.load(response)
            assert study.control("resume_run", name="../P02")
            assert study.control("resume_run", name="P02") is None
            study.wait_for_phase("live")
            time.sleep(1)
            play_deviant()
            study.wait_for_state(lambda state: state["conditions"]["odd"]["accepted"] == 2)
            assert study.stop() == 0
            assert "Traceback" not in study.stderr

    second = json.loads((folder / "P02" / "result.json").read_text("utf-8"))
    for result, code, count in [(first, "P01", 1), (second, "P02", 2)]:
        odd = result["conditions"]["odd"]
        assert (result["participant"]["id"], odd["presented"], odd["accepted"]) == (code, count, count)
    assert mmnlive.analyze(folder / "P02").to_dict()["participant"] == second["participant"]
    assert sorted(path.name for path in folder.iterdir()) == ["P01-2", "P02", "participants.tsv"]
    table = (folder / "participants.tsv").read_text("utf-8")
    assert table == "participant_id\tgroup\tage\nsub-P01\tchild\tn/a\nsub-P02\tn/a\tn/a\n"


def test_settings_that_do_not_fit_end_the_turn_and_not_the_day(tmp_path):
    name, config = unique("amplifier"), tmp_path / "study.toml"
    config.write_text('[analysis]\nchannel = "Oz"\n')
    arguments = ("study", "study", "--eeg", name, "--config", config, "--port", 0, "--no-browser")
    with amplifier(name), running(tmp_path, *arguments) as study:
        assert study.control("participant", id="P01") is None
        [alarm] = at_step(study, "between")["run"]["alarms"]
        assert "Oz" in alarm
        assert study.control("participant", id="P01") is None


def test_the_forecast_follows_the_noise():
    def forecast(noise_uv, config=None):
        samples = np.random.default_rng(0).normal(0, noise_uv, (40 * RATE_HZ, len(LABELS)))
        chunk = Chunk(samples, np.arange(len(samples)) / RATE_HZ, ())
        recent = Recording(Layout("cap", RATE_HZ, tuple(map(Channel, LABELS))), 40, lambda: iter([chunk]))
        return Outlook(load_config(config)).of(recent)

    to_error = {"stopping": {"goal": "error", "target_error_uv": 0.5, "max_deviants": 1000}}
    quiet, noisy = forecast(10, to_error), forecast(20, to_error)
    assert noisy["minutes"] / quiet["minutes"] == pytest.approx(4, rel=0.25)  # as the noise's power
    assert quiet["sentence"] == f"About {quiet['minutes']:.0f} minutes for this person."
    assert forecast(0)["minutes"] is None
    assert "of each deviant" in forecast(10, {"conditions": CODES})["sentence"]


def test_monitor_takes_a_participant_too(tmp_path):
    name = unique("amplifier")
    with (
        amplifier(name),
        running(tmp_path, "monitor", "--eeg", name, "--participant", "P7", "--age", 7) as run,
    ):
        run.wait_for_state(lambda state: state["run"]["elapsed_s"])
        assert run.stop() == 0
    assert run.saved()["participant"] == {
        "id": "P7",
        "age": 7,
        "group": None,
        "visit": None,
        "operator": None,
    }
