"""The methods, the coefficients, the rhythms and the limens, in the report and the tables."""

import base64
import copy
import io

import numpy as np
import pytest
from PIL import Image

import mmnlive
from mmnlive.export.figures import rhythm_plots
from mmnlive.export.methods import methods_paragraph
from mmnlive.export.report import write_report
from mmnlive.summary import print_summary
from tests import known_recording as known
from tests.browser import chromium, open_page  # noqa: F401
from tests.mmnlive.export.test_report import MARKUP, read_rows
from tests.study_days import CODE, behaviour, in_study, training


@pytest.fixture(scope="module")
def result():
    """Of three channels and 16 deviants, which are too few for ICA."""
    level = {"name": MARKUP, "code": 11, "span_ms": [-1000, 1000]}
    analysis = {"skip_standards": 0, "methods": ["odf", "ica"], "rhythms": True, "rhythm_levels": [level]}
    config = {"conditions": {"standard": [1], MARKUP: [11]}, "analysis": analysis}
    return mmnlive.analyze(known.make_raw(), config).to_dict()


def test_the_tables_hold_the_results_numbers_and_keep_text_as_text(result, tmp_path):
    write_report(result, tmp_path)
    deviant, insight = result["conditions"][MARKUP], result["insights"][MARKUP]
    row = read_rows(tmp_path / "measures.csv")[1]
    assert float(row["odf_latency_ms"]) == pytest.approx(known.MMN_MS, abs=8)
    assert float(row["odf_sar_db"]) == insight["methods"]["odf"]["sar_db"]
    assert (row["odf_trials"], row["odf_reason"], row["ica_trials"], row["ica_latency_ms"]) == (
        "16",
        "",
        "",
        "",
    )
    assert row["ica_reason"] == deviant["extractions"]["ica"]["reason"]

    rows = [one for one in read_rows(tmp_path / "level6.csv") if one["method"] == "wld_bs"]
    assert [float(one["difference"]) for one in rows] == insight["level6"]["wld_bs"]["difference"]
    assert {one["condition"] for one in rows} == {f"'{MARKUP}"}

    cells = {(one["level"], one["site"]): one for one in read_rows(tmp_path / "rhythms.csv")}
    rhythms = result["rhythms"]
    assert float(cells["", "central"]["entropy"]) == rhythms["regions"]["central"]["entropy"]
    theta = rhythms["levels"][MARKUP]["electrodes"]["Pz"]["energy"]["theta"]
    assert float(cells[f"'{MARKUP}", "Pz"]["theta"]) == theta


def test_the_rhythms_trace_breaks_where_no_window_was_clean():
    values = [0.1, None, 0.3, 0.4, None]
    trace = {"time_s": [0, 60, 120, 180, 240], "energy": {"alpha": values}, "entropy": values}
    plots = rhythm_plots({"names": ["alpha"], "trace": trace})
    for plot in plots.values():
        assert [(line.x, bool(line.mark)) for line in plot.lines] == [([2, 3], False), ([0], True)]
    assert [line.label for line in plots["Energy"].lines] == ["alpha", ""]


def test_a_methods_caution_stands_beside_its_peak(result, tmp_path, capsys):
    doubted = copy.deepcopy(result)
    doubted["conditions"][MARKUP]["extractions"]["odf"]["details"]["caution"] = "In the noise."
    report = write_report(doubted, tmp_path)[0].read_text(encoding="utf-8")
    assert '<span class="caution">In the noise.' in report
    assert "‡ odf: In the noise." in report
    assert report.count("‡") == 2
    assert f"The odf estimate for {MARKUP} came with a caution: “In the noise.”" in methods_paragraph(doubted)
    print_summary(doubted)
    assert "from 16 trials. In the noise." in capsys.readouterr().out
    assert read_rows(tmp_path / "measures.csv")[1]["odf_caution"] == "In the noise."


def test_the_report_shows_each_method_and_the_response_where_it_is(result, tmp_path, open_page):  # noqa: F811
    page = open_page(write_report(result, tmp_path)[0].as_uri())
    assert page.locator("#mine, script").count() == 0
    section = page.locator("section", has_text="Methods compared")
    assert result["method_titles"]["odf"] in section.inner_text()
    assert result["conditions"][MARKUP]["extractions"]["ica"]["reason"] in section.inner_text()
    assert section.locator("figure").first.locator("polyline").count() == 7
    assert MARKUP in page.inner_text("#rhythms")

    uri = section.locator("figure", has_text="Single trials").locator("image").get_attribute("href")
    red = np.array(Image.open(io.BytesIO(base64.b64decode(uri.partition(",")[2]))))[..., 0]
    times_ms = np.array(result["insights"][MARKUP]["image"]["times_ms"])
    assert times_ms[red.argmin(axis=1)] == pytest.approx([known.MMN_MS] * 16, abs=12)  # bluest

    paragraph = page.inner_text(".paragraph")
    assert f"“{result['method_titles']['odf']}” (odf)" in paragraph
    assert f"The ica method gave no estimate for {MARKUP}." in paragraph


@pytest.mark.parametrize("lead", ["ica", "odf"])
def test_a_leading_method_may_have_no_wave_or_no_amplitude(result, tmp_path, lead):
    result = copy.deepcopy(result) | {"lead_method": lead}
    deviant = result["conditions"][MARKUP]
    deviant["extractions"]["odf"] |= {"is_in_uv": False, "trials": 12}
    deviant["peaks"]["odf"]["amplitude_uv"] = None
    text = write_report(result, tmp_path)[0].read_text(encoding="utf-8")
    assert "odf (shape only)" in text
    assert "The odf estimate rested on 12 trials" in methods_paragraph(result)


def test_the_limens_are_in_a_table(result, tmp_path):
    write_report(result | {"discrimination": in_study(behaviour(20))}, tmp_path / "test")
    rows = read_rows(tmp_path / "test" / "limens.csv")
    assert [(row["participant"], row["this_run"]) for row in rows] == [(CODE, "FALSE"), (CODE, "TRUE")]
    assert [float(row["limen"]) for row in rows] == pytest.approx([40, 20], rel=0.1)
    assert float(rows[1]["limen_low"]) < 20 < float(rows[1]["limen_high"])
    write_report(result | {"training": in_study(training(5))}, tmp_path / "training")
    assert read_rows(tmp_path / "training" / "limens.csv") == rows[:1]
