"""A terminal that takes no more text holds up nothing but the exit."""

import os
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.lsl_tools import PATIENCE_S, wait_until
from tests.mmnlive.commands.test_stop import settings


def full_pipe():
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, b"\n")
    os.set_blocking(writing, True)
    return reading, writing


@pytest.mark.skipif(sys.platform == "win32", reason="fills a POSIX pipe")
def test_a_run_stops_and_saves_while_nobody_reads_and_then_says_all_in_order(tmp_path):
    options = ["--speed=1000", "--auto-stop", "--exit-when-done", "--no-browser", "--port=0", "--out=out"]
    command = [sys.executable, "-X", "utf8", "-m", "mmnlive", "demo", *settings(tmp_path, 1015), *options]
    reading, writing = full_pipe()
    with os.fdopen(reading, encoding="utf-8") as pipe:
        demo = subprocess.Popen(command, stdout=writing, stderr=writing, cwd=tmp_path)
        os.close(writing)
        try:
            wait_until((tmp_path / "out" / "report.html").exists)
            said = pipe.read()
            assert demo.wait(PATIENCE_S) == 0
        finally:
            demo.kill()
            demo.wait()
    in_order = ["The monitor is at", "Limit reached", "result.json", "Kept", "level6.csv"]
    assert sorted(in_order, key=said.index) == in_order


def test_the_page_does_not_wait_for_what_only_the_end_needs():
    late = {"jinja2", "PIL", "rich", "mmnlive.export"}
    check = f"import sys, mmnlive.cli, mmnlive.live.monitor; print(*{late} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).split() == []
