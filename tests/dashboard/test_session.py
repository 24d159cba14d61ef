"""A session run from the page alone: the real monitor, real LSL, a real browser and a real audio server."""

import threading
from contextlib import contextmanager

import numpy as np
import pylsl
from playwright.sync_api import expect

from tests.audio_server import audio_server  # noqa: F401
from tests.dashboard.test_desk import MARKUP, button, press
from tests.lsl_tools import PATIENCE_S, eeg_outlet, marker_outlet, running, unique, wait_until

RATE_HZ = 256
PATIENCE_MS = 1000 * PATIENCE_S


@contextmanager
def amplifier(name):
    """Sends noise in real time, except while the event that it yields is set."""
    outlet, stalled, over = eeg_outlet(name, ["Fz", "Cz"], RATE_HZ), threading.Event(), threading.Event()

    def send():
        rng, start_s, sent = np.random.default_rng(0), pylsl.local_clock(), 0
        while not over.wait(0.05):
            count = int((pylsl.local_clock() - start_s) * RATE_HZ) - sent
            sent += count
            if count and not stalled.is_set():
                outlet.push_chunk(rng.normal(0, 5, (count, 2)).tolist(), start_s + (sent - 1) / RATE_HZ)

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield stalled
    finally:
        over.set()
        thread.join()


def test_streams_codes_sound_and_notes_from_the_page(open_page, audio_server, tmp_path):  # noqa: F811
    ours, markers = unique("ours"), marker_outlet(unique("markers"))
    with (
        amplifier(unique("next-booth")),
        amplifier(ours) as stalled,
        running(tmp_path, "monitor", "--play", "--token", "a-token-for-tests") as monitor,
    ):
        page = open_page(monitor.url)
        page.get_by_role("radio", name=ours).check(timeout=PATIENCE_MS)
        page.get_by_role("checkbox", name="markers-").check()
        press(page, "Use these")
        expect(page.locator("#phase")).to_have_text("Live", timeout=PATIENCE_MS)
        expect(page.locator("#source")).to_have_text(ours)

        wait_until(markers.have_consumers)
        monitor.wait_for_state(lambda state: state["duration_s"] > 1)
        markers.push_sample([MARKUP])
        monitor.wait_for_state(lambda state: state["markers_seen"])
        button(page, "Marker codes").click()
        page.locator("#conditions tr:not(.unseen) .condition").fill("odd")
        press(page, "Apply")
        expect(page.locator(".deviant-panel").filter(has_text="odd").locator(".kept")).to_have_text("1")

        expect(page.locator("#level")).to_have_text("uncalibrated")
        with audio_server.capture() as capture:
            assert not capture.after(0.2).any()
            press(page, "Start")
            wait_until(lambda: capture.samples().any())
        stalled.set()
        expect(page.locator("#alarms")).to_contain_text(ours)
        expect(page.locator("#sound-state")).to_have_text("Paused")
        press(page, "Pause")  # the operator takes over, so the EEG's return must not resume it
        stalled.clear()
        expect(page.locator("#alarms")).to_be_hidden()
        back_s = monitor.state()["run"]["elapsed_s"]
        later = monitor.wait_for_state(lambda state: state["run"]["elapsed_s"] > back_s + 3)
        assert later["run"]["sound"]["state"] == "paused"
        press(page, "Stop")
        press(page, "Stop for good")
        expect(page.locator("#sound-state")).to_have_text("Sound stopped")

        button(page, "Notes").click()
        page.keyboard.type(MARKUP)
        press(page, "Add")
        expect(page.locator("#notes td").last).to_have_text(MARKUP)
        expect(page.locator("#recording")).to_contain_text("recording.xdf")
        assert monitor.stop() == 0
    expect(page.locator("#banner")).to_contain_text("The run finished and the monitor has closed")
    expect(page.locator("#alarms")).to_be_hidden()
    result = monitor.saved()
    assert [note["text"] for note in result["notes"]] == [MARKUP]
    assert result["settings"]["conditions"]["odd"] == [MARKUP]
