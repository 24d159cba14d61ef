import numpy as np
import pytest
import pywt
from scipy.stats import ttest_ind, ttest_rel
from statsmodels.stats.multitest import multipletests

from realtime.methods.inputs import Difference, Options, UnfitError
from realtime.methods.meyer import Template, matched_meyer
from realtime.methods.meyer.template import generic_mmn
from realtime.methods.meyer.transforms import (
    Kernel,
    coarse_levels,
    compare,
    decompose,
    find_component,
    reconstruct,
)
from realtime.methods.meyer.wavelet import HIGH, KNOTS, LOW, design, matched_phase, matched_power

TIMES_MS = np.arange(-100.0, 500, 2)
TEMPLATES = {
    "generic": generic_mmn(),
    "chirp": Template.of(TIMES_MS, np.sin((TIMES_MS / 110) ** 2) * np.hanning(len(TIMES_MS))),
    "noise": Template.of(TIMES_MS, np.random.default_rng(0).normal(size=len(TIMES_MS))),
}
any_template = pytest.mark.parametrize("name", TEMPLATES)


def mmn(times_ms):
    return np.interp(times_ms, generic_mmn().times_ms, generic_mmn().values)


def filtered(wave_uv, times_ms, template=None):
    rate = 1000 / (times_ms[1] - times_ms[0])
    options = Options(meyer_template=template)
    return matched_meyer(Difference(wave_uv, None, rate, times_ms, slice(None), options=options))


@any_template
@pytest.mark.parametrize("levels", [1, 4, 7])
def test_the_transform_is_orthonormal_and_reconstructs_perfectly(name, levels):
    wavelet = design(TEMPLATES[name])
    coefficients = decompose(np.eye(128), wavelet, levels)
    basis = np.concatenate(coefficients, axis=1)
    np.testing.assert_allclose(basis.T @ basis, np.eye(128), atol=1e-10)
    np.testing.assert_allclose(reconstruct(coefficients, wavelet), np.eye(128), atol=1e-10)


@any_template
def test_the_continuous_wavelet_is_orthogonal_to_its_shifts_and_dilations(name):
    spectrum = design(TEMPLATES[name]).spectrum
    step = (HIGH - LOW) / 30_000
    omega = np.arange(LOW + step / 2, HIGH, step)
    shifts = np.exp(1j * np.outer(np.arange(-3, 4), omega)) * step / np.pi
    np.testing.assert_allclose((shifts @ np.abs(spectrum(omega)) ** 2).real, np.arange(-3, 4) == 0, atol=1e-6)
    np.testing.assert_allclose((shifts @ (spectrum(omega) * spectrum(2 * omega).conj())).real, 0, atol=1e-6)


def test_meyers_closed_form_matches_itself():
    x = np.linspace(0, 1, KNOTS.shape[1])
    angle = np.pi / 2 * x**4 * (35 - 84 * x + 70 * x**2 - 20 * x**3)
    power = np.stack([np.sin(angle), np.cos(angle)]) ** 2
    np.testing.assert_allclose(matched_power(7 * power), power, atol=1e-9)
    phase = matched_phase(np.exp(-0.5j * KNOTS), power)
    np.testing.assert_allclose(np.diff(phase) / np.diff(KNOTS), -0.5, atol=1e-9)


def test_pywavelets_meyer_returns_meyer():
    _, psi, x = pywt.Wavelet("dmey").wavefun(level=5)
    times_ms, psi = 80 * x[np.abs(x - 30) < 8], psi[np.abs(x - 30) < 8]
    wavelet = design(Template.of(times_ms, psi))
    assert wavelet.scale_ms == pytest.approx(80, rel=0.005)
    np.testing.assert_allclose(wavelet.shape(times_ms), psi, atol=0.02)


def test_an_asymmetric_matched_wavelet_returns_itself():
    first = design(generic_mmn())
    times_ms = np.arange(-6000.0, 6000, 16)
    again = design(Template.of(times_ms, first.shape(times_ms)))
    assert np.corrcoef(again.shape(times_ms), first.shape(times_ms))[0, 1] > 0.99


def test_the_stated_match_is_the_correlation_in_time():
    times_ms, values = generic_mmn().evenly_sampled()
    wavelet = design(generic_mmn())
    overlap = wavelet.shape(times_ms) @ values * np.sqrt(2 / wavelet.scale_ms / (values @ values))
    assert wavelet.match == pytest.approx(overlap, abs=0.002)


def test_the_wavelet_on_its_template_is_one_coefficient():
    wavelet = design(generic_mmn())
    times_ms = np.arange(-4000.0, 4000, 8)
    smooth, matched, finer = coarse_levels(wavelet.shape(times_ms), times_ms, wavelet)
    assert matched.values.max() == pytest.approx(np.sqrt(wavelet.scale_ms), rel=0.02)
    assert matched.times_ms[matched.values.argmax()] == pytest.approx(wavelet.peak_ms, abs=8)
    assert np.abs(np.r_[smooth.values, finer.values]).max() < 0.02 * matched.values.max()


@pytest.mark.parametrize("rate", [128, 250, 1024, 5000])
def test_the_filter_keeps_an_mmn_and_drops_beta(rate):
    times_ms = np.arange(-100, 380, 1000 / rate)
    wave_uv = filtered(3 * mmn(times_ms) + 2 * np.cos(2 * np.pi * 0.025 * (times_ms + 100)), times_ms)
    assert times_ms[wave_uv.argmin()] == pytest.approx(170, abs=12)
    assert wave_uv.min() == pytest.approx(-3, rel=0.2)
    assert np.std(wave_uv - 3 * mmn(times_ms)) < 0.4


def test_the_filter_follows_a_users_template():
    brief = Template.of(TIMES_MS, mmn(3 * TIMES_MS))
    wave_uv = np.array(brief.values)
    assert filtered(wave_uv, TIMES_MS, brief).min() < -0.8 < -0.6 < filtered(wave_uv, TIMES_MS).min()


def test_a_template_in_seconds_is_unfit():
    with pytest.raises(UnfitError, match="times in ms"):
        filtered(mmn(TIMES_MS), TIMES_MS, Template.of(TIMES_MS / 1000, mmn(TIMES_MS)))


@pytest.mark.parametrize(("stretch", "latency_ms"), [(1, 170), (0.8, 130), (1.13, 200)])
def test_the_continuous_transform_finds_scale_and_time(stretch, latency_ms):
    wave = 5 + mmn(170 + (TIMES_MS - latency_ms) / stretch)
    found = find_component(wave, TIMES_MS, Kernel.of(design(generic_mmn())), (80, 260))
    assert found.stretch == pytest.approx(stretch, rel=0.03)
    assert found.latency_ms == pytest.approx(latency_ms, abs=4)
    assert not found.on_edge


@pytest.mark.parametrize("paired", [True, False])
def test_the_comparison_places_an_effect_and_corrects_as_statsmodels(paired):
    wavelet = design(generic_mmn())
    first, second = np.random.default_rng(1).normal(size=(2, 12, len(TIMES_MS)))
    first += mmn(TIMES_MS)
    rows = compare(first, second, TIMES_MS, wavelet, paired=paired)
    best = max(rows, key=lambda row: row.difference)
    assert (best.level, round(best.time_ms, -1)) == ("matched", 170)
    assert best.p_holm < 0.001
    sets = [
        np.hstack([level.values for level in coarse_levels(one, TIMES_MS, wavelet)])
        for one in (first, second)
    ]
    p_values = (ttest_rel(*sets) if paired else ttest_ind(*sets, equal_var=False)).pvalue
    np.testing.assert_allclose([row.p_holm for row in rows], multipletests(p_values, method="holm")[1])


def test_equal_conditions_have_no_p_value():
    waves = np.random.default_rng(2).normal(size=(4, len(TIMES_MS)))
    rows = compare(waves, waves, TIMES_MS, design(generic_mmn()), paired=True)
    assert {row.p_holm for row in rows} == {None}
