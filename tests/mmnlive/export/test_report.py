import copy
import csv
import io
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmnlive
from mmnbase.problems import InputError
from mmnlive.export.methods import methods_paragraph
from mmnlive.export.report import write_report
from mmnlive.export.tables import csv_text
from realtime.readout import empty_result
from realtime.settings import EngineSettings
from tests import known_recording as known
from tests.browser import chromium, open_page  # noqa: F401
from tests.study_days import CODE, in_study, trained, training

MARKUP = '=1+1 <b id="mine">"{{ 7 * 7 }}"</b> Ü耳'


@pytest.fixture(scope="module")
def result():
    config = known.CONFIG | {"stopping": {"max_deviants": 40}}
    return mmnlive.analyze(known.make_raw(), config).to_dict()


def read_rows(path):
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig"))))


def test_the_table_holds_the_known_response(result, tmp_path):
    report, table, _ = write_report(result, tmp_path)
    standard, deviant = read_rows(table)
    assert (report.name, table.name) == ("report.html", "measures.csv")
    assert (standard["format"], standard["accepted"], standard["mean_amplitude_uv"]) == ("1", "48", "")
    assert float(deviant["dw_amplitude_uv"]) == pytest.approx(known.MMN_UV, abs=0.3)
    assert float(deviant["dw_latency_ms"]) == pytest.approx(known.MMN_MS, abs=5)
    interval_uv = [float(deviant[f"interval_{end}_uv"]) for end in ("low", "high")]
    assert interval_uv == pytest.approx(result["conditions"]["deviant"]["amplitude_interval_uv"], rel=1e-5)


@pytest.mark.parametrize(("early", "verdict"), [(True, "present"), (True, "absent"), (False, "present")])
def test_only_an_early_amplitude_is_warned_of(result, tmp_path, early, verdict):
    result = copy.deepcopy(result) | {"warnings": []}
    result["conditions"]["deviant"] |= {
        "early_amplitude": early,
        "verdict": verdict,
        "amplitude_interval_uv": [-4.25, 0.5],
    }
    report, table, _ = write_report(result, tmp_path)
    for text in (report.read_text(encoding="utf-8"), read_rows(table)[1]["caution"]):
        assert (f"can {'shrink' if verdict == 'absent' else 'inflate'} this" in text) == early
        assert ("-4.25 to +0.50 µV" in text) == early
    assert ("† Stopping early can bias these peaks" in report.read_text(encoding="utf-8")) == early
    assert ("optional stopping" in methods_paragraph(result)) == early


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.text("=+-@;,\"' \t\r\na1"))
def test_no_text_is_a_formula_whatever_the_separator(text):
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(csv_text([["a", text]]), newline=""), delimiter=separator):
            assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)


def test_the_page_plots_the_wave_and_keeps_text_as_text(result, tmp_path, open_page):  # noqa: F811
    standard, deviant = result["conditions"].values()
    odd = result | {
        "source": MARKUP,
        "channel": MARKUP,
        "simulated": True,
        "warnings": [MARKUP],
        "notes": [{"elapsed_s": 65.2, "text": MARKUP}],
        "conditions": {"standard": standard, MARKUP: deviant},
    }
    report, table, _ = write_report(odd, tmp_path)
    page = open_page(report.as_uri())
    assert page.locator("#mine, script").count() == 0
    for part in ("h1", "#warnings", "#notes", "#verdicts", "#waves", "#peaks", "#trials", "#methods"):
        assert MARKUP in page.inner_text(part)
    assert "1:05" in page.inner_text("#notes")
    assert "Simulated data" in page.inner_text("header")
    assert read_rows(table)[1]["condition"] == f"'{MARKUP}"

    # Read the curve as a person would, against the axes' labels.
    points = page.get_attribute("#waves polyline[aria-label=Difference]", "points")
    pixels = np.array(re.split("[ ,]", points), float).reshape(-1, 2).T
    wanted = {"x": (result["times_ms"], 0.5), "y": (deviant["difference_uv"], 0.01)}
    for drawn, (axis, (values, tolerance)) in zip(pixels, wanted.items(), strict=True):
        ticks = page.locator(f"#waves text.{axis}").all()
        places = [float(tick.get_attribute(axis)) for tick in ticks]
        labels = [float(tick.text_content().replace("−", "-")) for tick in ticks]
        assert np.polyval(np.polyfit(places, labels, 1), drawn) == pytest.approx(values, abs=tolerance)


def test_the_methods_follow_the_settings(result):
    analysis = {
        "channel": "Cz",
        "reference": ["Pz"],
        "band_hz": [1, 55],
        "mains_hz": [50],
        "lookahead_ms": 0,
        "epoch_ms": [-50, 400],
        "window_ms": [120, 200],
        "polarity": "positive",
        "reject_uv": 120,
    }
    stopping = {"error_rate": 0.01, "target_sme_uv": 0.7, "max_deviants": 9}
    config = known.CONFIG | {"analysis": analysis, "stopping": stopping}
    changed = methods_paragraph(mmnlive.analyze(known.make_raw(), config).to_dict())
    plain = methods_paragraph(result)
    for phrase in (
        *("at Cz", "re-referenced to Pz", "1 to 55 Hz", "50 and 100 Hz", "forward only", "−50 to 400 ms"),
        *("120 to 200 ms", "most positive", "±120 µV", "α = 0.01", "99%", "0.7 µV", "9 presentations"),
    ):
        assert phrase in changed
        assert phrase not in plain
    assert "48 of 48 for standard and 16 of 16 for deviant" in plain
    assert "simulated" not in plain


def test_a_trainings_thresholds_are_in_its_table_and_methods(tmp_path):
    result = mmnlive.analyze(known.make_raw(), known.CONFIG | {"stopping": {"enabled": False}}).to_dict()
    day = result | {"training": in_study(training(5, gap=trained(None, "ms")))}
    write_report(day, tmp_path)
    rows = read_rows(tmp_path / "thresholds.csv")
    columns = ("run", "this_run", "feature", "threshold", "interval_low", "interval_high")
    assert [[row[key] for key in columns] for row in rows] == [
        ["1", "FALSE", "duration", "20", "10", "40"],
        ["2", "FALSE", "duration", "", "", ""],
        ["3", "TRUE", "duration", "5", "2.5", "10"],
        ["3", "TRUE", "gap", "", "", ""],
    ]
    assert {row["participant"] for row in rows} == {CODE}
    methods = methods_paragraph(day)
    assert "duration was 5 % (90% credible interval 2.5 to 10; 190 trials)" in methods
    assert "For gap there was no measurable response" in methods
    assert "last threshold for duration" in methods
    assert not re.search("last threshold for gap|stopping rule|sham", methods)
    assert "sham training" in methods_paragraph(result | {"training": training(5, sham=True)})
    assert "logistic function" in methods  # these thresholds name no definition, as the older ones do not
    assert "largest deviant" not in methods


def test_a_run_without_eeg_or_deviants_still_has_a_report(tmp_path):
    report, table = write_report(empty_result(EngineSettings()).to_dict(), tmp_path)
    assert "No EEG was received" in report.read_text(encoding="utf-8")
    assert [row["dw_amplitude_uv"] for row in read_rows(table)] == [""] * 6
    report, *_ = write_report(mmnlive.analyze(known.make_raw().crop(0, 5.4)).to_dict(), tmp_path)
    assert "undecided" in report.read_text(encoding="utf-8")


def test_nothing_is_replaced(result, tmp_path):
    (tmp_path / "measures.csv").write_text("mine")
    names = [path.name for path in write_report(result, tmp_path)]
    assert names == ["report-2.html", "measures-2.csv", "level6-2.csv"]
    with pytest.raises(InputError, match="Cannot write in"):
        write_report(result, tmp_path / "measures.csv")
    assert (tmp_path / "measures.csv").read_text() == "mine"
    assert len(list(tmp_path.iterdir())) == 4


def test_the_report_does_not_load_mne():
    check = "import sys, mmnlive.export.report; sys.exit('mne' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
