"""What the operator reads in two seconds: its words, its trouble and its end, and that all is legible."""

import re

from playwright.sync_api import expect

from dashboard.server import serve
from tests.browser import assert_accessible
from tests.dashboard.stepped_run import study
from tests.dashboard.test_desk import RECORDING, SOUND, stream
from tests.dashboard.test_page import PLOT, as_shown, expect_one_screen
from tests.dashboard.test_participant import Stage

SIZES = [(768, 1024), (1024, 700), (1920, 1080), (1366, 768)]
VIEWS = [None, "#detailed", "#open-compare", "#tabs [value=rhythms]"]
LOG = [
    {"code": "a", "severity": "caution", "text": "Markers came late.", "has_ended": False},
    {"code": "b", "severity": "note", "text": "Blinks were corrected.", "has_ended": False},
    {"code": "c", "severity": "alarm", "text": "No EEG came for 5 s.", "has_ended": True},
]
ILLEGIBLE = """() => {
    const texts = (selector) => [...document.querySelectorAll(selector)].filter((one) =>
        one.checkVisibility() && [...one.childNodes].some((node) => node.nodeValue?.trim()));
    const inked = (one) => {
        if (one instanceof SVGElement) return one.getBoundingClientRect();
        const clip = [one, one.parentElement].find((box) => getComputedStyle(box).textOverflow !== "clip");
        if (clip) return clip.getBoundingClientRect();
        const range = document.createRange();
        range.selectNodeContents(one);
        return range.getBoundingClientRect();
    };
    const collisions = (all, slackPx) => all.flatMap((one, at) => all.slice(at + 1).filter((other) => {
        const [a, b] = [inked(one), inked(other)];
        return !one.contains(other) && Math.min(a.right, b.right) > Math.max(a.left, b.left)
            && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > slackPx;
    }).map((other) => `${one.textContent} over ${other.textContent}`));
    return [
        ...texts("body *").filter((one) => parseFloat(getComputedStyle(one).fontSize) < 12)
            .map((one) => `small: ${one.textContent}`),
        ...collisions(texts(".plot [class$=tick] text"), 2),
        ...collisions(texts(":is(header, #desk, #toolbar, .deviant-panel) :not(h1 *, .frame *)"), 5),
    ];
}"""
DRAWN = """() => [...document.querySelectorAll('.plot')]
    .filter((plot) => plot.checkVisibility() && plot.clientHeight > 10)
    .every((plot) => plot.layout?.width === plot.clientWidth && plot.layout.height === plot.clientHeight)"""


def finished_study(deviants):
    """A run that has met its goal. It shows the analysis channel whatever is asked, as after the end."""
    run = study(["Fz", "Cz", "Pz"], deviants, stopping={"goal": "error"} if len(deviants) < 3 else {})
    state = run.advance(58).state() | {"participant": {"id": "P07", "visit": "2"}, "warning_details": LOG}
    run.state = lambda channel=None: state | {"run": run._status()}
    run.desk["block"] = {"number": 2, "count": 3, "is_break": False, "break_left_s": 0, "is_waiting": False}
    return run, state


def test_the_first_view_is_plain_through_a_break_trouble_and_the_end(open_page):
    run, state = finished_study(["pitch"])
    denoised = state["conditions"]["pitch"]["denoised"]
    with serve(run, 0) as (url, *_):
        page = open_page(url)
        expect(page.locator("#signal strong")).to_have_text("Signal good")
        mean, low, high = map(as_shown, [denoised["mean_amplitude_uv"], *denoised["interval_uv"]])
        expect(page.locator(".answer p")).to_have_text(
            [
                f"{mean} µV",
                "Denoised mean at Fz",
                f"95% interval {low} to {high} µV",
                f"Peak at {denoised['peak']['latency_ms']:.0f} ms",
            ]
        )
        expect_one_screen(page)
        wave = page.evaluate(f"{PLOT}.data.find((one) => one.name === 'wave').y")
        assert max(abs(a - b) for a, b in zip(wave, denoised["difference_uv"], strict=True)) < 0.01
        words = page.locator("body").inner_text()
        assert not re.search(r"swt_|SNR|Undecided|of 20\b", words)
        for said in ("MMN present", "You can stop", "Participant P07 · visit 2", "Block 2 of 3"):
            assert said in words

        expect(page.locator("#caution")).to_contain_text("Markers came late.")
        page.get_by_role("button", name="Log · 2 cautions").press("Enter")
        expect(page.locator("#warnings b:visible")).to_have_text(["Fault, ended", "Note", "Caution"])
        page.keyboard.press("Escape")
        expect(page.locator("#log")).to_be_hidden()

        run.desk["block"] |= {"is_break": True, "break_left_s": 24.2}
        expect(page.locator("#phase")).to_have_text("Break")
        expect(page.locator("#break")).to_contain_text("starts in 25 s")

        run.phase, run.desk["alarms"] = "stalled", ["No EEG for 5 s."]
        expect(page.locator("#signal strong")).to_have_text("No signal")
        expect(page.locator("#quality-summary")).to_have_text("not measured")
        expect(page).to_have_title("⚠ ALARM · ! Goal met · Stalled · mmnlive")
        expect(page.locator("#saving")).to_have_text("Read the alarm before you rely on this")

        run.phase = "finished"
        run.desk |= {"alarms": [], "saved": "study/P07"}
        expect(page.locator("#phase")).to_have_text("Saved")
        expect(page.locator(":is(#forecast, #break):visible")).to_have_count(0)
        page.click("#detailed")
        page.select_option("#channel", "Pz")
        expect(page.locator("#other-channel")).to_contain_text("Pz is not available")
        expect(page.locator("#channel")).to_have_value("Fz")
    expect(page.locator("#banner")).to_contain_text("the monitor has closed")
    expect(page).to_have_title("✔ Goal met · Saved · mmnlive")
    expect(page.locator("#channel")).to_be_disabled()


def test_every_view_is_legible_at_every_size_and_accessible_in_both_themes(open_page):
    run, _ = finished_study(["frequency", "intensity", "duration", "location", "gap"])
    run.desk |= {"sound": SOUND, "recording": RECORDING, "streams": [stream("a", "amp", True, True)]}
    run.desk["alarms"] = ["FCz is noisy, and every trial is being rejected. Check that electrode."]
    with serve(run, 0, token="a-token-for-tests", participant=Stage({"kind": "wait"})) as links:
        page = open_page(links.control, reduced_motion="reduce")
        expect_one_screen(page)
        for opener in VIEWS:
            if opener:
                page.locator(opener).press("Enter")
            for width, height in SIZES:
                page.set_viewport_size({"width": width, "height": height})
                page.wait_for_function(DRAWN)
                assert page.evaluate(ILLEGIBLE) == [], (opener, width)
            expect(page.locator("#alarms")).to_be_in_viewport(ratio=1)
            for _ in ("one theme", "the other"):
                assert_accessible(page)
                page.locator("#dark").press("Enter")

        page.set_viewport_size({"width": 1024, "height": 700})
        alarms = page.locator("#alarms").bounding_box()
        for sheet in page.locator("body > [popover]").all():
            sheet.evaluate("(sheet) => sheet.showPopover()")
            assert sheet.bounding_box()["y"] >= alarms["y"] + alarms["height"]
            for theme in ("dark", "light"):
                page.evaluate("(theme) => { document.documentElement.dataset.theme = theme; }", theme)
                assert_accessible(page, "#" + sheet.get_attribute("id"))
            sheet.evaluate("(sheet) => sheet.hidePopover()")

        page.goto(f"{links.participant}/")
        for scheme in ("dark", "light"):
            page.emulate_media(color_scheme=scheme)
            assert_accessible(page)
