"""The weighted average, NMF and the response subspace, on responses and noise that are known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from realtime.intake.positions import cap_positions
from realtime.methods.inputs import Trials, UnfitError
from realtime.methods.nmf import nmf
from realtime.methods.subspace import subspace
from realtime.methods.weighted import weighted_average

LABELS = ("Fz", "F3", "F4", "Cz", "C3", "C4", "Pz", "Oz")
FRONTAL = np.array([1, 0.8, 0.8, 0.7, 0.5, 0.5, 0.1, -0.2])
PARIETAL = np.array([0.4, 0.1, 0.1, 0.7, 0.6, 0.6, 1, 0.8])
MMN = (-3, 170, FRONTAL)
METHODS = [weighted_average, subspace, nmf]


def bumps_uv(responses, times_ms):
    waves = [np.outer(gains, uv * np.exp(-0.5 * ((times_ms - ms) / 25) ** 2)) for uv, ms, gains in responses]
    return sum(waves, np.zeros((len(LABELS), len(times_ms))))


def make(*responses, seed=0, noise_uv=1.0, shared_uv=0.0, rate=128, count=60, against=None):
    """Smooth noise: `noise_uv` of its own in each channel, and `shared_uv` from one parietal source.

    Unless `against` names a kind of standard, the standard is zero.
    """
    rng = np.random.default_rng(seed)
    times_ms = np.arange(round(-0.1 * rate), round(0.38 * rate)) * 1000 / rate

    def noise(channels):
        white = rng.normal(size=(count, channels, len(times_ms)))
        smooth = gaussian_filter1d(white, 0.008 * rate, mode="wrap")
        return smooth / smooth.std()

    deviants, standards = (noise_uv * noise(8) + shared_uv * PARIETAL[:, None] * noise(1) for _ in range(2))
    deviants += bumps_uv(responses, times_ms)
    window = slice(*times_ms.searchsorted([100, 230]))
    if against is None:
        standards, against = 0 * standards, "average"
    sweeps = deviants, standards, standards, standards.mean(axis=0)
    return Trials(*sweeps, times_ms, rate, LABELS, cap_positions(LABELS), 0, window, against=against)


def error_uv2(wave_uv, trials, *responses):
    return np.mean((wave_uv - bumps_uv(responses, trials.times_ms)[0])[trials.window] ** 2)


def plain_uv(trials):
    return trials.differences_uv[:, 0].mean(axis=0)


def latency_ms(wave, trials):
    return trials.times_ms[trials.window][(trials.sign * wave[trials.window]).argmax()]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("rate", "against"), [(128, "average"), (250, "preceding"), (512, None)])
@pytest.mark.parametrize("sign", [-1, 1])
def test_finds_a_known_latency(method, rate, against, sign):
    trials = replace(make((3 * sign, 150, FRONTAL), rate=rate, against=against), sign=sign)
    found = method(trials)
    assert latency_ms(found.wave, trials) == pytest.approx(150, abs=10)
    assert found.is_in_uv == (method is not nmf)
    if found.is_in_uv:
        assert (sign * found.wave).max() == pytest.approx(3, rel=0.15)
    assert np.array_equal(found.wave, method(trials).wave)
    json.dumps(found.details, allow_nan=False)


@pytest.mark.parametrize("method", METHODS)
def test_bears_an_average_reference_and_a_flat_channel(method):
    trials = make(MMN)
    sweeps_uv = trials.deviants_uv.copy()
    sweeps_uv[:, :-1] -= sweeps_uv[:, :-1].mean(axis=1, keepdims=True)
    sweeps_uv[:, -1] = 0
    wave = method(replace(trials, deviants_uv=sweeps_uv.astype(np.float32))).wave
    assert latency_ms(wave, trials) == pytest.approx(170, abs=16)


@pytest.mark.parametrize("method", METHODS)
def test_says_why_it_cannot_work(method):
    with pytest.raises(UnfitError, match="accepted deviants, and has 5"):
        method(make(MMN, count=5))
    with pytest.raises(UnfitError, match="same at Fz"):
        method(make(noise_uv=0))


def test_only_the_weighted_average_works_on_one_channel():
    trials = make(MMN)
    lone = replace(trials, deviants_uv=trials.deviants_uv[:, :1], labels=("Fz",))
    assert weighted_average(lone).wave.min() == pytest.approx(-3, rel=0.15)
    for method in (subspace, nmf):
        with pytest.raises(UnfitError, match="4 usable scalp channels, and has 1"):
            method(lone)


def test_weighting_passes_a_response_at_its_full_size():
    without, with_response = make(noise_uv=5), make(MMN, noise_uv=5)
    added_uv = weighted_average(with_response).wave - weighted_average(without).wave
    assert added_uv == pytest.approx(bumps_uv([MMN], without.times_ms)[0], abs=1e-9)


@pytest.mark.parametrize(("loud", "best_percent"), [(1, 0), (4, 73.7)])
def test_weighting_saves_what_it_says_and_nearly_all_that_known_variances_would(loud, best_percent):
    scales = np.where(np.arange(60) % 3, 1, loud)[:, None, None]
    errors_uv2, claims = [], []
    for seed in range(100):
        trials = make(seed=seed)
        trials = replace(trials, deviants_uv=trials.deviants_uv * scales)
        found = weighted_average(trials)
        errors_uv2.append([error_uv2(wave_uv, trials) for wave_uv in (found.wave, plain_uv(trials))])
        claims.append(found.details["trials_saved_percent"])
    weighted_uv2, plain_uv2 = np.mean(errors_uv2, axis=0)
    assert 100 * (1 - weighted_uv2 / plain_uv2) == pytest.approx(best_percent, abs=5)
    assert np.mean(claims) == pytest.approx(best_percent, abs=5)


@pytest.mark.parametrize("against", ["average", "preceding"])
def test_blinks_in_both_conditions_leave_no_weighted_difference(against):
    trials = make(against=against)
    blinks_uv = (np.arange(60) % 10 == 0)[:, None, None] * bumps_uv([(40, 170, FRONTAL)], trials.times_ms)
    standards_uv = trials.standards_uv + blinks_uv
    trials = replace(
        trials,
        deviants_uv=trials.deviants_uv + blinks_uv,
        preceding_uv=standards_uv,
        standards_uv=standards_uv,
        standard_uv=standards_uv.mean(axis=0),
    )
    assert np.abs(weighted_average(trials).wave).max() < 1  # against the plain standard it would be 4


def test_the_weighted_snr_counts_the_noise_of_the_preceding_standards():
    runs = [make(MMN, seed=seed, noise_uv=2, against="preceding") for seed in range(20)]
    true_snr = error_uv2(0, runs[0], MMN) / (2 * 2**2)
    snrs = [weighted_average(run).details["single_trial_snr"] for run in runs]
    assert np.mean(snrs) == pytest.approx(true_snr, rel=0.15)


def test_subspace_removes_noise_that_has_another_scalp_pattern():
    runs = [make(MMN, seed=seed, shared_uv=20) for seed in range(20)]
    errors_uv2 = [[error_uv2(wave, run, MMN) for wave in (subspace(run).wave, plain_uv(run))] for run in runs]
    subspace_uv2, plain_uv2 = np.mean(errors_uv2, axis=0)
    assert subspace_uv2 < plain_uv2 / 2


def test_subspace_keeps_two_responses_with_different_patterns():
    responses = MMN, (4, 280, PARIETAL)
    trials = make(*responses)
    found = subspace(trials)
    assert found.details["components"] == 2
    assert found.wave == pytest.approx(bumps_uv(responses, trials.times_ms)[0], abs=0.4)
    assert found.details["trials_saved_percent"] > 30


@pytest.mark.parametrize("against", ["average", "preceding"])
def test_subspace_makes_no_response_of_noise(against):
    runs = [make(seed=seed, shared_uv=3, against=against) for seed in range(60)]
    found = [subspace(run) for run in runs]
    assert sum(one.details["components_above_noise"] > 0 for one in found) <= 7  # 3 expected
    assert all(one.details["trials_saved_percent"] is None for one in found)
    assert all(one.details["single_trial_snr"] != 0 for one in found)
    assert all(("caution" in one.details) == (not one.details["components_above_noise"]) for one in found)
    assert np.std([one.wave for one in found]) < np.std([plain_uv(run) for run in runs])


def test_nmf_is_not_drawn_to_a_larger_p3a():
    trials = make(MMN, (6, 280, PARIETAL + 0.5 * FRONTAL))
    found = nmf(trials)
    assert latency_ms(found.wave, trials) == pytest.approx(170, abs=16)
    assert found.details["strongest_channel"] == "Fz"


def test_nmf_stays_low_without_a_response():
    assert max(nmf(make(seed=seed)).details["height"] for seed in range(20)) < 3
    assert nmf(make(MMN)).details["height"] > 10
