"""The page in a real Chromium. Any console error or outside request fails a test: see tests/browser.py."""

import re
from urllib.parse import urlsplit

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.interpolate import RBFInterpolator

from dashboard.server import serve
from mmnlive.results import verdict_lines
from tests.browser import with_plots
from tests.dashboard.stepped_run import SteppedRun, study

PLOT = "document.querySelector('.deviant-panel .plot')"


def as_shown(uv):
    return "0.0" if abs(uv) < 0.05 else f"{uv:+.1f}".replace("-", "−")


def with_details(page):
    page.click("#detailed")
    return page


def expect_numbers(page, state, method):
    deviants = [result for name, result in state["conditions"].items() if name != "standard"]
    peaks = [result["peaks"][method] for result in deviants]
    expect(page.locator(".kept")).to_have_text([str(result["accepted"]) for result in deviants])
    expect(page.locator(".rejected")).to_have_text([str(result["rejected"]) for result in deviants])
    expect(page.locator(".snr")).to_have_text([f"{result['snr']:.1f}" for result in deviants])
    expect(page.locator(".latency")).to_have_text([str(int(peak["latency_ms"] + 0.5)) for peak in peaks])
    for text, peak in zip(page.locator(".amplitude").all_inner_texts(), peaks, strict=True):
        last_digit_uv = 0.1 if "." in text else 1
        assert float(text.replace("−", "-")) == pytest.approx(peak["amplitude_uv"], abs=last_digit_uv / 2)


def expect_one_screen(page):
    """Only Details may scroll, below the notices. It waits for the plots, as `with_plots` does."""
    page.wait_for_function(
        """() => [document.documentElement, document.querySelector('#deviants'),
                  ...document.querySelectorAll('.card, .peak, .panel-grid .verdict, header')]
             .every((box) => box.scrollWidth <= box.clientWidth + 1)
           && document.documentElement.scrollHeight <= innerHeight
           && [...document.querySelectorAll('main, body:not(.detailed) .card')]
             .every((card) => card.getBoundingClientRect().bottom <= innerHeight)
           && [...document.querySelectorAll('.plot')].filter((plot) => plot.checkVisibility())
             .every((plot) => plot.clientHeight > 60 && plot.layout?.width === plot.clientWidth)"""
    )


def test_a_simulated_run_from_waiting_to_finished(open_page):
    run = SteppedRun()
    with serve(run, 0) as (url, *_):
        page = open_page(url)
        expect(page.locator("#banner")).to_have_text(run.message)
        expect(page.locator("#phase")).to_have_text("Waiting")
        expect(page.locator(".amplitude")).to_have_text(["–"] * 5)
        expect(page.locator("#simulated")).to_be_hidden()

        run.advance(40)
        expect(page.locator("#phase")).to_have_text("Live")
        expect(page.locator("#simulated")).to_be_visible()
        expect(page.locator("#banner")).to_be_hidden()
        expect(page.locator("#electrodes li")).to_have_count(len(run.state()["channels"]))
        expect_numbers(with_details(page), run.state(), "swt_bs")

        page.wait_for_function(f"() => {PLOT}.data?.length === 8")
        drawn = {trace["name"]: trace for trace in page.evaluate(f"{PLOT}.data")}
        state = run.state()
        result = state["conditions"]["frequency"]
        denoised = result["denoised"]
        mean, low, high = map(as_shown, [denoised["mean_amplitude_uv"], *denoised["interval_uv"]])
        expect(page.locator("footer .denoised").first).to_have_text(
            f"Denoised mean {mean} µV ({low} to {high})"
        )
        expect(page.locator("#legend-denoised")).to_be_visible()
        for name, wave in {
            "standard": state["conditions"]["standard"]["average_uv"],
            "deviant": result["average_uv"],
            "difference": result["difference_uv"],
            "denoised": denoised["difference_uv"],
            "upper": np.add(denoised["difference_uv"], denoised["band_uv"]),
            "lower": np.subtract(denoised["difference_uv"], denoised["band_uv"]),
            "estimate": result["waves_uv"]["swt_bs"],
            "peak": result["waves_uv"]["swt_bs"],
        }.items():
            expected = np.interp(drawn[name]["x"], state["times_ms"], wave)
            assert drawn[name]["y"] == pytest.approx(expected, abs=0.01), name

        page.click("#detailed")
        for width, height in [(1920, 1080), (1024, 768), (768, 1024), (1366, 768)]:
            page.set_viewport_size({"width": width, "height": height})
            expect_one_screen(page)

        for run.phase, run.message in [("stalled", "No EEG for 5 s."), ("finished", "The file has ended.")]:
            expect(page.locator("#phase")).to_have_text(run.phase.title())
            expect(page.locator("#banner")).to_have_text(run.message)


def test_another_methods_wave_is_drawn_once_chosen_and_keeps_up(open_page):
    run = study(["Fz", "Cz"], ["pitch", "gap"]).advance(10)
    with serve(run, 0) as (url, *_):
        page = with_details(open_page(url))
        page.wait_for_function(f"() => {PLOT}?.data?.length >= 7")
        page.select_option("#method", "df")
        for _ in range(2):
            page.wait_for_function(
                f"(wave) => {PLOT}.data.find((one) => one.name === 'estimate')"
                "?.y.every((uv, at) => Math.abs(uv - wave[at]) < 0.001)",
                arg=run.state()["conditions"]["pitch"]["waves_uv"]["df"],
            )
            run.advance(10)


def test_a_wave_that_a_lost_server_never_sent_is_named_as_missing(open_page):
    with serve(study(["Fz", "Cz"], ["pitch", "gap"]).advance(10), 0) as (url, *_):
        page = with_details(with_plots(open_page(url)))
        expect(page.locator("#phase")).to_have_text("Live")
    page.select_option("#method", "df")
    expect(page.locator(".basis-note")).to_have_text(["Wave not received"] * 2)
    expect(page.locator(".basis-note").first).to_be_visible()


def test_verdicts_grow_until_the_page_says_stop_and_explain_themselves_to_a_finger(open_page):
    stopping = {"smallest_effect_uv": 1.5, "target_snr": 4}
    run = study(["Fz", "Cz", "Pz"], ["pitch", "gap"], flat=["Pz"], stopping=stopping)
    with serve(run.advance(8), 0) as (url, *_):
        page = with_details(open_page(url, has_touch=True))
        badges = page.locator(".deviant-panel .verdict")
        expect(badges).to_have_text(["Not yet clear"] * 2)
        expect(page.locator("#stop")).to_be_hidden()
        expect(page).to_have_title("Live · mmnlive")

        while (evidence := run.state()["conditions"]["pitch"]["evidence"])["present"] < 2:
            run.advance(1)
        expect(page.locator(".kept").first).to_have_text(str(run.state()["conditions"]["pitch"]["accepted"]))
        part = page.locator(".toward-present").first.evaluate(
            "(bar) => 2 * bar.offsetWidth / bar.parentElement.clientWidth"
        )
        assert part == pytest.approx(np.log(evidence["present"]) / np.log(20), abs=0.02)

        state = run.advance(58 - run.state()["duration_s"]).state()
        deviants = [state["conditions"][name] for name in ("pitch", "gap")]
        expect(badges).to_have_text(["MMN present"] * 2)
        expect(page.locator(".outlook")).to_have_text(["Done"] * 2)
        low, high = map(as_shown, deviants[0]["amplitude_interval_uv"])
        expect(page.locator(".interval").first).to_have_text(f"Plain interval {low} to {high} µV · early")
        expect(page.locator("#stop li")).to_have_text(["MMN present: pitch, gap"])
        notes = [f"after {one['decided_after']} trials" for one in deviants]
        expect(page.locator(".evidence-note")).to_have_text(notes)
        expect(page).to_have_title("✔ You can stop · Live · mmnlive")
        expect_one_screen(page)

        for target, sheet, words in [
            (badges.first, "#guide", "A peak as large as 1.5 µV is ruled out"),
            (page.locator(".rejected").first, "#rejections", f"pitch{deviants[0]['accepted']}"),
            (page.locator("#electrodes .bad"), "#levels", "Pzflat0.0"),
        ]:
            target.tap()
            expect(page.locator(sheet)).to_be_visible()
            expect(page.locator(sheet)).to_contain_text(words)
            page.locator(sheet).get_by_role("button", name="Close").tap()
            expect(page.locator(sheet)).to_be_hidden()
    expect(page).to_have_title("⚠ ALARM · Server lost · mmnlive")


def test_the_limit_is_no_success_and_offers_to_play_on_until_the_goal_is_met(open_page):
    run = study(["Fz", "Cz"], ["pitch"], stopping={"max_deviants": 2}).advance(4)
    run.desk["limit_notice"] = "The limit is 2."
    with serve(run, 0) as (url, *_):
        page = open_page(url)
        shortfall = run.state()["conditions"]["pitch"]["shortfall"]
        expect(page.locator("#short li")).to_have_text([f"pitch: {shortfall}"])
        expect(page).to_have_title("! Limit reached, goal not met · Live · mmnlive")
        expect(page.locator("#forecast")).to_have_text("Goal not met0 of 1 deviant done")
        expect(page.locator(".outlook")).to_have_text("Goal not met")
        expect(page.locator("#limit")).to_have_text("The limit is 2.")
        expect(page.locator("#stop")).to_be_hidden()
        expect(page.locator("#play-on")).to_be_hidden()
        expect_one_screen(page)

        run.desk["can_play_on"] = True
        with page.expect_response("**/api/control"):
            page.get_by_role("button", name="Play on").click()
        assert run.commands == [("play_on", {})]
        run.desk |= {"can_play_on": False, "is_playing_on": True}
        expect(page.locator("#short strong")).to_have_text("Playing on")

        run.advance(50)
        expect(page).to_have_title("✔ You can stop · Live · mmnlive")
        expect(page.locator("#saving")).to_have_text("The goal was met after the limit")
        expect(page.locator("#short")).to_be_hidden()
        expect(page.locator(".outlook")).to_have_text("Done")


def test_a_deviant_that_is_done_without_a_verdict_is_no_finding_and_says_why(open_page):
    """Its negative response is not the one sought."""
    stopping = {"goal": "error", "allow_absent": False}
    run = study(["Fz", "Cz"], ["pitch"], stopping=stopping, analysis={"polarity": "positive"}).advance(58)
    run.desk |= {"needed_s": 30, "planned_s": 120}
    pitch = run.state()["conditions"]["pitch"]
    with serve(run, 0) as (url, *_):
        page = open_page(url)
        expect(page.locator("#stop li")).to_have_text(["Negative response: pitch"])
        expect(page.locator(".deviant-panel .verdict")).to_have_text("Negative response")
        expect(page.locator(".peak-time")).to_have_text("No latency")
        with_details(page)
        expect(page.locator("#saving")).to_contain_text("1.5 of 2.0 min to spare")
        expect(page.locator(".deviant-panel")).to_have_attribute("data-ending", "open")
        error_uv = pitch["denoised"]["error_uv"]
        expect(page.locator(".precision-note")).to_have_text(f"Fz · error {error_uv:.2f}, goal 1.50 µV")
        expect(page.locator(".explanation")).to_have_text(pitch["explanation"])
        expect_one_screen(page)
        page.locator(".explanation").click()
        expect(page.locator("#explanations")).to_have_text(f"pitch: {pitch['explanation']}")
        expect(page.locator("#guide-goal")).to_contain_text("error of its denoised mean")


def test_a_verdict_without_a_target_does_not_pass_for_a_measurement(open_page):
    run = study(["Fz", "Cz"], ["pitch"], stopping={"target_snr": 0}).advance(58)
    with serve(run, 0) as (url, *_):
        page = open_page(url)
        expect(page.locator("#stop li")).to_have_text(["MMN present: pitch"])
        expect(page.locator("#stop")).not_to_contain_text(re.compile("measured|precise", re.IGNORECASE))
        expect(page.locator(".outlook")).to_have_text("Done")
        expect_one_screen(page)
    assert "with no target" in verdict_lines(run.state())[0]


def test_choices_change_the_view_survive_a_reload_and_leave_the_analysis_alone(open_page):
    run = study(["Fz", "Cz"], ["pitch", "gap"]).advance(20)
    with serve(run, 0) as (url, *_):
        before = httpx.get(f"{url}/api/state").json()
        page = with_details(open_page(url, size=(1024, 768), has_touch=True))
        expect_numbers(page, before, "swt_bs")
        page.wait_for_function(f"() => {PLOT}.layout?.yaxis.range[1] > 0")

        page.locator("#channel").select_option("Cz")
        page.locator("#method").select_option("dw")
        page.get_by_role("button", name="Negative up").tap()
        page.get_by_role("button", name="Dark").tap()

        def expect_choices():
            expect(page.locator("#other-channel")).to_contain_text("Viewing Cz")
            expect(page.locator("html")).to_have_attribute("data-theme", "dark")
            expect_numbers(page, run.state("Cz"), "dw")
            page.wait_for_function(f"() => {PLOT}.layout?.yaxis.range[1] < 0")

        expect_choices()
        expect(page.locator(".denoised-mean")).to_have_text(["Denoised only at Fz"] * 2)
        expect(page.locator(".peak-source")).to_have_text(["Peak and trials at Cz"] * 2)
        expect(page.locator(".precision-note")).to_contain_text(["Fz · "] * 2)
        expect(page.locator(".mean-source")).to_have_text(["Plain mean at Cz"] * 2)
        expect(page.locator("#legend-plain")).to_have_text("Plain difference, 95% band", use_inner_text=True)
        page.reload()
        expect_choices()
        assert httpx.get(f"{url}/api/state").json() == before

        page.get_by_role("button", name="Back to Fz").tap()
        expect(page.locator("#other-channel")).to_be_hidden()
        expect_numbers(page, before, "dw")


def test_a_silent_or_stopped_server_is_announced_and_found_again(open_page):
    run = study(["Fz"], ["pitch"]).advance(10)
    with serve(run, 0) as (url, *_):
        page = open_page(url)
        expect(page.locator("#phase")).to_have_text("Live")
        with run.lock:
            expect(page.locator("#phase")).to_have_text("Server lost")
        expect(page.locator("#phase")).to_have_text("Live")
    expect(page.locator("#banner")).to_contain_text("This page is not live")

    with serve(study(["Cz", "Pz"], ["gap", "loud"]).advance(10), urlsplit(url).port):
        expect(page.locator("#phase")).to_have_text("Live")
        expect(page.locator(".name")).to_have_text(["gap", "loud"])
        expect(page.locator("#eeg-labels li")).to_have_text(["Cz", "Pz"])


def test_a_page_that_was_itself_held_up_does_not_blame_the_server(open_page):
    with serve(study(["Fz"], ["pitch"]).advance(10), 0) as (url, *_):
        page = open_page(url)
        expect_one_screen(page)
        # Several times, since the browser may run either the overdue timer or the waiting messages first.
        phases = page.evaluate(
            """async () => {
                const phases = new Set([document.body.dataset.phase]);
                new MutationObserver(() => phases.add(document.body.dataset.phase))
                    .observe(document.body, { attributeFilter: ["data-phase"] });
                for (let time = 0; time < 4; time++) {
                    for (const end = performance.now() + 3200; performance.now() < end; );
                    await new Promise((done) => setTimeout(done, 300));
                }
                return [...phases];
            }"""
        )
        assert phases == ["live"]


def test_markup_in_any_name_stays_text(open_page):
    markup = "<img src=x onerror=alert(1)><a href=y>&amp;"
    run = study([markup, "Cz"], [markup, "__proto__"], name=markup, stray_marker=markup)
    run.message = markup
    with serve(run, 0) as (url, *_):
        page = with_details(open_page(url))
        expect(page.locator("#banner")).to_have_text(markup)
        run.advance(10)
        expect(page.locator(".name")).to_have_text([markup, "__proto__"])
        for selector in ["#source", "#eeg-labels li", "#electrodes b", "#channel option"]:
            expect(page.locator(selector).first).to_have_text(markup)
        page.locator("#channel").select_option("Cz")
        expect(page.locator("#other-channel button")).to_have_text(f"Back to {markup}")
        expect_numbers(page, run.state("Cz"), "swt_bs")
        expect_one_screen(page)
        expect(page.locator("img[src=x], a")).to_have_count(0)


def test_eight_deviants_and_256_channels_fit_and_their_troubles_are_named(open_page):
    labels = ["Fz", *(f"E{number}" for number in range(255))]
    run = study(labels, [f"deviant {number}" for number in range(8)], peak_ms=255, flat=["E200"]).advance(20)
    with serve(run, 0) as (url, *_):
        page = open_page(url)
        expect(page.locator(".mean-interval")).to_have_text(["Too few trials"] * 8)
        expect(page.locator("#signal")).to_contain_text("Check 1 electrode E200 flat")
        expect_one_screen(page)
        with_details(page).locator("#quality").scroll_into_view_if_needed()
        expect(page.locator(".edge:visible")).to_have_count(8)
        expect(page.locator("#electrodes .bad")).to_have_text("E200 flat")
        expect(page.locator("#electrodes .bad")).to_be_in_viewport()
        expect(page.locator("#scalp-note")).to_contain_text("255 with no position")
        expect(page.locator("#warnings span")).to_have_text(run.state()["warnings"][::-1])
        expect_one_screen(page)


def test_the_scalp_surface_equals_scipys_thin_plate_spline(open_page):
    rng = np.random.default_rng(0)
    sites, values, probes = rng.uniform(-1, 1, (20, 2)), rng.normal(size=20), rng.uniform(-1, 1, (50, 2))
    with serve(SteppedRun(), 0) as (url, *_):
        surface = open_page(url).evaluate(
            """async ([sites, probes]) => {
                const { thinPlate } = await import("/static/panels/spline.js");
                const surface = thinPlate(sites.map(([x, y, value]) => ({ x, y, value })));
                return probes.map(([x, y]) => surface(x, y));
            }""",
            [np.column_stack([sites, values]).tolist(), probes.tolist()],
        )
    assert surface == pytest.approx(RBFInterpolator(sites, values)(probes), abs=0.01)


def test_the_page_keeps_the_screen_awake(open_page):
    with serve(SteppedRun(), 0) as (url, *_):
        page = open_page(url)
        page.add_init_script("navigator.wakeLock.request = async (kind) => { window.lock = kind; }")
        page.reload()
        page.wait_for_function("() => window.lock === 'screen'")


def test_an_electrode_that_failed_shows_its_own_count_and_a_gap_in_the_eeg(open_page):
    run = study(["Fz", "Cz", "Pz"], ["pitch"])
    for second, chunk in enumerate(run.recording.chunks()):
        if second >= 5:
            chunk.samples[:, 2] = np.nan
    with serve(run.advance(30), 0) as (url, *_):
        page = with_details(with_plots(open_page(url)))
        page.locator("#channel").select_option("Pz")
        pitch = run.state("Pz")["conditions"]["pitch"]
        assert pitch["trials"] < 5 < pitch["accepted"]
        expect(page.locator(".kept")).to_have_text(str(pitch["trials"]))
        page.wait_for_function(
            """() => {
                const canvas = document.querySelector("#eeg canvas");
                const { width, height } = canvas;
                const inked = (from, to) => {
                    const context = canvas.getContext("2d");
                    const { data } = context.getImageData(0, from * height, width, (to - from) * height);
                    const drawn = [...data.keys()].filter((at) => at % 4 === 3 && data[at]);
                    return new Set(drawn.map((at) => (at >> 2) % width)).size;
                };
                return inked(0.45, 0.7) > width / 2 && inked(0.75, 1) < width / 10;
            }"""
        )
