"""The second view, and the panels under a method that lags, fails or is not in µV."""

import numpy as np
import pytest
from playwright.sync_api import expect

from dashboard.server import serve
from realtime.settings import EngineSettings
from tests.dashboard.stepped_run import study
from tests.dashboard.test_page import PLOT, expect_one_screen, with_details

ODD = '<b id="mine">a&b=#1</b>'
DARKEST_COLUMN = """(canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, 1);
    const reds = data.filter((_, at) => at % 4 === 0);
    return reds.indexOf(Math.min(...reds));
}"""


def study_with(**analysis):
    run = study(["Fz", "Cz", "Pz"], ["pitch", ODD], stopping={"target_snr": 4})
    tables = run.settings.model_dump(mode="json")
    run.settings = EngineSettings(**tables | {"analysis": tables["analysis"] | analysis})
    return run


def test_the_view_shows_the_measures_and_asks_only_while_open(open_page):
    level = {"name": ODD, "code": 2, "span_ms": [-1000, 1000]}
    run = study_with(methods=["odf"], rhythms=True, rhythm_levels=[level])
    with serve(run.advance(30), 0) as (url, *_):
        page, asked = open_page(url), []
        page.on("request", lambda request: "/api/" in request.url and asked.append(request.url))
        expect_one_screen(page)
        state = run.advance(25).state()
        expect(page.locator(".kept").first).to_have_text(str(state["conditions"]["pitch"]["accepted"]))
        assert asked == []

        page.click("#open-compare")
        page.select_option("#compare-deviant", ODD)
        insight = run.insight(ODD)
        sars = [f"{insight['methods'][method]['sar_db']:.1f}" for method in state["methods"]]
        expect(page.locator(".sar")).to_have_text(sars)
        expect(page.locator("#method-table .title")).to_have_text(list(state["method_titles"].values()))
        drawn = "document.querySelector('.level6 .plot').data?.[2].y"
        wanted = insight["level6"]["wld_rb"]["difference"]
        page.wait_for_function(f"(wanted) => String({drawn}) === String(wanted)", arg=wanted)
        column = page.locator("#trial-image canvas").evaluate(DARKEST_COLUMN)
        assert insight["image"]["times_ms"][column] == pytest.approx(160, abs=40)
        page.uncheck("#method-table input[value=df]")
        page.wait_for_function("() => document.querySelector('#overlay .plot').data?.length === 6")

        run.desk["alarms"] = ["The disk is full."]
        for part in ("#alarms", "#stop"):
            expect(page.locator(part)).to_be_in_viewport()
        run.desk["alarms"] = []

        page.click("#tabs [value=rhythms]")
        cell = run.rhythms()["levels"][ODD]["electrodes"]["Fz"]
        expect(page.locator("#by-level td").first).to_have_text(ODD)
        *shares, entropy, windows = map(float, page.locator("#by-level td").all_inner_texts()[1:])
        assert shares == pytest.approx([100 * share for share in cell["energy"].values()], abs=0.51)
        assert (entropy, windows) == pytest.approx((cell["entropy"], cell["windows"]), abs=0.0051)
        assert page.locator("#mine").count() == 0

        page.click("#close-compare")
        expect_one_screen(page)
        asked.clear()
        run.advance(4)
        page.wait_for_timeout(3500)  # longer than the view's rest between requests
        assert asked == []


def test_a_panel_gives_a_slow_methods_trials_or_its_reason(open_page):
    run = study_with(methods=["nmf"]).advance(30)
    state = run.state()
    pitch, other = state["conditions"]["pitch"], state["conditions"][ODD]
    pitch["waves_uv"]["nmf"] = (1000 * np.array(pitch["difference_uv"])).tolist()
    pitch["peaks"]["nmf"] = pitch["peaks"]["dw"] | {"amplitude_uv": None}
    pitch["extractions"]["nmf"] |= {"trials": 9, "reason": None, "is_in_uv": False}
    pitch["extractions"]["nmf"]["details"] = {"caution": "In the noise."}
    other["extractions"]["nmf"] |= {"reason": ODD}
    run.state = lambda channel=None: state
    with serve(run, 0) as (url, *_):
        page = with_details(open_page(url))
        page.select_option("#method", "nmf")
        notes = ["From 9 trials · not in µV · unreliable", "No estimate"]
        expect(page.locator(".basis-note")).to_have_text(notes)
        expect(page.locator(".failure:visible")).to_have_text([ODD])
        expect(page.locator(".amplitude")).to_have_text(["–", "–"])
        expect(page.locator(".latency")).to_have_text([f"{pitch['peaks']['dw']['latency_ms']:.0f}", "–"])
        page.wait_for_function(f"() => {PLOT}.layout")
        assert page.evaluate(f"Math.abs({PLOT}.layout.yaxis.range[0])") < 10
        expect_one_screen(page)
