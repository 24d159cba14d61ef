"""`mmnlive discriminate`, at a real audio server and in a real browser."""

import json
import signal

import numpy as np
import pytest
from playwright.sync_api import expect

import mmnlive
from mmnlive.export.methods import methods_paragraph
from mmnlive.progress import ProgressStore
from realtime.recording import read_run
from tests.audio_server import audio_server  # noqa: F401
from tests.browser import chromium, open_page  # noqa: F401
from tests.lsl_tools import eeg_outlet, running, wait_until
from tests.mmnlive.live.test_sound import flowing
from tests.mmnlive.test_no_verdicts import OF_STOPPING, rows_of, text_of

SHORT = "[discrimination]\nlevels = [420, 520, 620]\nrepeats = 1\ntrial_ms = 1800\nsilence_ms = 150\n"
OPTIONS = ("--config", "short.toml", "--no-browser", "--port", 0, "--participant", "007", "--progress", "all")


def begin(command, open_page):  # noqa: F811
    page = open_page(command.wait_for_message(r"participant's page is at (\S+)\s")[1], has_touch=True)
    command.wait_for_message("Ready to play")
    assert command.control("start") is None
    return page


def when_asked(page, trial):
    expect(page.locator("#question")).to_contain_text(f"{trial} of 3")
    expect(page.get_by_role("button", name="Yes")).to_be_enabled()
    return page


def test_answers_are_recorded_with_the_eeg_and_survive_a_crash(tmp_path, audio_server, open_page):  # noqa: F811
    (tmp_path / "short.toml").write_text(SHORT, "utf-8")
    with (
        flowing(eeg_outlet("Amplifier", ["FCz", "Cz"], 256)),
        audio_server.capture() as capture,
        running(tmp_path, "discriminate", *OPTIONS, "--out", "eeg", "--exit-when-done") as command,
    ):
        page = begin(command, open_page)
        when_asked(page, 1).keyboard.press("y")
        when_asked(page, 2).get_by_role("button", name="No").tap()
        when_asked(page, 3).keyboard.press("ArrowRight")
        assert command.wait() == 0
        page.close()
        loud = np.flatnonzero(np.abs(capture.samples()[:, 0]) > 1e-4) / 48
    saved = command.saved("eeg/result.json")["discrimination"]
    assert [one["yes"] for one in saved["answers"]] == [True, False, True]
    methods = methods_paragraph(command.saved("eeg/result.json"))
    assert "3 levels of duration" in methods
    assert not OF_STOPPING.search(command.stdout + text_of(tmp_path / "eeg" / "report.html"))
    levels = [one["level"] for one in saved["answers"]]
    tones_ms = [tone[-1] - tone[0] for tone in np.split(loud, np.flatnonzero(np.diff(loud) > 50) + 1)]
    assert tones_ms == pytest.approx([ms for level in levels for ms in (100, 500, level, 100)], abs=2)
    markers = [one.text for chunk in read_run(tmp_path / "eeg").recording.chunks() for one in chunk.markers]
    assert [text.split("=")[1] for text in markers if "=" in text] == [f"{level:g}" for level in levels]
    assert mmnlive.analyze(tmp_path / "eeg").to_dict()["discrimination"] == saved | {"history": []}
    by_level = {"conditions": {"standard": [1], "longest": [103]}, "analysis": {"skip_standards": 0}}
    longest = mmnlive.analyze(tmp_path / "eeg", by_level).to_dict()["conditions"]["longest"]
    assert longest["accepted"] == 1

    with running(tmp_path, "discriminate", *OPTIONS, "--out", "alone", "--no-eeg") as command:
        page = begin(command, open_page)
        when_asked(page, 1).keyboard.press("n")
        when_asked(page, 2)
        store = ProgressStore("007", tmp_path / "all")
        wait_until(lambda: len(store.history()) == 2)
        command.stop(signal.SIGKILL)
    with running(tmp_path, "analyze", "alone", "--json", "--out", "again") as command:
        assert command.wait() == 0
    recovered = json.loads(command.stdout)["discrimination"]
    assert [one["yes"] for one in recovered["answers"]] == [False]
    assert [run["summary"]["answers"] for run in store.history()] == [saved["answers"], recovered["answers"]]
    stored = [run["summary"] for run in store.history()]
    assert [run["simulated"] for run in stored] == [False, False]
    dates = [row["date"] for run in ("eeg", "again") for row in rows_of(tmp_path / run / "limens.csv")]
    assert dates == [run["started"] for run in stored]
    assert "cannot be fitted" in (tmp_path / "again" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--feature", "gap", "--config", "short.toml"), "levels are for duration"),
        (("--progress", "all"), "Give --participant"),
    ],
)
def test_a_mistake_is_explained_before_anything_is_made(tmp_path, options, reason):
    (tmp_path / "short.toml").write_text(SHORT, "utf-8")
    with running(tmp_path, "discriminate", *options, "--out", "out") as command:
        assert command.wait() == 2
    assert reason in command.stderr
    assert not (tmp_path / "out").exists()
