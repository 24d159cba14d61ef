import json

import pytest
from typer.testing import CliRunner

from mmnbase.problems import InputError
from mmnlive.cli import app

WAVE = "time_ms,value\n" + "".join(f"{10 * n},{-abs(n - 15)}\n" for n in range(40))


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))


def test_a_tilde_that_the_shell_left_is_the_home_folder(tmp_path):
    (tmp_path / "short.toml").write_text("[stimulus]\nblocks = 1\nsounds_per_block = 16\n")
    run("render", "--config=short.toml", "--out=~/tones.wav")
    assert (tmp_path / "home" / "tones.wav").is_file()
    assert not (tmp_path / "~").exists()


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("run[1].csv", ["run[1].csv"]),
        ("run[0-9]*", ["run1.csv", "run2.csv", "run10.csv"]),
        ("run[1].*", ["run[1].csv"]),
    ],
)
def test_wildcards_are_expanded_but_a_name_is_taken_as_it_stands(tmp_path, typed, meant):
    for name in ("run[1].csv", "run1.csv", "run2.csv", "run10.csv"):
        (tmp_path / name).write_text(WAVE)
    rows = json.loads(run("wavelet", "scale", typed, "--json"))["components"]
    assert [row["file"] for row in rows] == meant


def test_a_pattern_that_matches_nothing_is_named():
    with pytest.raises(InputError, match=r"absent\*"):
        run("wavelet", "scale", "absent*.csv")
