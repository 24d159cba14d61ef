"""A study's steps in a real Chromium, in states that one day at the bench does not reach."""

import copy

import httpx
import numpy as np
from playwright.sync_api import expect
from scipy.spatial.distance import pdist

from dashboard.server import serve
from tests.browser import assert_accessible, with_plots
from tests.dashboard.stepped_run import study
from tests.dashboard.test_desk import MARKUP, button

INTERRUPTED = {
    "name": "p01",
    "id": MARKUP,
    "visit": None,
    "group": MARKUP,
    "started": "2026-03-02T09:30:00+00:00",
    "duration_s": 75.0,
    "state": "interrupted",
    "can_resume": True,
    "files": ["report.html"],
}


def at_step(run, step):
    fitting = {"minutes": 11.6, "sentence": f"About 12 minutes for {MARKUP}"} if step == "fitting" else None
    run.desk["study"] = {"folder": MARKUP, "step": step, "fitting": fitting, "runs": [INTERRUPTED]}
    return run


def expect_legible(page):
    """The step fits the window, and none of its text is under 12 px."""
    assert page.evaluate(
        """() => [document.documentElement, ...document.querySelectorAll('#study .card')]
             .every((box) => box.scrollWidth <= box.clientWidth + 1)
           && document.documentElement.scrollHeight <= innerHeight"""
    )
    sizes_px = page.locator("#study *").evaluate_all(
        "(all) => all.map((one) => parseFloat(getComputedStyle(one).fontSize))"
    )
    assert min(sizes_px) >= 12
    assert_accessible(page, "#study")


def test_no_electrode_of_a_dense_cap_hides_another(open_page):
    sites = [row + column for row in ("AF", "F", "FC", "C", "CP", "P", "PO") for column in "z12345678"]
    sites += ["Fp1", "Fp2", "O1", "O2", "M1", "M2", "TP9", "TP10", "T3", "T7"]  # some share a place
    pins = [MARKUP, *(f"E{number}" for number in range(len(sites) + 2, 257))]
    run = study(sites + pins, ["pitch"], flat=["E200"])
    with serve(at_step(run.advance(2), "fitting"), 0) as links:
        page = open_page(links.control, (768, 1024), color_scheme="dark")
        expect(page.locator("#fit")).to_contain_text(f"About 12 minutes for {MARKUP}")
        expect(page.locator("#fit li")).to_have_text(["Flat or missing: E200"])
        expect(page.locator(".unplaced b")).to_have_text(pins)
        boxes = page.locator(".sites .disc").evaluate_all(
            "(all) => all.map((one) => one.getBoundingClientRect()).map(({x, y, width}) => [x, y, width])"
        )
        boxes_px = np.array(boxes)
        assert len(boxes_px) == len(sites)
        assert pdist(boxes_px[:, :2]).min() > 0.95 * boxes_px[:, 2].max() > 22
        expect_legible(page)
        page.close()  # or its next request for a trace would fail


def test_one_who_watches_has_no_controls_and_a_met_goal_finishes_at_one_press(open_page):
    run = study(["Fz", "Cz", "M1", "M2"], ["pitch"], stopping={"goal": "error"})
    with serve(at_step(run, "between"), 0, token="a-token-for-tests") as links:
        page = open_page(links.view, (1024, 700))
        frames = []
        page.on("websocket", lambda socket: socket.on("framereceived", lambda text: frames.append(text)))
        page.reload()
        while not any('"type":"pulse"' in text for text in frames):
            page.wait_for_timeout(50)
        expect(page.locator("#runs")).to_be_hidden()
        assert "p01" not in "".join(frames) + httpx.get(f"{links.view}/api/state").text
        assert "p01" in httpx.get(f"{links.control}/api/state").text
        controls = page.locator(":is(#study, #finishing) :is(button, a, [type=text]):visible")
        expect(controls).to_have_count(0)
        at_step(run.advance(2), "fitting")
        expect(page.locator(".sites .disc")).to_have_count(4)
        expect(controls).to_have_count(0)
        run.desk["can_finish"] = True
        at_step(run, "recording").advance(50)
        expect(with_plots(page).locator("#stop")).to_be_visible()
        expect(controls).to_have_count(0)

        page.goto(links.control)
        with page.expect_response("**/api/control"):
            button(with_plots(page), "Finish").dblclick()
        run.desk["is_saving"] = True
        expect(button(page, "Saving…")).to_be_disabled()
        assert run.commands == [("finish", {})]


def test_a_day_that_ends_between_two_people_is_no_fault(open_page):
    with serve(at_step(study(["Fz", "Cz"], ["pitch"]), "between"), 0) as links:
        page = open_page(links.control)
        expect(page.get_by_role("link", name="Open report")).to_be_visible()
    expect(page.locator("#runs .folder")).to_have_text(f"mmnlive has closed. The runs are in {MARKUP}")
    expect(page.locator("#phase")).to_have_text("Closed")
    expect(page.locator("#study :is(a, button:enabled):visible")).to_have_count(0)


def test_the_form_keeps_the_focus_through_a_slow_double_click_and_a_busy_server(open_page):
    run = study(["Fz"], ["pitch"])
    with serve(at_step(run, "saved"), 0) as links:
        page = open_page(links.control)
        button(page, "Next participant").click()
        at_step(run, "between")
        field = page.locator("#enrolment [name=id]")
        expect(field).to_be_focused()
        page.mouse.down(click_count=2)
        page.mouse.up(click_count=2)
        with run.lock:
            expect(button(page, "Fit the cap")).to_be_disabled()
            page.keyboard.type("p02")
        expect(field).to_have_value("p02")


def test_the_first_view_shows_no_mean_of_a_few_trials_and_says_what_no_mmn_rules_out(open_page):
    run = study(["Fz"], ["pitch"]).advance(5)
    with serve(run, 0) as links:
        page = with_plots(open_page(links.control))
        expect(page.locator(".mean-interval")).to_have_text("Too few trials")
        expect(page.locator(".mean")).to_have_text("–")
        state = run.advance(40).state()
        run.state = lambda channel=None: copy.deepcopy(state)
        pitch = state["conditions"]["pitch"]  # its interval is far from zero
        pitch |= {"verdict": "undecided", "sign": None}
        pitch["denoised"]["peak"]["on_edge"] = True
        run.notify()
        expect(page.locator(".mean-interval")).to_contain_text("the verdict also weighs the shape")
        expect(page.locator(".peak-time")).to_contain_text("(edge)")
        pitch["verdict"] = "absent"
        run.notify()
        expect(page.locator(".mean")).to_contain_text("−")
        expect(page.locator(".peak-time")).to_contain_text("peak is ruled out; this is smaller, or chance")
