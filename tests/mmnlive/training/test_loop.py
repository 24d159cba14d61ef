"""The whole loop: player, audio server, a listener behind LSL, the trainer, and both pages."""

import threading
from contextlib import contextmanager

import numpy as np
import psutil
import pylsl
import pytest
from playwright.sync_api import expect

import mmnlive
from mmnbase.problems import InputError
from mmnlive.config import load_config
from mmnlive.live.folder import read_past
from mmnlive.progress import ProgressStore
from mmnlive.training.terms import Terms
from realtime.recording import read_run
from realtime.simulation.listener import Listener
from realtime.simulation.settings import ParticipantSettings
from stimulus.levels import FEATURES, parse_level
from stimulus.player.remote import STREAM_NAME
from stimulus.sequence import UNDERRUN, Event
from tests.audio_server import RATE_HZ, audio_server, onsets  # noqa: F401
from tests.browser import chromium, open_page  # noqa: F401
from tests.lsl_tools import PATIENCE_S, assert_same_result, eeg_outlet, running, wait_until

STUDY = """
[training]
minutes = 0.4
block_s = 15
rest_s = 3
onset_interval_ms = 400
opening_standards = 2
[sound]
buffer_ms = 500
[analysis]
skip_standards = 0
[stopping]
max_deviants = 2
"""
INTERVAL_S, LAG_S, RATE_EEG_HZ, STEP = 0.4, 0.1, 256, 8
STANDARD = load_config().stimulus.standard_tone()


@contextmanager
def listening():
    """A quiet listener who hears the player's markers. Yields the markers, and a switch for the cable."""
    listener = Listener(
        ParticipantSettings(sample_rate=RATE_EEG_HZ, background_uv=1, alpha_uv=0, blinks_per_minute=0),
        {"frequency": 2},
    )
    outlet = eeg_outlet("Amplifier", [channel.label for channel in listener.layout.channels], RATE_EEG_HZ)
    [info] = pylsl.resolve_byprop("name", STREAM_NAME, timeout=PATIENCE_S)
    inlet = pylsl.StreamInlet(info)
    inlet.open_stream(PATIENCE_S)
    inlet.info(PATIENCE_S)
    heard, plugged, over = [], threading.Event(), threading.Event()

    def live():
        start_s = pylsl.local_clock()
        while not over.wait(max(0, start_s + listener.time_s + LAG_S - pylsl.local_clock())):
            for [text], stamp_s in zip(*inlet.pull_chunk(), strict=True):
                if text != UNDERRUN:
                    heard.append(text)
                    level, onset_s = parse_level(text), max(stamp_s - start_s, listener.time_s)
                    listener.hear(Event(onset_s, 0, "frequency" if level else "standard", 0, STANDARD, level))
            samples, times_s, _ = listener.advance(STEP)
            if plugged.is_set():
                outlet.push_chunk(samples, (times_s + start_s).tolist())

    plugged.set()
    thread = threading.Thread(target=live)
    thread.start()
    try:
        yield heard, plugged
    finally:
        over.set()
        thread.join()
        inlet.close_stream()


def assert_levels_are_the_trainers(run):
    """Each level played is one that the recorded EEG called for no more than two sounds before."""
    trainer = Terms.logged_in(run.log).trainer(run.recording.layout, load_config(run.config))
    wanted, played = [], []
    for chunk in run.recording.chunks():
        trainer.push(chunk)
        wanted += [(time_s, trainer.next_level("frequency")) for time_s in chunk.stamps_s[-1:]]
        played += [(one.time_s, level) for one in chunk.markers if (level := parse_level(one.text))]
    for onset_s, level in played:
        earlier = [pair for pair in wanted if pair[0] < onset_s]
        recent = [one for time_s, one in earlier if time_s > earlier[-1][0] - 2 * INTERVAL_S - LAG_S]
        assert pytest.approx(level, rel=0.01) in recent


def test_the_loop_closes(tmp_path, audio_server, open_page):  # noqa: F811
    for browser in psutil.Process().children(recursive=True):
        if "chrom" in browser.name():
            browser.nice(10)  # it draws without a graphics card here, which could starve the sound
    (tmp_path / "study.toml").write_text(STUDY, "utf-8")
    store = ProgressStore("P01", tmp_path / "progress")
    yesterday = {"unit": "%", "threshold": 6.0, "interval": [4.0, 9.0], "trials": 500}
    store.save("yesterday", "training", {"sham": False, "features": {"frequency": yesterday}})
    options = ("--config", "study.toml", "--participant", "P01", "--progress", "progress", "--out", "out")
    with (
        audio_server.capture() as capture,
        running(tmp_path, "train", *options, "--seed", 1, "--port", 0, "--no-browser") as command,
    ):
        address = command.wait_for_message(r"participant's page is at (\S+)\s")[1]
        with listening() as (heard, plugged):
            operator, child = open_page(command.url), open_page(address, size=(480, 360))
            scene = child.locator("body")
            command.wait_for_message("Ready to play")
            expect(scene).to_have_attribute("data-kind", "wait")
            operator.get_by_role("button", name="Start", exact=True).click()
            expect(scene).to_have_attribute("data-kind", "feedback")
            disc = child.locator("#disc")
            first_radius = disc.get_attribute("r")
            expect(scene).to_have_attribute("data-kind", "rest", timeout=60_000)
            expect(scene).to_have_attribute("data-kind", "feedback")
            expect(disc).not_to_have_attribute("r", first_radius)
            wait_until(lambda: len(store.history()) == 2)  # saved as it goes, in case of a crash

            plugged.clear()
            expect(scene).to_have_attribute("data-kind", "wait")
            assert command.state()["run"]["sound"]["state"] == "paused"
            paused_from = len(capture.after(1.5))  # once the audio buffer has drained
            assert not capture.after(3 * INTERVAL_S)[paused_from:].any()
            plugged.set()
            expect(scene).to_have_attribute("data-kind", "done", timeout=60_000)
            command.wait_for_phase("finished")
        expect(operator.locator(":is(#stop, #short, #limit):visible")).to_have_count(0)
        expect(operator.locator("#participant")).to_contain_text("P01")
        expect(operator.get_by_role("heading", name="Level track")).to_be_visible()
        samples = capture.samples()[:, 0]
        assert command.stop() == 0
    assert "starting from 6 %" in command.stderr

    saved = command.saved()
    trained = saved["training"]["features"]["frequency"]
    levels = [level for text in heard if (level := parse_level(text))]
    assert trained["track"]["level"] == levels
    assert trained["trials"] >= 6
    assert len(set(levels)) > 3  # without EEG there would be the largest deviant and two others
    assert_levels_are_the_trainers(read_run(tmp_path / "out"))

    # Each sound is whole, is the one that its marker names, and has the standard's gain.
    expected = np.zeros(len(samples))
    for start, text in zip(onsets(samples) - 1, heard, strict=True):
        sound = FEATURES["frequency"].tone(STANDARD, parse_level(text) or 0).render(RATE_HZ)[:, 0]
        expected[start : start + len(sound)] = sound
    np.testing.assert_allclose(samples, expected * np.abs(samples).max() / np.abs(expected).max(), atol=1e-7)

    assert saved["conditions"]["frequency"]["verdict"] == "undecided"
    assert store.history()[-1]["summary"]["started"] == saved["training"]["started"]
    assert len((tmp_path / "out" / "thresholds.csv").read_text("utf-8").splitlines()) == 3
    assert store.history()[-1]["summary"]["features"]["frequency"] | {"trend": trained["trend"]} == trained
    offline = mmnlive.analyze(tmp_path / "out").to_dict()
    assert_same_result(offline["training"], saved["training"])
    assert not saved["stopping"]["can_stop"]
    assert "max_deviants" not in " ".join([*saved["warnings"], *offline["warnings"], command.stderr])
    with pytest.raises(InputError, match="mmnlive train again"):
        read_past(tmp_path / "out")
