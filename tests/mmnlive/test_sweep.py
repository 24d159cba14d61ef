import json
import tomllib

import pytest
from typer.testing import CliRunner

import mmnlive
from mmnbase.problems import InputError
from mmnlive.cli import app
from mmnlive.config import load_config
from mmnlive.sweep import find_band
from tests import known_recording


@pytest.fixture(scope="module")
def result():
    return mmnlive.analyze(known_recording.make_raw(), known_recording.CONFIG).to_dict()


def saved(path, result, encoding="utf-8"):
    path.write_text(json.dumps(result), encoding)
    return path


def test_it_ends_with_a_line_to_paste_and_warns_of_flattery(tmp_path, result):
    saved(tmp_path / "result.json", result)
    run = CliRunner().invoke(app, ["sweep", str(tmp_path)])
    setting = tomllib.loads(run.stdout.splitlines()[-1])
    assert load_config({"analysis": setting}).analysis.odf_hz == (1, 7)  # a Gaussian of σ = 30 ms
    assert "flatters" in run.stderr
    assert json.loads(CliRunner().invoke(app, ["sweep", str(tmp_path), "--json"]).stdout)["odf_hz"] == [1, 7]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recording_and_its_saved_result_agree(tmp_path, result, encoding):
    recording = known_recording.write(tmp_path / "run_raw.fif")
    from_recording = find_band([recording], known_recording.CONFIG, [], 80)
    from_result = find_band([saved(tmp_path / "a.JSON", result, encoding)], None, [], 80)
    assert from_recording["chosen"] == pytest.approx(from_result["chosen"], abs=1e-3)


def test_a_folder_stands_for_its_last_result(tmp_path, result):
    saved(tmp_path / "result.json", result | {"conditions": {}})
    saved(tmp_path / "result-2.json", result)
    assert find_band([tmp_path], None, [], 80)["trials"] == {"deviant": 16}


def test_either_polarity_follows_the_larger_peaks(tmp_path, result):
    wave_uv = result["conditions"]["deviant"]["difference_uv"]
    conditions = {
        name: {"accepted": 16, "difference_uv": [gain * uv for uv in wave_uv]}
        for name, gain in (("up", -2), ("down", 1))
    }
    either = result | {"conditions": conditions, "settings": {"analysis": {"polarity": "either"}}}
    paths = [saved(tmp_path / "a.json", either)]
    up, down, both = (find_band(paths, None, names, 80) for names in (["up"], ["down"], []))
    assert up["chosen"]["amplitude_uv"] == pytest.approx(-2 * down["chosen"]["amplitude_uv"])
    assert any("positive peaks, but the larger peak of down" in warning for warning in both["warnings"])


def test_files_at_different_rates_are_averaged(tmp_path, result):
    deviant = result["conditions"]["deviant"]
    tripled = {"accepted": 16, "difference_uv": [3 * value for value in deviant["difference_uv"][::2]]}
    other = result | {
        "times_ms": result["times_ms"][::2],
        "conditions": {"deviant": tripled},
        "channel": "Cz",
    }
    paths = [saved(tmp_path / "a.json", result), saved(tmp_path / "b.json", other)]
    one, both = (find_band(some, None, [], 80) for some in (paths[:1], paths))
    assert both["chosen"]["amplitude_uv"] == pytest.approx(2 * one["chosen"]["amplitude_uv"], rel=0.02)
    assert any("different channels" in warning for warning in both["warnings"])


@pytest.mark.parametrize(
    ("change", "names", "message"),
    [
        ({"format": 2}, [], "has format 2"),
        ({"times_ms": [0, 1]}, [], "is damaged"),
        ({"conditions": {}}, [], "no difference wave"),
        ({"window_ms": [200, 300]}, [], "differ in analysis.window_ms"),
        ({}, ["gap"], r"one of \['deviant'\]"),
    ],
)
def test_a_mistake_is_named(tmp_path, result, change, names, message):
    paths = [saved(tmp_path / "a.json", result), saved(tmp_path / "b.json", result | change)]
    with pytest.raises(InputError, match=message):
        find_band(paths, None, names, 80)
