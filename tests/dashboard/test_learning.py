"""Training and tests on the operator's page and in the report."""

import math

import pytest
from playwright.sync_api import expect

from dashboard.learning import overview
from dashboard.server import serve
from mmnlive.export.methods_training import thresholds
from mmnlive.export.report import write_report
from mmnlive.training.course import trend_lines, with_trends
from realtime.readout import empty_result
from realtime.settings import EngineSettings
from tests.dashboard.stepped_run import study
from tests.dashboard.test_participant import Stage
from tests.study_days import CODE, behaviour, course_of_days, day_with, history, in_study, trained, training


def showing(**keys):
    run = study(["Fz", "Cz"], ["duration"])
    plain_state = run.state
    run.state = lambda channel=None: plain_state(channel) | keys
    return run, keys


def drawn(page, title, key):
    """What plotly holds for each trace of the chart."""
    plot = page.locator("#charts .card", has_text=title).locator(".plot")
    expect(plot.locator(".scatterlayer .trace").first).to_be_attached()
    return plot.evaluate(f"(plot) => plot.data.map((trace) => trace.{key})")


def expect_one_screen(page):
    page.wait_for_function(
        """() => document.documentElement.scrollHeight <= innerHeight
           && document.documentElement.scrollWidth <= innerWidth
           && [...document.querySelectorAll('#charts .plot')].every((plot) => plot.clientHeight > 80
             && plot.layout?.width === plot.clientWidth && plot.layout.height === plot.clientHeight)"""
    )


def test_a_day_without_a_threshold_keeps_its_place_in_the_learning_curve():
    (feature,) = overview({"training": in_study(training(5))})["features"]
    curve = feature["charts"][2]
    assert curve["x"]["ticks"] == [(0, "03-02"), (1, "03-03"), (2, "This run")]
    series, _, line = curve["series"]
    assert (line["x"], line["y"]) == (
        [0, 1, 2],
        pytest.approx([math.log10(one) for one in (20, 10, 5)], abs=1e-3),
    )
    assert series["x"] == [0, 2]
    for key, expected in (("y", [20, 5]), ("low", [10, 2.5]), ("high", [40, 10])):
        assert [10**place for place in series[key]] == pytest.approx(expected, rel=1e-3)
    assert all(10**place == pytest.approx(float(text)) for place, text in curve["y"]["ticks"])


def ninth_day(**keys):
    """The threshold has fallen from 32 to 2."""
    earlier = course_of_days([32 * 0.5 ** (day / 2) for day in range(8)], [0.3] * 8)
    return {"sham": False, "features": {"duration": trained(2) | day_with(2)}, "history": earlier} | keys


def test_a_curve_that_mixes_two_definitions_says_so_everywhere():
    summary = ninth_day()
    summary["history"][0]["summary"] = training(1)  # as the release stored it
    (feature,) = overview({"training": summary})["features"]
    points = {series["label"]: series["x"] for series in feature["charts"][2]["series"]}
    assert points["Other definition"] == [0]
    assert points["Threshold"] == points["Trend, 95% band"] == list(range(1, 9))
    trend = with_trends(summary)["features"]["duration"]["trend"]
    assert (trend["verdict"], trend["per_day"]["factor"]) == ("improved", pytest.approx(0.5**0.5))
    for words in (feature["trend"], trend["message"], *trend_lines(summary)):
        assert "mixes two definitions" in words


def test_sham_among_real_days_is_pointed_out_unless_the_operator_is_blind():
    assert "sham runs are mixed" in trend_lines(ninth_day(sham=True))[0]
    sham, real = (ninth_day(sham=arm, blind=True) for arm in (True, False))
    assert overview({"training": sham}) == overview({"training": real})
    assert trend_lines(sham) == trend_lines(real)


def test_a_blind_report_has_none_of_the_levels_played(tmp_path):
    result = empty_result(EngineSettings()).to_dict() | {"training": ninth_day(blind=True)}
    report = write_report(result, tmp_path)[0].read_text("utf-8")
    assert "Learning curve" in report
    assert [words for words in ("Level track", "MMN by level", "largest size") if words in report] == []


def test_the_methods_count_the_largest_deviants_since_an_older_recording_may_have_few():
    feature = trained(2) | day_with(2) | {"track": {"time_s": [0, 1, 2, 3], "level": [75, 9, 4, 9]}}
    sentences = thresholds({"training": {"features": {"duration": feature}}})
    assert "Of the 4 duration deviants, 1 had the largest size." in sentences


def test_a_first_day_says_what_it_can_tell_apart_only_when_it_has_ended():
    for phase, is_said in (("live", False), ("finished", True)):
        (feature,) = overview({"training": training(5), "run": {"phase": phase}})["features"]
        assert ("Two days like it" in feature["trend"]) == is_said


def test_a_run_joins_the_trend_only_when_it_has_ended():
    for phase, words in (("live", "over 8 training days"), ("finished", "over 9 training days")):
        assert words in overview({"training": ninth_day(), "run": {"phase": phase}})["features"][0]["trend"]


def test_a_long_track_is_thinned_without_losing_the_easy_levels():
    track = {"time_s": list(range(1200)), "level": [100, 10, 10] * 400}
    summary = {"features": {"gap": trained(10) | {"track": track}}}
    heights = overview({"training": summary})["features"][0]["charts"][0]["series"][0]["y"]
    assert len(heights) < 420
    assert heights.count(2) / len(heights) == pytest.approx(1 / 3, abs=0.03)


def test_the_present_test_counts_once_and_a_broken_off_one_displaces_none():
    def entry(run_id, summary):
        return {"run_id": run_id, "kind": "discrimination", "date": "2026-03-09", "summary": summary}

    first, *trainings = history()
    runs = [first, entry("broken", behaviour(30) | {"limen": None}), *trainings, entry("now", behaviour(60))]
    (feature,) = overview({"discrimination": behaviour(20) | {"history": runs, "run_id": "now"}})["features"]
    assert [test["label"] for test in feature["tests"]] == ["Before training", "After training (this test)"]
    limens_ms = [float(test["limen"]["value"].removesuffix(" ms")) for test in feature["tests"]]
    assert limens_ms == pytest.approx([40, 20], rel=0.1)


@pytest.mark.parametrize("size", [(1366, 768), (1024, 768), (768, 1024)])
def test_the_operator_follows_a_training(open_page, size):
    run, keys = showing(training=in_study({"sham": True, "features": {}}))
    with serve(run, 0, token="a-token-for-tests", participant=Stage({"kind": "wait"})) as links:
        page = open_page(links.control, size)
        expect(page.locator("#participant")).to_have_text(f"Participant {CODE}")
        expect(page.locator("#sham")).to_be_visible()
        expect(page.locator("#stage a")).to_have_attribute("href", f"{links.participant}/")

        keys["training"] = in_study(training(5, gap=trained(None, "ms")))
        run.advance(10)
        expect(page.locator("#thresholds .value")).to_have_text(["5.00 %", "No threshold"])
        expect(page.locator("#thresholds .span")).to_have_text(["90% interval 2.50 to 10.0 %", ""])
        expect(page.locator("#tests tbody")).to_contain_text("Before training")
        expect(page.locator("#learning-message")).to_contain_text("compared once, can tell apart only")
        assert drawn(page, "MMN by level", "y")[0] == [-0.5, -2, -3]
        assert drawn(page, "Level track", "y")[-1] == pytest.approx([math.log10(5)] * 2, abs=1e-3)
        expect_one_screen(page)

        page.locator("#thresholds button").last.click()
        expect(page.locator("#learning-message")).to_have_text("No measurable response.")
        expect(page.locator("#charts .card")).to_have_count(3)
        expect_one_screen(page)
        page.get_by_role("button", name="Waves").click()
        expect(page.locator("#deviants .scatterlayer .trace").first).to_be_attached()
        expect(page.locator("#learning")).to_be_hidden()


def test_a_test_without_eeg_is_shown_beside_the_neural_threshold(open_page):
    run, _ = showing(discrimination=in_study(behaviour(20)) | {"history": history()[:2]})
    run.phase, run.message = "live", "Running without EEG."
    with serve(run, 0) as links:
        page = open_page(links.view)
        expect(page.locator("#tests td:first-child b")).to_have_text(
            ["Before training", "After training (this test)"]
        )
        expect(page.locator("#thresholds .value")).to_have_text("20.0 %")
        assert drawn(page, "Psychometric function", "y")[3] == [5 * yes for yes in behaviour(20)["yes"]]
        expect(page.locator("#context")).to_be_hidden()
        expect(page.locator("#open-stage")).to_be_hidden()
        expect_one_screen(page)


def test_the_report_draws_each_point_at_its_tick(open_page, tmp_path):
    result = empty_result(EngineSettings()).to_dict() | {"training": in_study(training(5, sham=True))}
    page = open_page(write_report(result, tmp_path)[0].as_uri())
    expect(page.locator("h1")).to_have_text(f"Training report: {CODE}")
    section = page.locator("#learning-duration")
    for words in (
        "Sham run",
        "5.00 % (90% credible interval 2.50 to 10.0 %)",
        "Before training",
        "No threshold",
        "over 3 training days the threshold changed by ×0.25",
    ):
        expect(section).to_contain_text(words)
    expect(section.locator("figure")).to_have_count(4)
    curve = section.get_by_role("img", name="Learning curve")
    for mark, tick in zip(curve.locator(".mark").all(), ("20", "5"), strict=True):
        height = curve.locator("text.y").get_by_text(tick, exact=True).get_attribute("y")
        assert f" {height}m" in mark.get_attribute("d")
