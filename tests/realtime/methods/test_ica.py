from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from sklearn.decomposition import FastICA

from benchmarks.methods import limits
from realtime.intake.positions import cap_positions
from realtime.methods.filters import detail_levels
from realtime.methods.ica import Scalp, ica, ica_deviant, wld_ica, wld_ica_deviant
from realtime.methods.icasso import Components, icasso, principal_axes
from realtime.methods.inputs import Difference, Trials, UnfitError

LABELS = ("Fp1", "F3", "Fz", "Cz", "Pz", "O1", "M1", "M2")
POSITIONS = cap_positions(LABELS)
MMN = np.array([0.5, 0.8, 1, 0.9, 0.4, -0.1, -0.4, -0.4])
BLINK = np.array([1, 0.5, 0.5, 0.2, 0.1, 0.05, 0.02, 0.02])
ALPHA = np.array([0.1, 0.2, 0.3, 0.5, 1, 1, 0.5, 0.5])
MUSCLE = np.array([0.2, 0.6, 0.2, 0.1, 0.1, 0.2, 1, 0])
BACK = np.array([0, 0, 0.01, 0, 1, 1, 1, 1])  # leaves next to nothing at the front


def bump(times_ms, latency_ms, sigma_ms):
    return np.exp(-0.5 * ((times_ms - latency_ms) / sigma_ms) ** 2)


def as_trials(sweeps_uv, times_ms, labels=LABELS):
    rate, none = 1000 / (times_ms[1] - times_ms[0]), np.zeros_like(sweeps_uv)
    window = slice(*times_ms.searchsorted([100, 230]))
    positions = cap_positions(labels)
    return Trials(
        sweeps_uv, none, none, none[0], times_ms, rate, labels, positions, labels.index("Fz"), window
    )


def mixture(rate=128, count=60, varies=False):
    """Trials of four sources and no other noise, and the true response at Fz."""
    rng, times_ms = np.random.default_rng(0), np.arange(-100, 380, 1000 / rate)
    response_uv = -3 * bump(times_ms, 170, 25)
    blinks_uv = 60 * bump(times_ms, rng.uniform(-800, 1000, (count, 1)), 50)
    alpha_uv = 15 * np.sin(2 * np.pi * (times_ms / 100 + rng.random((count, 1))))
    muscle_uv = rng.laplace(0, 8, alpha_uv.shape)
    sizes = rng.exponential(size=count) if varies else np.ones(count)
    sources_uv = [np.outer(sizes / sizes.mean(), response_uv), blinks_uv, alpha_uv, muscle_uv]
    sweeps_uv = np.einsum("sc,snt->nct", [MMN, BLINK, ALPHA, MUSCLE], sources_uv)
    return as_trials(sweeps_uv, times_ms), response_uv


def rereferenced(trials, reference, kept=slice(None)):
    sweeps_uv = trials.deviants_uv - trials.deviants_uv[:, reference].mean(axis=1, keepdims=True)
    return as_trials(sweeps_uv[:, kept].astype(np.float32), trials.times_ms, LABELS[kept])


def rms(wave):
    return np.sqrt(np.mean(wave**2))


def test_icasso_finds_a_known_mixing_and_marks_gaussian_sources_as_less_stable():
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(10, 10))
    samples = np.hstack([rng.laplace(size=(4000, 3)), rng.normal(size=(4000, 7))]) @ mixing
    found = icasso(samples, principal_axes(np.cov(samples.T)))
    assert np.abs(np.corrcoef(mixing[:3], found.patterns[:3])[:3, 3:]).max(axis=1).min() > 0.98
    assert found.stability[:3].min() > 0.9
    assert np.median(found.stability[3:]) < 0.8
    np.testing.assert_allclose(found.patterns.T @ found.filters, np.eye(10), atol=1e-8)


@pytest.mark.parametrize("rate", [128, 250, 512])
def test_the_response_is_drawn_out_of_a_known_mixture(rate):
    trials, true_uv = mixture(rate)
    found = ica(trials)
    assert rms(found.wave - true_uv) < 0.2 * rms(trials.deviants_uv[:, 2].mean(axis=0) - true_uv)
    assert (found.details["components"], found.details["chosen"]) == (4, 1)
    assert found.details["chosen_by"] == "mastoid reversal"


@pytest.mark.parametrize(
    ("reference", "kept", "rule"),
    [
        ([6, 7], slice(None), "scalp pattern"),
        ([6, 7], slice(6), "scalp pattern"),
        ([6], slice(None), "scalp pattern"),
        (list(range(8)), slice(None), "mastoid reversal"),
    ],
)
def test_the_rule_follows_the_reference(reference, kept, rule):
    trials, true_uv = mixture()
    found = ica(rereferenced(trials, reference, kept))
    assert found.details["chosen_by"] == rule
    np.testing.assert_allclose(found.wave, true_uv * (1 - MMN[reference].mean()), atol=0.5)


@pytest.mark.parametrize("method", [wld_ica, wld_ica_deviant])
def test_wld_ica_gives_the_wavelet_filtered_response(method):
    trials, true_uv = mixture(count=120, varies=True)  # filtered, a fixed size is too near Gaussian
    filtered_uv = detail_levels(Difference(true_uv, None, 128, trials.times_ms, trials.window))
    assert rms(method(trials).wave - filtered_uv) < 0.2 * rms(filtered_uv)


@pytest.mark.parametrize("method", [ica, wld_ica])
def test_the_choice_favours_no_sign_and_no_latency(method):
    trials, _ = mixture(count=30)
    noise_uv = trials.deviants_uv + np.random.default_rng(1).laplace(0, 2, trials.deviants_uv.shape)
    trials = rereferenced(replace(trials, deviants_uv=noise_uv), [6, 7])
    mirrored = replace(trials, deviants_uv=-trials.deviants_uv, window=slice(0, 10))
    np.testing.assert_allclose(method(mirrored).wave, -method(trials).wave, atol=1e-6)


def test_only_a_projection_of_the_wrong_polarity_is_corrected():
    wrong = MMN * np.where(np.array(LABELS) == "Fz", -1, 1)
    patterns = np.array([MMN, -MMN, wrong, -wrong])
    components, scalp = Components(patterns, patterns, np.ones(4)), Scalp(POSITIONS, np.eye(8))
    assert scalp.is_inverted(components, LABELS.index("Fz")).tolist() == [False, False, True, True]
    assert not scalp.is_inverted(components, LABELS.index("M1")).any()


@pytest.mark.parametrize("method", [ica, wld_ica])
def test_unfit_data_are_refused_with_the_reason(method):
    trials, _ = mixture()
    sweeps_uv, times_ms = trials.deviants_uv, trials.times_ms
    for reason, unfit in [
        ("4 usable channels .* has 3", as_trials(sweeps_uv[:, :3], times_ms, LABELS[:3])),
        ("20 accepted deviants, and has 19", as_trials(sweeps_uv[:19], times_ms)),
        (
            "10-10 name, not X",
            replace(trials, labels=("X", *LABELS[1:]), positions=(None, *POSITIONS[1:]), channel=0),
        ),
        ("channels hold 1", replace(trials, deviants_uv=sweeps_uv[:, [2] * 8])),
        ("channels hold 0", replace(trials, deviants_uv=0 * sweeps_uv)),
        ("missing samples", replace(trials, deviants_uv=np.nan * sweeps_uv)),
        ("No MMN is expected at Fz", rereferenced(trials, [2])),
        ("No MMN-like component", replace(trials, deviants_uv=sweeps_uv * BACK[:, None])),
    ]:
        with pytest.raises(UnfitError, match=reason):
            method(unfit)


def test_gaussian_noise_is_refused_as_unstable():
    labels = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "C3", "Cz", "C4", "P3", "Pz", "P4", "O1")
    times_ms = np.arange(-100, 380, 1000 / 128)
    noise_uv = np.random.default_rng(0).normal(size=(90, len(labels), len(times_ms)))
    with pytest.raises(UnfitError, match="unstable"):
        ica(as_trials(noise_uv, times_ms, labels))


def test_a_response_spread_over_components_that_do_not_reverse_is_kept():
    rng, times_ms = np.random.default_rng(0), np.arange(-100, 380, 1000 / 128)
    background_uv = (np.eye(8) + 0.5) @ rng.laplace(0, 5, (60, 8, len(times_ms)))
    response_uv = np.outer(MMN, -3 * bump(times_ms, 170, 25))
    found = ica(as_trials(background_uv - background_uv.mean(axis=0) + response_uv, times_ms))
    assert found.details["chosen_by"] == "scalp pattern"
    assert found.wave.min() == pytest.approx(-3, rel=0.25)


def test_both_sets_of_components_are_projected_to_every_electrode_as_by_scikit_learn():
    trials, _ = mixture(count=90)
    projections = ica(trials).details["projections"]
    model = FastICA(4, random_state=0).fit(np.hstack(trials.deviants_uv).T)
    is_like = np.abs(np.corrcoef(MMN, model.mixing_.T)[0, 1:]) > 0.95
    assert is_like.sum() == 1
    for key, chosen in (("mmn_like_uv", is_like), ("other_uv", ~is_like)):
        expected_uv = model.mixing_[:, chosen] @ model.components_[chosen] @ trials.deviants_uv.mean(axis=0)
        np.testing.assert_allclose([projections[key][label] for label in LABELS], expected_uv, atol=0.05)


@pytest.mark.parametrize("method", [wld_ica, wld_ica_deviant])
def test_a_filtered_response_that_ica_may_split_is_never_given_without_a_caution(method):
    """In Gaussian noise, even rounding decides how much of it is kept, or whether it is declined."""
    times_ms, cautions = np.arange(-100, 380, 1000 / 128), []
    for noise_uv in np.random.default_rng(0).normal(0, 0.2, (6, 30, len(LABELS), len(times_ms))):
        with suppress(UnfitError):
            found = method(as_trials(np.outer(MMN, -4 * bump(times_ms, 160, 30)) + noise_uv, times_ms))
            cautions.append(found.details["caution"])
    assert len(cautions) >= 3
    assert all("do not use the amplitude" in one for one in cautions)


def test_a_peak_that_goes_partly_to_another_component_is_told_of():
    trials, true_uv = mixture(count=300)
    assert "caution" not in ica(trials).details
    twitch_uv = np.outer(MUSCLE, -30 * (true_uv == true_uv.min()))  # adds −6 µV to the peak at Fz
    found = ica(replace(trials, deviants_uv=trials.deviants_uv + twitch_uv))
    assert found.wave.min() == pytest.approx(-3, rel=0.25)
    assert "may be too small" in found.details["caution"]


def test_on_the_deviant_alone_a_p3a_goes_to_the_other_components_and_no_standard_counts():
    trials = as_trials(limits.mixture_uv(0, noise_uv=3), limits.TIMES_MS, limits.SITES)
    found = ica_deviant(trials)
    at_p3a = trials.times_ms.searchsorted(280)
    assert found.wave.min() == pytest.approx(-3, rel=0.2)
    assert abs(found.wave[at_p3a]) < 0.2 * 3.2
    assert found.details["projections"]["other_uv"]["Cz"][at_p3a] == pytest.approx(4, rel=0.2)
    np.testing.assert_allclose(found.details["projections"]["mmn_like_uv"]["Fz"], found.wave, atol=1e-3)
    other = replace(trials, standard_uv=trials.deviants_uv[0], preceding_uv=trials.deviants_uv[::-1])
    np.testing.assert_array_equal(ica_deviant(other).wave, found.wave)


def test_on_the_deviant_alone_a_standards_response_does_not_hide_a_wrong_size(monkeypatch):
    monkeypatch.setattr("realtime.methods.ica.TRUSTED_KEPT", (2, 3))
    trials, _ = mixture()
    caution = ica_deviant(replace(trials, standard_uv=trials.deviants_uv.mean(axis=0))).details["caution"]
    assert "do not use the amplitude" in caution
    assert "not the MMN alone" in caution


def test_on_the_deviant_alone_a_response_that_does_not_reverse_is_declined():
    trials, true_uv = mixture()
    sweeps_uv = trials.deviants_uv + np.outer(np.abs(MMN) - MMN, true_uv)
    with pytest.raises(UnfitError, match="reverses at the mastoids"):
        ica_deviant(replace(trials, deviants_uv=sweeps_uv))
