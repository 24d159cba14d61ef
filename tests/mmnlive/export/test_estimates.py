"""Both estimates, and what became of the goal, wherever one person's result is shown."""

import json
import re
from functools import cache
from html import unescape

import numpy as np
import pytest

import mmnlive
from mmnlive.export import methods_denoising
from mmnlive.export.bundle import export_all
from mmnlive.export.figures import denoised_plots
from mmnlive.export.methods import methods_paragraph
from mmnlive.export.report import report_html
from mmnlive.export.tables import measure_rows
from mmnlive.summary import print_summary
from realtime.denoising.model import Prior
from tests import known_recording as known

TIMES_MS = np.arange(100, 230)
TRUE_MEAN_UV = known.MMN_UV * np.exp(-0.5 * ((TIMES_MS - known.MMN_MS) / 30) ** 2).mean()


def config_with(analysis=None, **stopping):
    return known.CONFIG | {"analysis": {"skip_standards": 0} | (analysis or {}), "stopping": stopping}


@cache
def analysed(repeats=2, sign=1, polarity="negative", **stopping):
    """With 16 deviants in each repeat."""
    raw = known.make_raw().apply_function(lambda volts: sign * volts)
    return mmnlive.analyze([raw] * repeats, config_with({"polarity": polarity}, **stopping)).to_dict()


def printed(result):
    lines = []
    print_summary(result, lambda text, file: lines.append(text))
    return "\n".join(lines)


def text_of(html, section):
    inside = re.search(f'<section id="{section}">(.*?)</section>', html, re.DOTALL)[1]
    return " ".join(unescape(re.sub("<[^>]*>", " ", inside)).replace("−", "-").split())


def test_every_place_gives_both_estimates_under_their_names():
    result = json.loads(json.dumps(analysed()))
    deviant = result["conditions"]["deviant"]
    deviant["early_amplitude"] = False
    deviant |= {"mean_amplitude_uv": -1.11, "sme_uv": 2.22, "amplitude_interval_uv": [-7.5, 5.5], "snr": 0.4}
    deviant["peaks"]["dw"] |= {"amplitude_uv": -8, "latency_ms": 140}
    deviant["denoised"] |= {
        **{"mean_amplitude_uv": -3.33, "error_uv": 0.44, "interval_uv": [-4.2, -2.4], "trials": 77},
        **{"peak": {"amplitude_uv": -6, "latency_ms": 230, "on_edge": True}, "worth": 25.5},
    }
    assert "deviant 77 -6.00 230* -3.33 0.44 -4.20 to -2.40 25.5" in " ".join(printed(result).split())
    assert (
        "Denoised 77 -3.33 0.44 -4.20 to -2.40 -6.00 230* 25.5 "
        "Plain average 32 -1.11 2.22 -7.50 to 5.50 -8.00 140 0.4"
    ) in text_of(report_html(result), "amplitudes")
    row = measure_rows(result)[1]
    assert (row["mean_amplitude_uv"], row["interval_low_uv"]) == (-1.11, -7.5)
    assert list(row.items())[list(row).index("warnings") + 1 :][:9] == [
        *(("denoised_uv", -3.33), ("denoised_error_uv", 0.44)),
        *(("denoised_interval_low_uv", -4.2), ("denoised_interval_high_uv", -2.4)),
        *(("denoised_peak_uv", -6), ("denoised_peak_ms", 230), ("denoised_on_edge", True)),
        *(("denoised_trials", 77), ("denoised_worth", 25.5)),
    ]
    plain, denoised = denoised_plots(result)["deviant"].lines
    assert (plain.y, plain.band) == (deviant["difference_uv"], None)
    assert (denoised.y, denoised.band) == (
        deviant["denoised"]["difference_uv"],
        deviant["denoised"]["band_uv"],
    )


def test_a_person_whose_every_trial_is_rejected_is_exported(tmp_path):
    result, _ = export_all(known.make_raw(), config_with({"reject_uv": 0.001}), "01", tmp_path)
    row, html = measure_rows(result)[1], (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (row["accepted"], row["mean_amplitude_uv"], row["denoised_trials"]) == (0, None, 16)
    assert row["denoised_uv"] == pytest.approx(TRUE_MEAN_UV, abs=0.3)
    assert f"{row['denoised_uv']:.2f}" in printed(result)
    assert f"Denoised 16 {row['denoised_uv']:.2f}" in text_of(html, "amplitudes")
    assert 'aria-label="Denoised"' in html
    assert "no plain difference wave for deviant" in text_of(html, "methods")


ENDINGS = {
    "met": ({"goal": "error"}, "could have stopped", "The rule was met after"),
    "limit": ({"target_error_uv": 1e-4, "max_deviants": 25}, "goal was not met", "goal was not met"),
    "played on": ({"max_deviants": 10}, "only by recording on", "only by recording on"),
    "sooner": ({"repeats": 1}, "ended before it could stop", "before the rule was met for deviant"),
}


@pytest.mark.parametrize("case", ENDINGS)
def test_only_a_goal_that_was_met_reads_as_success(case):
    result = analysed(**ENDINGS[case][0])
    for other, (_, shown, in_methods) in ENDINGS.items():
        assert (shown in printed(result)) == (other == case)
        assert (shown in text_of(report_html(result), "verdicts")) == (other == case)
        assert (in_methods in methods_paragraph(result)) == (other == case)
    row = measure_rows(result)[1]
    assert row["goal_met"] == (case in ("met", "played on"))
    if case == "limit":
        assert row["shortfall"].startswith("an error of")
        assert row["shortfall"] in text_of(report_html(result), "verdicts")


def test_the_methods_describe_the_goal_that_was_set():
    phrases = {
        "protocol": ["1.5 µV", "would have been after 120", "noise alone"],
        "error": ["1.5 µV", "noise alone"],
        "verdict": ["was found or ruled out", "can bias"],
        "snr": ["ratio of at least 4", "can bias"],
    }
    for goal, own in phrases.items():
        rule = methods_paragraph(analysed(goal=goal)).partition("The stopping rule")[2]
        assert {one for each in phrases.values() for one in each if one in rule} == set(own)


def test_the_methods_follow_the_denoisers_constants(monkeypatch):
    monkeypatch.setattr(methods_denoising, "Prior", lambda: Prior(after_uv=9.5, smooth_ms=77))
    paragraph = methods_paragraph(analysed())
    for phrase in ("9.5 µV after the sound", "77 ms", "bins of 16 ms", "32 trials of deviant"):
        assert phrase in paragraph


def test_a_response_of_the_other_sign_is_named_and_either_accepts_it():
    result = analysed(sign=-1)
    explanation = result["conditions"]["deviant"]["explanation"]
    assert "(a positive response)" in printed(result)
    assert explanation in printed(result)
    assert re.search(
        "undecided positive .*" + re.escape(explanation), text_of(report_html(result), "verdicts")
    )
    assert "A positive response was found for deviant, and the verdict was left" in methods_paragraph(result)

    result = analysed(sign=-1, polarity="either")
    row = measure_rows(result)[1]
    assert (row["verdict"], row["sign"]) == ("present", "positive")
    assert row["denoised_peak_uv"] == pytest.approx(-known.MMN_UV, abs=0.4)
    assert "furthest from zero" in methods_paragraph(result)
