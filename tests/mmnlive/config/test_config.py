from pathlib import Path

import pytest

from mmnbase.problems import InputError
from mmnlive.config import Config, load_config

TEXT = 'format = 1\n[conditions]\nstandard = [1]\n"höher" = ["S 2"]\n[analysis]\nreject_uv = 60.5\n'
TABLES = {"format": 1, "conditions": {"standard": [1], "höher": ["S 2"]}, "analysis": {"reject_uv": 60.5}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_and_a_dict_give_the_same_settings(tmp_path, encoding, newline):
    path = tmp_path / "study.toml"
    path.write_text(TEXT, encoding=encoding, newline=newline)
    config = load_config(path)
    assert config == load_config(TABLES) == load_config(str(path))
    assert (list(config.conditions), config.analysis.reject_uv) == (["standard", "höher"], 60.5)
    assert "format" in TABLES


def test_settings_survive_being_saved_as_json():
    assert load_config(load_config(None).model_dump(mode="json")) == Config()


def test_every_example_loads():
    examples = list((Path(__file__).parents[3] / "examples").glob("*.toml"))
    assert examples
    assert all(load_config(path).standards for path in examples)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[analysis]\nreject = 60", "analysis.reject: unknown key. Did you mean analysis.reject_uv?"),
        ("[Analyses]\nreject_uv = 60", "Analyses: unknown key. Did you mean analysis?"),
        ("[analysis]\nreject_uv = 60\nReject_uV = 70", "analysis.reject_uv is given twice"),
        ("[conditions]\nstandard = [1]\nStandard = [2]", "conditions.standard is given twice"),
        ("[analysis]\nreject_uv = true", "analysis.reject_uv = true: this is no switch"),
        ("[analysis]\nchannel = “Fz”", "straight quotes"),
        pytest.param("x = " + "[" * 5000, "nested too deeply", id="deep"),
        pytest.param("x = " + "1" * 5000, "too long", id="long number"),
        pytest.param("# a recording, given by mistake\n" * 40_000, "far too long", id="long file"),
        ("reject_uv = 60", "Did you mean analysis.reject_uv?"),
        ('[stream]\nchannel = "Fz"', "Did you mean analysis.channel?"),
        ("[stimulus]\nsed = 3", "Did you mean stimulus.seed?"),
        ("[stream]\nzzz = 1", "Use one of eeg, markers, trigger_channel"),
        ("[analysis]\nreject_uv = -5", "analysis.reject_uv = -5: make it greater than 0"),
        ('[analysis]\nreject_uv = "80 uV"', "analysis.reject_uv = '80 uV': give a number"),
        ("[analysis]\nreject_uv = nan", "analysis.reject_uv = nan: make it a finite number"),
        ('[analysis]\nreference = "M1"', "analysis.reference = 'M1': put it in square brackets"),
        ("[analysis]\nband_hz = [0.5]", "analysis.band_hz = [0.5]: a value is missing"),
        ("[analysis]\nband_hz = [0,5, 40]", "analysis.band_hz = [0, 5, 40]: give 2 values"),
        ("[analysis]\nwindow_ms = [100, 500]", "[analysis]: window_ms [100.0, 500.0] must run forward"),
        ("[conditions]\nstandard = [1]\nhigh = [1]", "[conditions]: code 1 is in both"),
        ("[conditions]\nstandard = [1]\nhigh = [2.5]", "conditions.high = [2.5]: give each code as a whole"),
        ("[analysis]\nchannel = Fz", "line 2, column 11), in 'channel = Fz'"),
        ("[analysis]\nreject_uv = 60,5", "decimal point"),
        ("[analysis", "in '[analysis'"),
        ("format = 2\n[future]", "format = 2, and this mmnlive reads format 1. Update mmnlive."),
        ('format = "one"', "Write format = 1"),
    ],
)
def test_names_the_file_the_key_the_value_and_the_fix(tmp_path, text, expected):
    path = tmp_path / "study.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"study\.toml") as caught:
        load_config(path)
    assert expected in str(caught.value)


def test_reports_each_mistake_once():
    with pytest.raises(InputError) as caught:
        load_config({"conditions": {"standard": [1.5, 2.5]}, "analysis": {"reject_uv": 0}})
    subjects = [line.split()[0] for line in str(caught.value).splitlines()[1:]]
    assert subjects == ["conditions.standard", "analysis.reject_uv"]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*absent\.toml"):
        load_config(tmp_path / "absent.toml")
