import json
import math

import pytest
from typer.testing import CliRunner

import mmnlive
from mmnlive.cli import app
from tests.noisy_oddball import CONFIG, JAGGED, make_raw


def checked(raw, config=CONFIG):
    result = mmnlive.analyze(raw, config, check_denoising=True)
    return result.denoising_check["deviant"], result


def test_yes_where_the_noise_has_a_pattern_of_its_own():
    check, result = checked(make_raw(shared_uv=30))
    assert (check.answer, check.few_trials, check.other_trials) == ("yes", 20, 100)
    # A sixth of the trials and the other five sixths have 6 and 6/5 times the variance of them all.
    sme_uv = result.deviants["deviant"].sme_uv
    assert check.amplitude.plain_uv == pytest.approx(sme_uv * math.sqrt(6 + 6 / 5), rel=0.07)
    assert check.others_error_uv == pytest.approx(sme_uv * math.sqrt(6 / 5), rel=0.01)
    assert check.wave.ratio_interval[1] < 1


def test_no_gain_from_white_noise_in_one_channel():
    # Only the baseline's share of white noise can be taken out, and here that share is small.
    analysis = CONFIG["analysis"] | {"epoch_ms": [-300, 190], "window_ms": [150, 180]}
    check, _ = checked(make_raw(channels=1, white_uv=30), CONFIG | {"analysis": analysis})
    assert check.answer != "yes"
    assert check.amplitude.ratio == pytest.approx(math.sqrt(300 / 330), abs=0.05)


def test_no_where_the_response_has_the_pattern_of_the_noise():
    check, _ = checked(make_raw(shared_uv=30, peak_uv=-20, pattern=JAGGED))
    assert check.answer == "no"
    assert check.sentence.startswith("No, it does worse")


@pytest.mark.parametrize(
    ("raw", "analysis", "words"),
    [
        ({"deviants": 29}, {}, "has 29"),
        ({"deviants": 40}, {"reject_uv": 1}, "keeps 0"),
        ({"deviants": 40, "white_uv": 0, "peak_uv": 0}, {}, "Too few"),
    ],
)
def test_too_few_trials_give_no_figures(raw, analysis, words):
    check, _ = checked(make_raw(**raw), CONFIG | {"analysis": CONFIG["analysis"] | analysis})
    assert (check.answer, check.amplitude) == ("too_few", None)
    assert words in check.sentence


def test_the_command_adds_the_same_check_each_time_and_changes_nothing_else(tmp_path):
    make_raw(deviants=36).save(path := tmp_path / "run_raw.fif", verbose="error")

    def output(*more):
        arguments = ["analyze", str(path), "--paradigm", "oddball", *more]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout

    with_check = json.loads(output("--check-denoising", "--json"))
    check = with_check.pop("denoising_check")["deviant"]
    assert check["few_trials"] == 12
    assert f"deviant: {check['sentence']}" in output("--check-denoising")
    assert with_check == json.loads(output("--json"))
