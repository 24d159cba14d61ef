"""Failing electrodes and blinks, against the same EEG without them."""

import json

import numpy as np
import pytest

from mmnbase.problems import InputError
from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Kind, Layout
from tests.known_signals import bump_uv, oddball

RATE, SOUNDS = 256, 90
LABELS = ("FCz", "Cz", "M1", "M2", "Pz", "T7", "Fp1", "Fp2", "VEOG")
BLINK_SHARES = np.array([0.2, 0.12, 0, 0, 0.05, 0.05, 0.7, 0.7, 1])


def head():
    samples, stamps_s, markers = oddball(RATE, SOUNDS)
    samples = np.pad(samples, ((0, 0), (0, len(LABELS) - 4)))
    return samples + np.random.default_rng(0).normal(0, 4, samples.shape), stamps_s, markers


def blinks(stamps_s, times_s, size_uv=250):
    return np.outer(sum(bump_uv(stamps_s, size_uv, time_s, 0.06) for time_s in times_s), BLINK_SHARES)


def fed(samples, stamps_s, markers, labels=LABELS, chunk=10**6, **analysis):
    channels = tuple(Channel(label, Kind.EOG if label == "VEOG" else Kind.EEG) for label in labels)
    settings = EngineSettings(
        conditions={"standard": [1], "deviant": [11]}, analysis={"skip_standards": 0} | analysis
    )
    engine = Engine(Layout("known", RATE, channels), settings)
    for start in range(0, len(samples), chunk):
        rows = slice(start, start + chunk)
        engine.push(Chunk(samples[rows], stamps_s[rows], () if start else tuple(markers)))
    engine.finish()
    return engine


def analysed(*data, **options):
    result = fed(*data, **options).result().to_dict()
    json.dumps(result, allow_nan=False)
    return result


def traced(engine):
    trace = engine.trace(None)
    return dict(zip(trace["labels"], trace["samples_uv"], strict=True))


def rejected(result):
    return sum(one["rejected"] for one in result["conditions"].values())


def told(result, words):
    return [warning for warning in result["warnings"] if words in warning]


def distance_uv(result, other):
    """The largest gap between two results' difference waves, plain or smoothed by the streaming bank."""
    deviants = (one["conditions"]["deviant"] for one in (result, other))
    waves_uv = [[one["difference_uv"], one["waves_uv"]["swt_rb"]] for one in deviants]
    return np.abs(np.subtract(*waves_uv)).max()


FAILURES = {
    "noisy": lambda n: np.random.default_rng(1).normal(0, 1500, n),
    "swaying": lambda n: 400 * np.sin(2 * np.pi * 2.3 * np.arange(n) / RATE),
    "flat": lambda n: np.full(n, 187_500.0),
    "missing": lambda n: np.full(n, np.nan),
}


@pytest.mark.parametrize("reference", [[], ["M1", "M2"], ["average"]])
@pytest.mark.parametrize("failure", FAILURES)
def test_a_failing_electrode_is_named_and_costs_three_trials_at_most(failure, reference):
    samples, stamps_s, markers = head()
    without = analysed(samples, stamps_s, markers, reference=reference, exclude=["T7"])
    samples[:, 5] = FAILURES[failure](len(samples))
    result = analysed(samples, stamps_s, markers, reference=reference)
    assert result["set_aside"] == ["T7"]
    assert len(told(result, "flat: T7.")) == 1
    assert rejected(result) <= 3
    assert distance_uv(result, without) < 0.4
    assert result["conditions"]["deviant"]["scalp_uv"][5] is None


def test_an_electrode_that_recovers_is_taken_back():
    samples, stamps_s, markers = head()
    samples[10 * RATE : 30 * RATE, 5] += FAILURES["noisy"](20 * RATE)
    result = analysed(samples, stamps_s, markers)
    assert result["set_aside"] == []
    assert told(result, "fewer trials: T7.")
    assert rejected(result) <= 3
    assert result["conditions"]["deviant"]["scalp_uv"][5] == pytest.approx(0, abs=1)


@pytest.mark.parametrize("label", ["FCz", "M1"])
def test_the_analysis_channel_and_a_listed_reference_are_blamed_but_never_set_aside(label):
    samples, stamps_s, markers = head()
    samples[:, LABELS.index(label)] = FAILURES["noisy"](len(samples))
    result = analysed(samples, stamps_s, markers, reference=["M1", "M2"])
    assert (result["set_aside"], rejected(result)) == ([], SOUNDS)
    assert told(result, f"most often because {label} ")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"reference": ["average"]},
        {"channels": ["FCz", "Cz", "VEOG"]},
        {"channels": ["FCz", "Cz", "Pz", "Fp1"]},
        {"labels": [f"E{number}" for number in range(9)]},
    ],
    ids=["as recorded", "average", "EOG alone", "Fp1 alone", "unknown labels"],
)
def test_blinks_on_every_trial_set_no_electrode_aside(options):
    samples, stamps_s, markers = head()
    samples += blinks(stamps_s, [marker.time_s + 0.2 for marker in markers])
    result = analysed(samples, stamps_s, markers, **options)
    assert rejected(result) == SOUNDS
    assert not told(result, "Set aside")
    assert told(result, "analysis.correct_blinks")


@pytest.mark.parametrize("reference", [[], ["M1", "M2"], ["average"]])
@pytest.mark.parametrize(("exclude", "eyes"), [([], ["VEOG"]), (["VEOG"], ["Fp1", "Fp2"])])
def test_regression_keeps_trials_with_a_blink_and_recovers_the_wave(exclude, eyes, reference):
    samples, stamps_s, markers = head()
    options = {"exclude": exclude, "reference": reference}
    clean = analysed(samples, stamps_s, markers, **options)
    # The hard case: blinks follow the deviants only, at the very latency of the MMN.
    samples += blinks(stamps_s, [marker.time_s + 0.16 for marker in markers[5::6]])
    plain = analysed(samples, stamps_s, markers, **options)
    assert (plain["blink_correction"], plain["conditions"]["deviant"]["accepted"]) == (None, 15)

    result = analysed(samples, stamps_s, markers, correct_blinks=True, **options)
    assert result["blink_correction"]["channels"] == eyes
    assert rejected(result) == 4  # the fifth blink is the first to be corrected
    assert distance_uv(result, clean) < 1
    if not reference:
        share = 0.2 / BLINK_SHARES[LABELS.index(eyes[0])]
        assert result["blink_correction"]["coefficients"] == pytest.approx([share], abs=0.02)


def test_a_blink_that_cannot_be_told_from_the_response_is_rejected_not_corrected():
    samples, stamps_s, markers = head()
    samples += blinks(stamps_s, [marker.time_s + 0.16 for marker in markers[2::3]])
    assert analysed(samples, stamps_s, markers, correct_blinks=True)["conditions"]["deviant"]["accepted"] == 0


def test_without_blinks_correction_changes_nothing():
    result = analysed(*head(), correct_blinks=True)
    assert result["blink_correction"]["corrected_epochs"] == 0
    assert result["conditions"] == analysed(*head())["conditions"]


def test_correction_says_when_it_has_no_eye_channel():
    samples, stamps_s, markers = head()
    with pytest.raises(InputError, match="correct_blinks needs an EOG channel"):
        analysed(samples, stamps_s, markers, channels=["FCz", "Cz"], correct_blinks=True)
    samples[:, -1] = 0
    assert told(analysed(samples, stamps_s, markers, correct_blinks=True), "not corrected while VEOG")


@pytest.mark.parametrize("chunk", [7, 333])
def test_setting_aside_and_correcting_do_not_depend_on_chunk_sizes(chunk):
    samples, stamps_s, markers = head()
    samples += blinks(stamps_s, np.arange(1003, 1068, 2.9))
    samples[10 * RATE : 30 * RATE, 5] += FAILURES["noisy"](20 * RATE)
    options = {"reference": ["average"], "correct_blinks": True}
    whole = analysed(samples, stamps_s, markers, **options)
    assert told(whole, "T7")
    assert whole["blink_correction"]["corrected_epochs"] > 60
    assert analysed(samples, stamps_s, markers, chunk=chunk, **options) == whole


def test_an_electrode_that_missed_most_trials_is_off_the_scalp_map_and_says_how_many_it_has():
    samples, stamps_s, markers = head()
    samples[12 * RATE :, LABELS.index("Pz")] = np.nan
    engine = fed(samples, stamps_s, markers)
    at_fcz, at_pz = (engine.result(label).to_dict()["conditions"]["deviant"] for label in ("FCz", "Pz"))
    assert 0 < at_pz["trials"] < at_pz["accepted"] / 2
    assert at_fcz["trials"] == at_fcz["accepted"]
    assert [label for label, uv in zip(LABELS, at_fcz["scalp_uv"], strict=True) if uv is None] == ["Pz"]


@pytest.mark.parametrize("has_sounds", [True, False])
def test_a_missing_electrode_leaves_a_gap_in_its_own_row_of_the_trace_and_in_no_other(has_sounds):
    samples, stamps_s, markers = head()
    samples[:, LABELS.index("Cz")] = np.nan
    rows_uv = traced(fed(samples, stamps_s, markers * has_sounds, reference=["average"]))
    without_uv = traced(fed(samples, stamps_s, markers, reference=["average"], exclude=["Cz"]))
    assert set(rows_uv["Cz"]) == {None}
    assert rows_uv["FCz"] == pytest.approx(without_uv["FCz"], abs=0.11)


def test_an_electrode_set_aside_leaves_the_reference_of_the_trace():
    samples, stamps_s, markers = head()
    samples[:, LABELS.index("Cz")] = FAILURES["noisy"](len(samples))
    rows_uv = traced(fed(samples, stamps_s, markers, reference=["average"]))
    without_uv = traced(fed(samples, stamps_s, markers, reference=["average"], exclude=["Cz"]))
    assert rows_uv["FCz"] == pytest.approx(without_uv["FCz"], abs=0.11)
