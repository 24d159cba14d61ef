"""A training and a behavioural test: no word of verdicts or of stopping, and tables that say whose rows."""

import csv
import html
import re

import pytest
from playwright.sync_api import expect

import mmnlive
from dashboard.server import serve
from mmnlive.export.methods import methods_paragraph
from mmnlive.export.report import write_report
from mmnlive.summary import print_summary
from tests.browser import chromium, open_page, with_plots  # noqa: F401
from tests.dashboard.stepped_run import study
from tests.release.probes import FILES
from tests.study_days import history

OF_STOPPING = re.compile(r"verdict|undecided|\bstop|evidence|\bgoal|MMN present|unsure|min left", re.I)
STARTED = "2026-12-25T06:09:00+00:00"  # in the header of the release's training
EAGER = {"stopping": {"goal": "snr", "target_error_uv": 3}, "analysis": {"windows": {"p3a": [250, 350]}}}


def text_of(report):
    return html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", report.read_text("utf-8"), flags=re.S))


def rows_of(table):
    return list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))


@pytest.fixture(scope="module")
def day():
    """The release called its response present. Other settings must not bring that back."""
    return mmnlive.analyze(FILES / "training", EAGER, methods=["odf"]).to_dict()


def test_a_stored_training_shows_no_verdict(day, tmp_path, capsys):
    print_summary(day)
    report, *_ = write_report(day, tmp_path)
    for text in (*capsys.readouterr(), text_of(report)):
        assert OF_STOPPING.findall(text) == []
    deviant = rows_of(tmp_path / "measures.csv")[1]
    neutral = {"verdict": "", "goal": "none", "goal_met": "", "early_amplitude": "FALSE", "caution": ""}
    assert {key: deviant[key] for key in neutral} == neutral
    assert "half of the MMN evoked by the feature's largest deviant" in text_of(report)


def test_every_row_says_when_whether_simulated_and_whether_sham(day, tmp_path):
    test, older, newer = history()
    newer["summary"] |= {"started": "2026-03-03T09:58:00+01:00", "simulated": True, "sham": None}
    blind = day | {"training": day["training"] | {"history": [test, older, newer], "sham": None}}
    report, *_ = write_report(blind, tmp_path)
    columns = ("date", "simulated", "sham", "definition")
    assert [[row[key] for key in columns] for row in rows_of(tmp_path / "thresholds.csv")] == [
        [older["date"], "unknown", "FALSE", "logistic_midpoint"],
        ["2026-03-03T09:58:00+01:00", "TRUE", "blind", "logistic_midpoint"],
        [STARTED, "FALSE", "blind", "half_of_largest"],
    ]
    [row] = rows_of(tmp_path / "limens.csv")
    assert (row["date"], row["simulated"]) == (test["date"], "unknown")
    assert "The operator was blind" in methods_paragraph(blind)
    assert re.search(r"\bsham\W+blind", text_of(report))  # among the settings


def test_the_operators_page_shows_no_verdict(open_page):  # noqa: F811
    run = study(["Fz", "Cz"], ["pitch"], stopping={"enabled": False, "max_deviants": 20}).advance(30)
    with serve(run, 0) as links:
        page = with_plots(open_page(links.control))
        expect(page.locator(".peak-time")).to_contain_text("Peak at")
        seen = page.inner_text("body")
        page.get_by_role("button", name="Details").click()
        expect(page.locator("#trends")).to_contain_text("SNR")
        assert page.locator("#deviants .frame").bounding_box()["height"] > 200
        seen += page.inner_text("body") + page.text_content("#trends .plot")
        expect(page.locator(":is(.verdict, .meters, #forecast, #stop, #short):visible")).to_have_count(0)
    assert OF_STOPPING.findall(seen) == []
