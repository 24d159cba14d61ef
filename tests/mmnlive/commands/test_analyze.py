import json
import os
import subprocess
import sys

import pytest

import mmnlive
from tests import known_recording as known


@pytest.fixture
def run_analyze(tmp_path):
    known.write(tmp_path / "run.vhdr")
    (tmp_path / "study.toml").write_text("[conditions]\nstandard = [1]\nhigher = [11]\n", encoding="utf-8")

    def run(*arguments, **environment):
        command = [sys.executable, "-c", "from mmnlive.cli import main; main()", "analyze", *arguments]
        env = os.environ | {"PYTHONUTF8": "1"} | environment
        return subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", env=env)

    return run


def test_prints_and_saves_what_python_gets(run_analyze, tmp_path):
    done = run_analyze("run.vhdr", "--config", "study.toml", "--json", "--out", "results")
    expected = mmnlive.analyze(tmp_path / "run.vhdr", tmp_path / "study.toml").to_dict()
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == expected
    assert json.loads((tmp_path / "results" / "result.json").read_text(encoding="utf-8")) == expected


def test_shows_progress_on_a_terminal_apart_from_the_summary(run_analyze):
    done = run_analyze("run.vhdr", "--config", "study.toml", FORCE_COLOR="1", TERM="xterm")
    assert "Analysing" in done.stderr
    assert "higher" in done.stdout
    assert "Analysing" not in done.stdout


def test_a_mistake_exits_2_without_a_traceback(run_analyze):
    done = run_analyze("absent.edf", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "absent.edf" in done.stderr
    assert "Traceback" not in done.stderr


def test_an_unusable_folder_is_refused_before_any_file_is_read(run_analyze):
    done = run_analyze("absent.edf", "--out", "study.toml/results")
    assert done.returncode == 2
    assert "--out" in done.stderr
    assert "absent.edf" not in done.stderr
