"""A failed audio test runs again only if mmnlive reported an underrun in it."""

import subprocess
import sys
import textwrap

import pytest

from tests.audio_server import audio_server  # noqa: F401
from tests.lsl_tools import ROOT

FAILING = """
import time
import psutil, pytest
from stimulus.paradigms.multifeature import MultiFeature
from stimulus.player import Player, SoundSettings
from stimulus.sequence import UNDERRUN
from tests.audio_server import audio_server
from tests.lsl_tools import wait_until

attempts = []

def stall_and_count(after=id):
    with Player(MultiFeature().sequence(), SoundSettings(buffer_ms=500), source_id=None) as player:
        player.start()
        wait_until(lambda: player.status()["state"] == "playing")
        [process] = [one for one in psutil.Process().children() if "stimulus" in " ".join(one.cmdline())]
        process.suspend()
        time.sleep(1)
        process.resume()
        wait_until(lambda: player.status()["underruns"])
        after(player)

def test_it(audio_server, tmp_path, expect_underrun):
    attempts.append(None)
    if len(attempts) == 1:
{first_attempt}
    assert len(attempts) > 2, "an audio underrun, says the test, which is no report of mmnlive's"
"""


@pytest.mark.parametrize(
    ("first_attempt", "outcome"),
    [
        ("(tmp_path / 'play.log').write_text('Played 9 of 9 sounds. Underruns: 0.')", "1 failed in"),
        ("(tmp_path / 'play.log').write_text('Played 9 of 9 sounds. Underruns: 1.')", "1 failed, 1 rerun in"),
        ("(tmp_path / 'run.xdf').write_text(UNDERRUN)", "1 failed, 1 rerun in"),
        ("stall_and_count()", "1 failed, 1 rerun in"),
        ("stall_and_count(after=expect_underrun)", "1 failed, 1 rerun in"),
    ],
    ids=["none", "printed", "recorded", "counted", "before a provoked one"],
)
def test_only_a_reported_underrun_earns_a_rerun(tmp_path, first_attempt, outcome, request):
    """The second attempt fails with no underrun, so the third, which would pass, never comes."""
    request.getfixturevalue("audio_server")  # skips where there is none; as an argument, it would rerun this
    test = tmp_path / "test_failing.py"
    test.write_text(FAILING.format(first_attempt=textwrap.indent(first_attempt, 8 * " ")), "utf-8")
    options = ["-q", "-c", "pyproject.toml", "-p", "tests.conftest", "-p", "no:cacheprovider"]
    command = [sys.executable, "-m", "pytest", *options, "--basetemp", tmp_path / "attempts", test]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", errors="replace").stdout
    assert said.splitlines()[-1].startswith(outcome), said
    assert "says the test" in said
