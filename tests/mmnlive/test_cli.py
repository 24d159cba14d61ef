import subprocess
import sys
from importlib.metadata import version

import pytest

from tests.lsl_tools import running


def test_version(tmp_path):
    with running(tmp_path, "--version") as command:
        assert command.wait() == 0
    assert command.stdout.split() == ["mmnlive", version("mmnlive")]


def test_help_imports_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "mmnlive", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pylsl", "fastapi", "mne", "pydantic"}
    assert all(name in done.stdout for name in ("demo", "monitor", "replay", "analyze", "render", "simulate"))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["demo", "--speed", "0"], "--speed"),
        (["demo", "--speed", "nan"], "--speed"),
        (["monitor", "--config", "absent.toml"], "absent.toml"),
        (["replay", "absent.csv"], "absent.csv"),
    ],
)
def test_a_mistake_exits_2_with_a_message(tmp_path, arguments, named):
    with running(tmp_path, *arguments) as command:
        assert command.wait() == 2
    assert named in command.stderr
    assert "Traceback" not in command.stderr
    assert not command.stdout
