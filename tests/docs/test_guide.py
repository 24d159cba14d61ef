"""The guide's commands and configuration, taken from its own text."""

import csv
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile
from typer.main import get_command
from typer.testing import CliRunner

from mmnlive.cli import app
from mmnlive.config import load_config

DOCS = Path(__file__).resolve().parents[2] / "docs"
GUIDE = DOCS / "guide.md"
# The study is made smaller, so that the test is short.
SHORT_SEQUENCE = "[stimulus]\nblocks = 2\nsounds_per_block = 110\nprobability = 0.25\n"
SMALL_COHORT = shlex.split("--cohort 2 --set simulation.sample_rate=128 --set simulation.blinks_per_minute=0")


def code_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    lines = [line for block in code_blocks(page, "sh") for line in block.splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("mmnlive ")]


@pytest.fixture
def study_folder(tmp_path, monkeypatch):
    """With the guide's configuration, and tones in place of its syllables."""
    monkeypatch.chdir(tmp_path)
    [configuration] = code_blocks(GUIDE, "toml")
    Path("study.toml").write_text(configuration, encoding="utf-8")
    for name, hz in {"ba.wav": 400, "da.wav": 600}.items():
        soundfile.write(
            name, 0.3 * np.hanning(8000) * np.sin(2 * np.pi * hz * np.arange(8000) / 48000), 48000
        )


def test_the_command_line_accepts_every_command_in_the_manual(study_folder):
    """Also those that need an amplifier or a sound card, and so cannot be run."""
    assert load_config("study.toml").comparisons == {"ba": "ba_as_standard", "da": "da_as_standard"}
    typed = [words for page in DOCS.rglob("*.md") for words in commands(page)]
    assert {"study", "calibrate", "timing"} <= {words[0] for words in typed}
    for name, *arguments in typed:
        get_command(app).commands[name].make_context(name, arguments)


def test_the_guide_leads_from_a_configuration_to_a_paper(study_folder, monkeypatch):
    monkeypatch.setattr("mmnlive.parallel.MOST_PROCESSES", 1)  # each costs seconds to start
    config = Path("study.toml")
    config.write_text(config.read_text("utf-8").replace("[stimulus]\n", SHORT_SEQUENCE), "utf-8")
    ran = []
    for words in commands(GUIDE):
        is_cohort = "--cohort" in words
        if is_cohort or words[0] in ("render", "plan", "analyze", "group"):
            done = CliRunner().invoke(app, words + SMALL_COHORT * is_cohort, catch_exceptions=False)
            assert done.exit_code == 0, done.output
            ran.append(words[0])
    assert ran == ["render", "plan", "demo", "analyze", "group"]
    assert soundfile.info("sounds.wav").duration > 60

    analysis = json.loads(Path("my-study/sim01/result-2.json").read_bytes())["settings"]["analysis"]
    assert (analysis["reject_uv"], analysis["polarity"]) == (100, "either")

    named = re.findall(r"`((?:paper|my-study)/\S+)`", GUIDE.read_text(encoding="utf-8"))
    assert named
    assert [name for name in named if not Path(name).exists()] == []
    assert {".svg", ".pdf", ".png"} <= {path.suffix for path in Path("paper").rglob("*")}
    with Path("paper/group-measures.csv").open(encoding="utf-8-sig") as table:
        cells = {(row["group"], row["condition"], row["window"]) for row in csv.DictReader(table)}
    assert cells == {
        (group, sound, window)
        for group in ("control", "patient")
        for sound in ("ba", "da")
        for window in ("mmn", "ldn")
    }
