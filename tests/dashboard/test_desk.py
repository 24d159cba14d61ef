"""The operator's controls in a real Chromium: what they show, and what they send."""

import pytest
from playwright.sync_api import expect

from dashboard.server import serve
from tests.browser import assert_accessible, with_plots
from tests.dashboard.stepped_run import SteppedRun, study
from tests.dashboard.test_page import expect_one_screen

MARKUP = "<img src=x onerror=alert(1)><a href=y>&amp;"
SOUND = {
    "state": "ready",
    "played": 0,
    "planned": 1230,
    "level_db_spl": None,
    "calibrated": False,
    "underruns": 0,
    "device": MARKUP,
    "message": "",
}
RECORDING = {"path": f"/a/long/way/down/{MARKUP}/recording.xdf", "bytes": 12_345_678, "alarm": None}


def stream(uid, name, is_eeg, in_use=False):
    return {
        "uid": uid,
        "name": name,
        "type": "EEG" if is_eeg else "Markers",
        "hostname": "booth",
        "channel_count": 32 if is_eeg else 1,
        "sample_rate": 500.0 if is_eeg else 0.0,
        "is_text": not is_eeg,
        "can_be_eeg": is_eeg,
        "in_use": in_use,
    }


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def press(page, name):
    with page.expect_response("**/api/control"):
        button(page, name).click()


@pytest.fixture
def run():
    return study(["Fz", "Cz"], ["pitch", "gap"], stray_marker=MARKUP)


def test_the_sound_is_started_paused_and_silenced_before_a_stop_is_confirmed(open_page, run):
    run.desk["sound"] = SOUND
    with serve(run.advance(2), 0, token="a-token-for-tests") as links:
        page = with_plots(open_page(links.control))
        expect(page.locator("#level")).to_have_text("uncalibrated")
        expect(button(page, "Pause")).to_be_disabled()
        for name, state in [("Start", "playing"), ("Pause", "paused"), ("Resume", "playing")]:
            press(page, name)
            run.desk["sound"] = SOUND | {"state": state, "calibrated": True, "level_db_spl": 65.0}
            expect(page.locator("#sound-state")).to_have_text(state.title())
        expect(page.locator("#level")).to_have_text("65 dB SPL")
        press(page, "Stop")
        assert [action for action, _ in run.commands] == ["start", "pause", "resume", "pause"]
        press(page, "Stop for good")
        assert run.commands[-1] == ("stop", {})
    expect(page.locator("#sound-state")).to_have_text("Sound unknown")


def test_two_amplifiers_raise_a_question_whose_answer_outlasts_a_change_in_the_list(open_page, run):
    streams = [stream("a", "amp", True), stream("b", MARKUP, True), stream("m", "sounds", False)]
    run.desk |= {"asks": "eeg", "streams": streams}
    with serve(run, 0) as links:
        page = open_page(links.control)
        expect(button(page, "Use these")).to_be_disabled()
        page.get_by_role("radio", name=MARKUP).check()
        page.get_by_role("checkbox", name="sounds").check()
        run.desk["streams"] = [stream("c", "newcomer", True), stream("k", "keys", False), *streams]
        expect(page.get_by_role("radio")).to_have_count(3)
        expect(page.get_by_role("radio", name=MARKUP)).to_be_checked()
        press(page, "Use these")
        assert run.commands == [("choose", {"eeg": "b", "markers": ["m"]})]
        expect(page.locator("#streams")).to_be_hidden()
        booths = [stream(uid, f"booth {uid}", False) | {"in_use": True} for uid in "12"]
        run.desk |= {"asks": "markers", "streams": [streams[1] | {"in_use": True}, *booths]}
        expect(page.locator("#marker-hint")).to_contain_text("tick only")
        page.get_by_role("checkbox", name="booth 2").uncheck()
        press(page, "Use these")
        assert run.commands[-1] == ("choose", {"markers": ["1"]})


def test_codes_are_given_conditions_while_more_arrive(open_page, run):
    with serve(run.advance(2), 0) as links:
        page = with_plots(open_page(links.control))
        button(page, "Marker codes").click()
        rows = page.locator("#conditions tbody tr")
        expect(rows.locator(".count")).to_have_text(["1×", "1×", "1×", "not yet"])
        codes = [field.input_value() for field in rows.locator(".code").all()]
        rows.nth(codes.index(MARKUP)).locator(".condition").fill("__proto__")
        rows.nth(codes.index("1")).locator(".condition").fill("Standard ")
        button(page, "Ignore codes not seen").click()
        button(page, "Add a code").click()
        page.keyboard.type("7")
        page.keyboard.press("Tab")
        page.keyboard.type("pitch")
        run.advance(1)
        expect(rows.nth(3).locator(".count")).to_have_text("1×")
        press(page, "Apply")
        conditions = {"standard": [1], "pitch": [2, 7], "__proto__": [MARKUP]}
        assert run.commands == [("conditions", {"conditions": conditions})]

        expect(page.locator("#conditions")).to_be_hidden()
        run.desk["can_set_conditions"] = False
        button(page, "Marker codes").click()
        expect(button(page, "Apply")).to_be_disabled()


def test_a_labs_codes_start_from_a_clean_table_that_no_slip_applies_or_loses(open_page):
    run = SteppedRun()
    run.desk["codes"] = "unknown"
    rows = [("11", 4, "frequency"), ("12", 3, "frequency"), ("10", 30, None), ("1", 0, "standard")]
    rows += [("51", 0, "gap")]
    codes = [{"key": code, "code": code, "count": count, "condition": name} for code, count, name in rows]
    with serve(run.advance(2), 0) as links:
        page = with_plots(open_page(links.control))
        page.route("**/api/codes", lambda route: route.fulfill(json=codes))
        button(page, "Marker codes").click()
        names = page.locator("#conditions .condition")
        expect(names).to_have_count(3)
        assert [one.input_value() for one in names.all()] == ["", "", "standard"]
        names.first.click()
        page.keyboard.type("high\nlow\n")
        page.mouse.click(2, 2)
        expect(page.locator("#conditions")).to_be_hidden()
        assert not run.commands
        button(page, "Marker codes").click()
        assert_accessible(page)
        press(page, "Apply")
        assert run.commands == [("conditions", {"conditions": {"high": [11], "low": [12], "standard": [10]}})]


def test_a_break_is_continued_and_a_double_click_acts_once(open_page, run):
    sound = run.desk["sound"] = SOUND | {"waits_at_breaks": False, "is_waiting": False}
    with serve(run.advance(2), 0) as links:
        page = with_plots(open_page(links.control, (1024, 768)))
        expect(button(page, "Continue")).to_be_disabled()
        with page.expect_response("**/api/control"):
            button(page, "Start").dblclick()
        with page.expect_response("**/api/control"):
            page.get_by_role("switch", name="Wait at breaks").check()
        run.desk["sound"] = sound | {"state": "paused", "waits_at_breaks": True, "is_waiting": True}
        expect(page.locator("#sound-state")).to_have_text("Break")
        expect_one_screen(page)
        press(page, "Continue")
        assert run.commands == [("start", {}), ("wait_at_breaks", {"on": True}), ("resume", {})]
        button(page, "Stop").dblclick()
        expect(button(page, "Stop for good")).to_be_visible()
        assert ("stop", {}) not in run.commands


def test_a_refused_note_is_explained_and_kept(chromium, run):
    with serve(run, 0) as links, chromium.new_page() as page:  # open_page takes a 400 for a fault
        page.goto(links.control)
        button(page, "Notes").click()
        page.keyboard.type(MARKUP)
        run.refusal = f"No room for {MARKUP}."
        press(page, "Add")
        expect(page.locator("#notes .refusal")).to_have_text(f"Not done. {run.refusal}")
        run.refusal = None
        press(page, "Add")
        assert run.commands == [("note", {"text": MARKUP})]
        expect(page.locator("#note")).to_have_value("")
        expect(page.locator("#notes .refusal")).to_be_hidden()


def test_an_alarm_fits_the_screen_and_moves_no_button(open_page):
    run = SteppedRun().advance(20)
    run.desk |= {"sound": SOUND, "recording": RECORDING, "streams": [stream("a", "amp", True, True)]}
    with serve(run, 0) as links:
        page = open_page(links.control, has_touch=True)
        expect(page.locator("#recording b")).to_have_text("Recording · 12.3 MB")
        place = button(page, "Pause").bounding_box()
        run.desk |= {"alarms": [MARKUP], "recording": RECORDING | {"alarm": "The disk is full."}}
        expect(page.locator("#alarms li")).to_have_text([MARKUP, "The disk is full."])
        expect(page.locator("#recording b")).to_contain_text("Recording failed")
        expect(page).to_have_title("⚠ ALARM · Live · mmnlive")
        assert button(page, "Pause").bounding_box() == place
        for width, height in [(1366, 768), (1024, 768), (768, 1024)]:
            page.set_viewport_size({"width": width, "height": height})
            expect_one_screen(page)
        expect(page.locator("img[src=x], a")).to_have_count(0)
        run.desk |= {"alarms": [], "recording": RECORDING}
        expect(page.locator("#alarms")).to_be_hidden()


def test_a_viewer_sees_the_run_and_no_controls(open_page, run):
    run.desk |= {
        "sound": SOUND,
        "asks": "eeg",
        "streams": [stream("a", "amp", True), stream("b", "amp", True)],
        "notes": [{"elapsed_s": 61.5, "text": MARKUP}],
    }
    with serve(run, 0, token="a-token-for-tests") as links:
        page = open_page(links.view)
        expect(page.locator("#level")).to_have_text("uncalibrated")
        expect(page.locator("#desk button:visible")).to_have_text(["Notes (1)"])
        button(page, "Notes (1)").click()
        expect(page.locator("#notes td")).to_have_text(["1:01", MARKUP])
        expect(page.locator("form:visible")).to_have_count(0)


@pytest.mark.parametrize("size", [(1366, 768), (1024, 768), (768, 1024)])
def test_the_first_eeg_and_its_forecast_move_no_button(open_page, size):
    run = SteppedRun()
    run.desk["sound"] = SOUND
    with serve(run, 0) as links:
        page = open_page(links.control, size)
        expect(page.locator("#sound-state")).to_have_text("Sound ready")
        place = button(page, "Pause").bounding_box()
        run.advance(20)
        expect(page.locator("#forecast")).to_be_visible()
        assert button(page, "Pause").bounding_box() == place
        expect_one_screen(page)


def test_a_run_with_comparisons_and_windows_is_shown_and_keeps_its_codes(open_page):
    run = study(["Fz", "Cz"], ["da"], analysis={"windows": {"p3a": [250, 350]}})
    conditions = {"da_often": [1], "da": [2], "ba_often": [3], "ba": [4]}
    comparisons = {"da": "da_often", "ba": "ba_often"}
    run.settings = run.settings.model_copy(update={"conditions": conditions, "comparisons": comparisons})
    with serve(run.advance(30), 0) as links:
        page = with_plots(open_page(links.control))
        page.locator("#detailed[aria-pressed=false]").evaluate_all("all => all.forEach(one => one.click())")
        expect(page.locator(".against")).to_have_text(["Compared with da_often", "Compared with ba_often"])
        measured, waiting = page.locator(".windows small").all()
        peak = run.state()["conditions"]["da"]["windows"]["p3a"]["peak"]
        expect(measured).to_be_visible()
        expect(measured).to_contain_text(f"µV at {peak['latency_ms']:.0f} ms")
        expect(waiting).to_have_text("p3a (250 to 350 ms): too few trials yet")
        button(page, "Marker codes").click()
        expect(page.locator("#conditions tbody tr")).to_have_count(4)
        button(page, "Ignore codes not seen").click()
        press(page, "Apply")
        assert run.commands == [("conditions", {"conditions": conditions})]
