"""The participant's page: its pace, its reach, and what a child sees in a real Chromium."""

import json
import random
from urllib.parse import urlsplit

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from dashboard.participant import LOOK_INTERVAL_S, SceneTimer
from dashboard.server import serve
from tests.dashboard.stepped_run import study

TOKEN = "a-token-for-tests"
QUESTION = {"kind": "question", "trial": 3, "of": 110, "text": "Longer?", "open": True}


class Stage:
    def __init__(self, scene):
        self.now, self.answers = scene, []

    def scene(self):
        return self.now

    def answer(self, trial, yes):
        self.answers.append((trial, yes))
        self.now = self.now | {"open": False}


@pytest.fixture(scope="module")
def run():
    return study(["Fz", "Cz"], ["pitch"]).advance(2)


@pytest.mark.parametrize("period_s", [0.5, 1.0, 1.5, 3.0])
def test_feedback_that_changes_with_each_deviant_is_sent_at_no_fixed_time_after_it(period_s):
    pace, looks_s = SceneTimer(random.Random(0)), np.arange(0, 3600, LOOK_INTERVAL_S)
    sent_s = np.array([at for at in looks_s if pace.takes({"kind": "feedback", "value": at // period_s}, at)])
    locking = abs(np.exp(2j * np.pi * sent_s / period_s).mean())  # 1 if each change were sent at once
    assert len(sent_s) > 2000
    assert locking < 0.06


def test_a_question_does_not_wait():
    pace = SceneTimer(random.Random(0))
    scenes = [{"kind": "wait"}, QUESTION | {"open": False}, QUESTION, QUESTION, {"kind": "done"}]
    assert [pace.takes(scene, 0) for scene in scenes] == [True, True, True, False, True]


def test_the_link_reaches_its_own_page_only(run):
    with serve(
        run, 0, token=TOKEN, participant=Stage({"kind": "feedback", "value": 0.5, "sham": True})
    ) as links:
        own, key = links.participant, urlsplit(links.participant).path
        assert TOKEN not in own
        assert httpx.get(f"{own}/").status_code == 200
        for path in ("api/state", "api/codes", "static/index.html", "static/main.js", "plotly.min.js"):
            assert httpx.get(f"{own}/{path}").status_code == 404
        assert httpx.post(f"{own}/api/control", json={"action": "pause"}).status_code == 404
        assert httpx.get(own.replace("participant-", "view-") + "/api/state").status_code == 403
        assert httpx.get(own.replace(key, "/participant/")).status_code == 403
        assert key in httpx.get(f"{links.control}/").text
        assert key not in httpx.get(f"{links.view}/").text
        with connect(own.replace("http", "ws") + "/ws") as socket:
            assert json.loads(socket.recv(20)) == {"kind": "feedback", "value": 0.5}
    assert run.commands == []


def test_a_run_without_a_stage_says_so(run):
    with serve(run, 0) as links:
        assert links.participant is None
        assert "Only train, discriminate and study" in httpx.get(f"{links.control}/participant/").text


def test_only_an_answer_to_the_open_question_counts(run):
    stage = Stage(QUESTION)
    with serve(run, 0, participant=stage) as links, connect(f"ws{links.participant[4:]}/ws") as socket:
        for message in ("", b"x", "[]", '{"trial": 2, "yes": true}', '{"trial": 3, "yes": "no"}'):
            socket.send(message)
        socket.send('{"trial": 3, "yes": false}')
        socket.send('{"trial": 3, "yes": true}')
        while json.loads(socket.recv(20))["open"]:
            pass
    assert stage.answers == [(3, False)]


def test_a_child_sees_the_sun_glide_a_rest_a_question_and_the_end(open_page, run):
    stage = Stage({"kind": "wait"})
    with serve(run, 0, token=TOKEN, participant=stage) as links:
        page = open_page(links.participant, has_touch=True)
        page.get_by_role("button", name="Full screen").click()
        expect(page.locator("#full-screen")).to_be_hidden()
        page.evaluate("""() => {
            const disc = document.querySelector('#disc');
            window.radii = [12];
            new MutationObserver(() => radii.push(+disc.getAttribute('r'))).observe(disc, {attributes: true});
        }""")
        stage.now = {"kind": "feedback", "value": 1.0}
        page.wait_for_function("() => radii.at(-1) > 40")
        steps = np.diff(page.evaluate("radii"))
        assert 0 <= steps.min() <= steps.max() < 2

        stage.now = {"kind": "rest", "value": 1.0, "seconds_left": 18.2}
        expect(page.locator("#left")).to_have_text("20 seconds")
        expect(page.locator("#disc")).to_be_hidden()
        stage.now = QUESTION
        page.get_by_role("button", name="Yes").tap()
        expect(page.get_by_role("button", name="Yes")).to_be_disabled()
        assert stage.answers == [(3, True)]
        stage.now = {"kind": "done"}
        expect(page.get_by_text("All done")).to_be_visible()

        stage.now = {"kind": "wait"}  # for the next person, whose sun starts small
        expect(page.get_by_text("Sit comfortably")).to_be_visible()
        expect(page.locator("#disc")).to_have_attribute("r", "12")
        stage.now = QUESTION | {"trial": 1, "text": "Higher?"}
        expect(page.get_by_text("Higher?")).to_be_visible()
        page.keyboard.press("n")
        expect(page.get_by_role("button", name="No")).to_be_disabled()
        assert stage.answers == [(3, True), (1, False)]
        stage.now = {"kind": "done"}
        expect(page.get_by_text("All done")).to_be_visible()
    with page.expect_websocket():  # it has noticed that the server is gone
        pass
    expect(page.locator("body")).to_have_attribute("data-kind", "done")


def test_the_way_back_to_full_screen_is_no_answer(open_page, run):
    stage = Stage(QUESTION)
    with serve(run, 0, participant=stage) as links:
        page = open_page(links.participant, has_touch=True)
        button = page.get_by_role("button", name="Full screen")
        for keys in ([], ["F"], ["Tab", "Enter"]):
            page.reload()
            expect(page.get_by_role("button", name="Yes")).to_be_enabled()
            for key in keys:
                page.keyboard.press(key)
            if not keys:
                button.tap()
            page.wait_for_function("() => document.fullscreenElement")
            expect(button).to_be_hidden()
        page.evaluate("document.exitFullscreen()")
        expect(button).to_be_visible()
        page.keyboard.press("y")  # after any stray answer, on the same socket
        expect(page.get_by_role("button", name="Yes")).to_be_disabled()
    assert stage.answers == [(3, True)]


def test_a_lost_server_looks_like_waiting(open_page, run):
    with serve(run, 0, participant=Stage(QUESTION)) as links:
        page = open_page(links.participant)
        expect(page.get_by_text("Longer?")).to_be_visible()
    expect(page.get_by_text("Sit comfortably")).to_be_visible()
    expect(page.get_by_text("Longer?")).to_be_hidden()
