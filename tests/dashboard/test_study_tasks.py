"""A blind training study's day, from both pages: real LSL, a real audio server and a real browser."""

import csv
import json
import re

import httpx
from playwright.sync_api import expect

from mmnlive.progress import ProgressStore
from tests.audio_server import audio_server  # noqa: F401
from tests.browser import assert_accessible
from tests.dashboard.test_desk import button
from tests.dashboard.test_study_day import PATIENCE_MS
from tests.dashboard.test_study_steps import expect_legible
from tests.lsl_tools import running, unique
from tests.mmnlive.study.test_day import amplifier

STUDY = """
[training]
minutes = 0.2
block_s = 5
rest_s = 4
opening_standards = 2
[discrimination]
trial_ms = 1500
silence_ms = 50
[sound]
buffer_ms = 500
[conditions]
standard = [1]
pitch = [2]
own = [3]
[comparisons]
pitch = "own"
"""


NOTE_RESTS = """() => {
  const [block, rests] = ["#block", "#rests"].map((one) => document.querySelector(one));
  window.told = "";
  const note = () => (told += `${block.textContent} ${rests.textContent};`);
  new MutationObserver(note).observe(rests, { childList: true });
}"""


def arms_in(content):
    """Every value under a key "sham", at any depth."""
    return set(re.findall(r'"sham": ?(\w+)', content if isinstance(content, str) else json.dumps(content)))


def test_a_blind_training_and_a_test(tmp_path, audio_server, chromium, open_page):  # noqa: F811
    (tmp_path / "lab.toml").write_text(STUDY)
    (tmp_path / "arms.csv").write_text("participant_id,arm\nP01,sham\nP02,training\n")
    store = ProgressStore("P01", tmp_path / "day" / "progress")
    earlier = {"unit": "%", "threshold": 6.0, "interval": [4.0, 9.0], "trials": 500}
    store.save("earlier", "training", {"sham": True, "blind": True, "features": {"frequency": earlier}})
    [path] = store.folder.iterdir()
    path.write_text(json.dumps(json.loads(path.read_text()) | {"date": "2020-01-01T10:00:00+00:00"}))
    options = ("--config", "lab.toml", "--sham-list", "arms.csv", "--no-browser", "--port", 0)
    with amplifier(unique("amplifier")), running(tmp_path, "study", "day", *options) as study:
        address = study.wait_for_message(r"participant's page is at (\S+)\s")[1]
        page, frames = chromium.new_page(viewport={"width": 1024, "height": 700}), []
        page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: frames.append(frame)))
        errors = []
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.goto(study.url)
        child = open_page(address, (480, 360))
        scene, briefing = child.locator("body"), page.locator("#briefing")

        def fetch(route):
            return httpx.get(f"{study.url}/api/{route}", trust_env=False)

        def enter(code, activity):
            page.locator("[name=id]").fill(code)
            page.get_by_label("What to run").select_option(label=activity)
            button(page, "Fit the cap").click()

        def start():
            expect(page.locator("#fit")).to_contain_text("This takes about", timeout=PATIENCE_MS)
            expect(scene).to_have_attribute("data-kind", "wait")
            button(page, "Record").click()
            study.wait_for_state(lambda state: state["run"]["elapsed_s"] > 1.5)
            button(page, "Start").click()

        button(page, "Participant’s page").click()
        expect(page.locator("#stage a")).to_have_text(f"{address}/")
        page.keyboard.press("Escape")
        enter("P10", "Training day: frequency")
        expect(page.locator("#enrolment form .refusal")).to_contain_text("P10 is not in")
        enter("P02", "Training day: frequency")
        expect(briefing).to_contain_text("First day of training", timeout=PATIENCE_MS)
        real = study.state()
        button(page, "Cancel").click()

        enter("P01", "Training day: frequency")
        expect(briefing).to_have_text(
            re.compile("day 2.*starts from 6 %.*1 rest of 4 s"), timeout=PATIENCE_MS
        )
        sham = study.state()
        assert (sham.keys(), sham["run"].keys()) == (real.keys(), real["run"].keys())
        assert sham["settings"]["training"] == real["settings"]["training"]
        assert arms_in(sham) == arms_in(real) == {"null"}
        page.evaluate(NOTE_RESTS)
        frames.clear()  # between people, the settings have the default
        start()
        expect(page.locator("#saved h2")).to_have_text("Saved", timeout=PATIENCE_MS)
        assert re.search(
            "1 of 2 Next rest in 0:0.*1 of 2 Resting, 0:0.*2 of 2 No more", page.evaluate("told")
        )
        expect(scene).to_have_attribute("data-kind", "done")
        assert_accessible(page)
        assert arms_in(study.state()) == arms_in("".join(frames)) == {"null"}
        told = "".join([*frames, *(fetch(route).text for route in ("state", "trace"))])
        assert '"text":"11"' in told
        assert re.findall('level=|"track"|by_level|Level track', told) == []
        assert "sham" not in page.locator("body").inner_text().lower()
        assert fetch("files/result.json").status_code == 403
        report, thresholds = fetch("files/report.html").text, fetch("files/thresholds.csv").text
        button(page, "Next participant").click()

        enter("P01", "Behavioural test: gap")
        expect(briefing).to_contain_text(f"{len(store.history())} earlier run", timeout=PATIENCE_MS)
        start()
        child.get_by_role("button", name="Yes").click()
        answered = study.wait_for_state(lambda state: state["discrimination"]["answers"])
        assert arms_in(answered) == {"null"}
        assert study.control("finish") is None
        # While hidden, the heading still has the last run's text.
        expect(page.locator("#saved h2:visible")).to_have_text("Saved", timeout=PATIENCE_MS)
        assert fetch("files/result.json").status_code == 403
        expect(page.locator("#waves")).to_be_visible()  # it had EEG, though the stream has been let go
        expect(page.locator("#source")).not_to_have_text("No EEG")
        button(page, "Next participant").click()

        expect(page.locator("#runs tbody tr:first-child td:first-of-type")).to_have_text(["Test", "Training"])
        expect(page.locator("#runs button:visible")).to_have_count(0)
        expect_legible(page)
        assert "cannot be resumed" in study.control("resume_run", name="P01-training-1")
        for name in ("P01-training-1/result.json", "P01-training-1/recording.xdf", "P01-test-1/result.json"):
            assert (tmp_path / "day" / name).exists()
            assert fetch(f"runs/{name}").status_code == 404
        assert study.control("participant", id="P01") is None  # a recording has its own conditions again
        assert list(study.state()["conditions"]) == ["standard", "pitch", "own"]
        page.close()
        assert study.stop() == 0

    assert errors == []
    assert "sham" not in (study.stderr + study.stdout).lower()
    assert study.saved("day/P01-training-1/result.json")["training"]["sham"] is True
    marks = [(entry["summary"].get("sham"), entry["summary"].get("blind")) for entry in store.history()]
    assert marks == [(True, True), (True, True), (None, None)]
    table = (tmp_path / "day" / "participants.tsv").read_text()
    assert table == "participant_id\tgroup\tage\nsub-P01\tn/a\tn/a\n"
    assert "blind to whether" in report
    assert [row["sham"] for row in csv.DictReader(thresholds.splitlines())] == ["blind"] * 2
