"""The release's files open whole, and the same EEG gives the same findings."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import mmnlive
from mmnlive.cli import app
from realtime.methods.meyer import read_template
from realtime.recording import is_stored_run, read_run
from realtime.signals import Chunk
from realtime.simulation import ParticipantSettings
from realtime.simulation.participant import Participant
from stimulus.paradigms.multifeature import MultiFeature
from tests.release.probes import CASES, FILES, findings, read, result_of

EXPECTED = read("expected.json")
# The release assumed a logistic curve and left out trials with blinks, which moved its levels too.
CORRECTED = {
    "stored training": ("threshold", "interval", "by_level"),
    "simulated training": ("threshold", "interval", "by_level", "trials", "rejected", "levels"),
}


def assert_holds(actual, expected, path=""):
    """Numbers agree to 0.001, so counts exactly. Keys may have been added."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert key in actual, f"{path}/{key}"
            assert_holds(actual[key], value, f"{path}/{key}")
    elif isinstance(expected, list):
        assert len(actual) == len(expected), path
        for index, value in enumerate(expected):
            assert_holds(actual[index], value, f"{path}/{index}")
    elif isinstance(expected, float):
        assert actual == pytest.approx(expected, abs=0.001, rel=0), path
    else:
        assert actual == expected, path


def printed(*args):
    return json.loads(CliRunner().invoke(app, [*map(str, args), "--json"], catch_exceptions=False).stdout)


@pytest.mark.parametrize("case", CASES)
def test_the_findings_are_the_releases(case):
    corrected = {f"training.frequency.{key}" for key in CORRECTED.get(case, ())}
    expected = {key: value for key, value in EXPECTED["findings"][case].items() if key not in corrected}
    assert_holds(findings(result_of(case)), expected)


@pytest.mark.parametrize("case", CORRECTED)
def test_a_threshold_by_todays_definition_agrees_with_the_releases(case):
    """These listeners' MMNs saturate, so both definitions mean the same level."""
    now, then = result_of(case), EXPECTED["findings"][case]
    found = now.get("training", now)["features"]["frequency"]
    assert found["threshold"] == pytest.approx(then["training.frequency.threshold"], rel=0.2)
    assert found["interval"][0] < then["training.frequency.threshold"] < found["interval"][1]
    assert found["trials"] >= then["training.frequency.trials"]
    assert found["by_level"].keys() == then["training.frequency.by_level"].keys()


@pytest.mark.parametrize("name", EXPECTED["recordings"])
def test_a_recording_opens_whole(name):
    assert is_stored_run(FILES / name)
    run = read_run(FILES / name)
    chunks = list(run.recording.chunks())
    samples = np.concatenate([chunk.samples for chunk in chunks if len(chunk.stamps_s)])
    opened = {
        "labels": run.recording.layout.labels,
        "rows": len(samples),
        "sums": np.abs(samples).sum(axis=0, dtype=float).tolist(),
        "markers": [marker.text for chunk in chunks for marker in chunk.markers],
        "streams": [stream.name for stream in run.streams],
        "actions": [entry["action"] for entry in run.log],
        "notes": run.notes,
        "warnings": run.warnings,
        "config": run.config,
    }
    assert_holds(opened, EXPECTED["recordings"][name])


def test_the_saved_result_is_what_its_recording_gives():
    assert_holds(findings(result_of("stored run")), findings(read("files/run/result.json")))


def test_the_saved_result_is_read_by_a_command():
    found = printed("wavelet", "scale", FILES / "run" / "result.json")["components"]
    assert_holds(found, EXPECTED["components"])


def test_the_config_gives_the_settings_that_it_gave():
    result = mmnlive.analyze(FILES / "run", FILES / "study.toml").to_dict()
    assert_holds(result["settings"], read("files/run/result.json")["settings"])


def test_the_template_opens_whole():
    times_ms, values = np.loadtxt(
        FILES / "template.csv", delimiter=",", skiprows=2, unpack=True, encoding="utf-8"
    )
    template = read_template(FILES / "template.csv")
    np.testing.assert_allclose([template.times_ms, template.values], [times_ms, values])
    assert_holds(printed("wavelet", "design", FILES / "template.csv"), EXPECTED["design"])


def test_the_simulator_steps_as_the_manual_shows():
    participant = Participant(ParticipantSettings(), seed=1)
    participant.hear(MultiFeature().sequence().events[0])
    chunk = participant.advance(2048)
    assert isinstance(chunk, Chunk)
    assert chunk.samples.shape == (2048, len(participant.layout.channels))
