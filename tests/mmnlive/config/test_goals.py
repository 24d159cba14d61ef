"""Which goal a configuration or a stored run has."""

import json
from pathlib import Path

import pytest

import mmnlive
from mmnlive.config import load_config
from mmnlive.live.folder import read_past
from mmnlive.source import open_source
from stimulus.paradigms import PARADIGMS
from tests.known_recording import CONFIG, make_raw
from tests.stored_runs import known_batches, record

RELEASED = Path(__file__).parents[2] / "release" / "files"


@pytest.mark.parametrize("paradigm", sorted(PARADIGMS.keys() - {"custom", "table"}))
@pytest.mark.parametrize(
    ("text", "goal"),
    [
        ("", "protocol"),
        ("[stopping]\ntarget_error_uv = 1", "protocol"),
        ("[stopping]\ntarget_snr = 0", "snr"),
        ("[Stopping]\nTarget_SNR = 4", "snr"),
        ("[STOPPING]\ntarget_SME_uV = 0.5", "snr"),
        ('[Stopping]\nGoal = "Error"\ntarget_error_uV = 1', "error"),
    ],
)
def test_a_released_target_keeps_its_rule(tmp_path, paradigm, text, goal):
    (tmp_path / "study.toml").write_text(text)
    config = load_config(tmp_path / "study.toml", paradigm)
    assert config.stopping.goal == goal
    assert not any("stopping." in caution for caution in config.analysis.cautions)
    assert load_config(config.model_dump(mode="json")) == config


def test_a_released_run_keeps_its_rule(tmp_path):
    settings = open_source(RELEASED / "run").settings
    assert (settings.stopping.goal, settings.analysis.cautions) == ("snr", [])
    stored = json.loads((RELEASED / "run" / "result.json").read_text("utf-8"))["settings"]
    record(tmp_path, known_batches(), stored)
    assert read_past(tmp_path).config.stopping.goal == "snr"


@pytest.mark.parametrize("goal", ["protocol", "error", "verdict", "snr"])
def test_a_run_keeps_its_own_goal_although_it_stores_every_target(tmp_path, goal):
    config = load_config(CONFIG | {"stopping": {"goal": goal}})
    record(tmp_path, known_batches(), config.model_dump(mode="json"))
    assert read_past(tmp_path).config == open_source(tmp_path).settings == config
    assert (config.stopping.goal, config.analysis.cautions) == (goal, [])


@pytest.mark.parametrize(
    ("stopping", "ignored"),
    [
        ({"goal": "protocol", "Target_SNR": 4}, "target_snr = 4"),
        ({"goal": "error", "target_sme_uv": 0.5}, "target_sme_uv = 0.5"),
        ({"goal": "verdict", "target_error_uv": 1.5}, "target_error_uv = 1.5"),
        ({"target_snr": 4, "target_error_uv": 1}, "target_error_uv = 1"),
        (load_config().stopping.model_dump() | {"target_snr": 9}, "target_snr = 9"),
    ],
)
def test_a_target_that_the_goal_ignores_is_warned_of_once(stopping, ignored):
    config = load_config(CONFIG | {"stopping": stopping})
    [caution] = load_config(config.model_dump(mode="json")).analysis.cautions
    assert f"stopping.{ignored} has no effect" in caution


def test_that_warning_reaches_the_result():
    result = mmnlive.analyze(make_raw().crop(0, 8), CONFIG | {"stopping": {"goal": "error", "target_snr": 4}})
    assert any("target_snr = 4 has no effect" in warning for warning in result.warnings)
