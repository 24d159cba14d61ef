"""The choice of methods and of what they are given: the standard, the single trials, and the channel."""

import json
from dataclasses import replace

import numpy as np
import pytest

from realtime import methods
from realtime.measures import store
from realtime.measures.store import slow_outcomes
from realtime.methods import ALWAYS, METHODS, Method, MethodKind
from realtime.methods.inputs import NOT_FLAT, Extraction, UnfitError
from realtime.readout import deviant_insight, with_slow
from realtime.result import Deviant
from realtime.signals import Chunk
from tests.known_signals import GAINS, LABELS, bump_uv, engine_for, oddball, result_of


def finished(samples, stamps_s, markers, **options):
    engine = engine_for(**options)
    engine.push(Chunk(samples, stamps_s, tuple(markers)))
    engine.finish()
    return engine


def with_bumps_after(samples, stamps_s, markers, **bump):
    return samples + np.outer(sum(bump_uv(stamps_s - one.time_s, **bump) for one in markers), GAINS)


@pytest.fixture
def register(monkeypatch):
    def add(name, kind, function):
        monkeypatch.setattr(methods.inputs, name, function, raising=False)
        monkeypatch.setitem(METHODS, name, Method(name.title(), kind, f"inputs:{name}"))

    return add


def mean_of(trials):
    return Extraction(trials.differences_uv[:, trials.channel].mean(axis=0))


def unfit(_):
    raise UnfitError("Too few.")


def insight_of(kept, deviant):
    return deviant_insight(kept, Deviant(**deviant)).model_dump()


def led_by(name, sounds):
    """The result with that method's findings, and the trials that it had."""
    engine = finished(*oddball(sounds=sounds, noise_uv=2), lead_method=name.upper())
    kept, result = engine.kept("deviant"), engine.result()
    if METHODS[name].kind is MethodKind.SLOW:
        result = with_slow(result, {"deviant": dict(slow_outcomes(kept, [name]))}, kept.grid)
    return json.loads(json.dumps(result.to_dict(), allow_nan=False)), kept


@pytest.mark.parametrize("name", METHODS)
def test_every_registered_method_finds_the_response(name):
    result, kept = led_by(name, sounds=90)
    deviant = result["conditions"]["deviant"]
    extraction, peak = deviant["extractions"].get(name, {}), deviant["peaks"][name]
    assert result["lead_method"] == name
    assert result["methods"] == list(result["method_titles"]) == list(dict.fromkeys([*ALWAYS, name]))
    assert extraction.get("reason") is None
    assert peak["latency_ms"] == pytest.approx(160, abs=20)  # the level-6 grid moves a peak by 15 ms
    if extraction.get("is_in_uv", True):
        assert -5 < peak["amplitude_uv"] < -2  # of -4 µV; a narrow band keeps half
    assert name in insight_of(kept, deviant)["methods"]


@pytest.mark.parametrize("name", METHODS)
def test_with_two_deviants_a_filter_gives_a_peak_and_a_slow_method_asks_for_more(name):
    result, kept = led_by(name, sounds=6)
    deviant = result["conditions"]["deviant"]
    reason = deviant["extractions"].get(name, {}).get("reason")
    if METHODS[name].kind is MethodKind.SLOW:
        assert "accepted deviants, and has 2" in reason
        assert deviant["peaks"][name]["latency_ms"] is None
    else:
        assert reason is None
        assert deviant["peaks"][name]["latency_ms"] is not None
        assert name in insight_of(kept, deviant)["methods"]


def test_filters_of_the_deviant_alone_keep_what_the_standard_shares():
    samples, stamps_s, markers = oddball(sounds=30)
    shared = with_bumps_after(samples, stamps_s, markers)
    alone = result_of(shared, stamps_s, markers, apply_to="deviant", methods=["odf"])
    usual = result_of(shared, stamps_s, markers, methods=["odf"])["conditions"]["deviant"]["peaks"]
    for name, peak in alone["conditions"]["deviant"]["peaks"].items():
        ratio = peak["amplitude_uv"] / usual[name]["amplitude_uv"]
        assert ratio == pytest.approx(1 if name == "dw" else 2, rel=0.06), name
        assert ("deviant alone" in alone["method_titles"][name]) == (name != "dw")


def test_the_snr_of_a_filter_of_the_deviant_alone_is_of_the_deviants_own_trials():
    samples, stamps_s, markers = oddball(sounds=30, noise_uv=1)
    shared = with_bumps_after(samples, stamps_s, markers)
    engine = finished(shared, stamps_s, markers, methods=["odf", "odf_deviant"])
    found = deviant_insight(engine.kept("deviant"), engine.result().deviants["deviant"]).methods
    assert found["odf_deviant"].single_trial_snr == pytest.approx(4 * found["odf"].single_trial_snr, rel=0.1)


@pytest.mark.parametrize("is_flat", [True, False])
def test_the_thesis_procedures_subtract_nothing_and_say_when_that_matters(is_flat):
    samples, stamps_s, markers = oddball(sounds=75, noise_uv=1)
    samples = samples if is_flat else with_bumps_after(samples, stamps_s, markers)
    alike = {"odf_deviant": "odf", "ica_deviant": "dw"}
    alike |= dict.fromkeys(["wld_detail_deviant", "wld_ica_deviant"], "wld_detail")
    engine = finished(samples, stamps_s, markers, methods=[*alike, *alike.values()])
    kept = engine.kept("deviant")
    slow = dict(slow_outcomes(kept, methods.chosen(kept.grid.analysis, MethodKind.SLOW)))
    result = with_slow(engine.result(), {"deviant": slow}, kept.grid)
    deviant = result.deviants["deviant"]
    for own, name in alike.items():
        ratio = deviant.peaks[own].amplitude_uv / deviant.peaks[name].amplitude_uv
        assert ratio == pytest.approx(1 if is_flat else 2, rel=0.1), own
        assert result.method_titles[own].endswith(", of the deviant alone")
        caution = deviant.extractions[own].details.get("caution", "")
        assert (NOT_FLAT in caution) != is_flat
        assert bool(caution) == (not is_flat or own == "wld_ica_deviant")  # which always cautions


def test_the_preceding_standard_changes_the_waves_and_nothing_that_stops_a_run(register):
    register("mean", MethodKind.SLOW, mean_of)
    samples, stamps_s, markers = oddball(sounds=45, noise_uv=0.1)
    samples = with_bumps_after(samples, stamps_s, markers[1::3], amplitude_uv=-2)
    usual = result_of(samples, stamps_s, markers)["conditions"]["deviant"]
    engine = finished(samples, stamps_s, markers[2:], standard="preceding", methods=["mean"])
    deviant = engine.result().to_dict()["conditions"]["deviant"]
    assert usual["peaks"]["dw"]["amplitude_uv"] == pytest.approx(-3, rel=0.06)
    assert deviant["peaks"]["dw"]["amplitude_uv"] == pytest.approx(-2, rel=0.06)
    [(_, outcome)] = slow_outcomes(engine.kept("deviant"), ["mean"])  # its first deviant has no standard
    assert outcome.wave == pytest.approx(deviant["difference_uv"], abs=1e-5)
    preceding = result_of(samples, stamps_s, markers, standard="preceding")["conditions"]["deviant"]
    changed = {key for key in usual if usual[key] != preceding[key]}
    assert changed == {"difference_uv", "band_uv", "area_latency_ms", "waves_uv", "peaks", "history"}


@pytest.mark.parametrize("rate", [128, 500, 2048])
def test_the_mean_of_the_thinned_trials_is_the_difference_wave(rate, register):
    register("mean", MethodKind.SLOW, mean_of)
    samples, stamps_s, markers = oddball(rate, sounds=15, noise_uv=2)
    engine = finished(samples, stamps_s, markers, rate=rate, methods=["mean"], channel="Cz")
    kept = engine.kept("deviant")
    trials, outcomes = kept.trials(), {"deviant": dict(slow_outcomes(kept, ["mean"]))}
    assert (trials.labels, trials.channel, len(trials.standards_uv)) == (LABELS, 1, 10)
    assert 128 <= trials.sample_rate < 320
    assert trials.times_ms[trials.window].tolist() == [one for one in trials.times_ms if 100 <= one <= 230]
    deviant = with_slow(engine.result(), outcomes, kept.grid).to_dict()["conditions"]["deviant"]
    covered = slice((kept.grid.times_ms <= trials.times_ms[-1]).sum())
    assert deviant["waves_uv"]["mean"][covered] == pytest.approx(deviant["difference_uv"][covered], abs=0.1)
    assert deviant["extractions"]["mean"]["trials"] == 5

    elsewhere = with_slow(engine.result("M1"), outcomes, kept.grid).to_dict()["conditions"]["deviant"]
    assert (elsewhere["waves_uv"]["mean"], elsewhere["peaks"]["mean"]["latency_ms"]) == (None, None)
    assert "only at Cz" in elsewhere["extractions"]["mean"]["reason"]


def test_an_electrode_that_failed_is_left_out_of_the_trials():
    samples, stamps_s, markers = oddball(sounds=30, noise_uv=2)
    samples[3000:, 0] = np.nan
    trials = finished(samples, stamps_s, markers, methods=["weighted"], channel="Cz").kept("deviant").trials()
    assert (trials.labels, trials.channel) == (LABELS[1:], 0)
    assert np.isfinite(trials.differences_uv).all()


def test_past_the_bound_the_trials_are_an_ordered_sample_of_the_whole_run(monkeypatch):
    monkeypatch.setattr(store, "MOST_BYTES", 0)
    kept = finished(*oddball(sounds=120)).kept("deviant")
    assert len(kept.pairs) == len(kept.standards) == store.FEWEST_TRIALS
    reservoir = store.Reservoir(1000)
    for number in range(10_000):
        reservoir.offer(number)
    assert reservoir.items == sorted(reservoir.items)
    assert np.histogram(reservoir.items, 4)[0] == pytest.approx([250] * 4, abs=45)


def test_a_method_that_fails_gives_its_reason_and_the_others_go_on(register):
    register("unfit", MethodKind.FILTER, unfit)
    register("broken", MethodKind.SLOW, lambda trials: 1 / 0)
    register("void", MethodKind.SLOW, lambda trials: Extraction(trials.times_ms * np.nan))
    details = {"count": np.int64(3), "single_trial_snr": np.float32(0.5), "share": np.nan}
    register(
        "shape", MethodKind.SLOW, lambda trials: replace(mean_of(trials), is_in_uv=False, details=details)
    )
    engine = finished(*oddball(sounds=15, noise_uv=1), methods=["unfit", "broken", "void", "shape"])
    kept = engine.kept("deviant")
    outcomes = {"deviant": dict(slow_outcomes(kept, ["broken", "void", "shape"]))}
    deviant = with_slow(engine.result(), outcomes, kept.grid).to_dict()["conditions"]["deviant"]
    assert {name: one["reason"] for name, one in deviant["extractions"].items()} == {
        "unfit": "Too few.",
        "broken": "It failed on ZeroDivisionError: division by zero",
        "void": "It gave values that are not numbers.",
        "shape": None,
    }
    assert deviant["peaks"]["shape"] == deviant["peaks"]["dw"] | {"amplitude_uv": None}
    assert deviant["extractions"]["shape"]["details"] == {"count": 3, "single_trial_snr": 0.5, "share": None}
    assert insight_of(kept, deviant)["methods"]["shape"]["single_trial_snr"] == 0.5

    # A wave that is not in µV is an envelope: twice as high in the window is four times the power.
    envelope = np.ones(kept.grid.length)
    envelope[kept.grid.window] = 2
    deviant["waves_uv"]["shape"] = envelope.tolist()
    assert insight_of(kept, deviant)["methods"]["shape"]["sar_db"] == 6.0
