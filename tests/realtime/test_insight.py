import json

import mne
import numpy as np
import pytest
import pywt
from mne.time_frequency import morlet
from scipy.signal import hilbert

import mmnlive
from realtime.dsp.wavelets import CYCLES, scalogram
from realtime.insight import insight, level6_coefficients, trial_image
from realtime.insight.support import map_sar_db, wave_sar_db
from realtime.methods.filters import band_passed
from realtime.methods.inputs import Trials
from realtime.methods.snr import single_trial_snrs, trials_saved_percent

RATE_HZ = 250
TIMES_MS = np.arange(-100, 381, 4.0)
WINDOW = slice(50, 83)


def bump_uv(latency_ms=160, times_ms=TIMES_MS):
    return -3 * np.exp(-0.5 * ((times_ms - latency_ms) / 30) ** 2)


def odf(wave_uv):
    return band_passed(wave_uv, RATE_HZ, 2, 8.5)


def sweeps_uv(count, noise_uv=4):
    return bump_uv() + np.random.default_rng(0).normal(0, noise_uv, (count, len(TIMES_MS)))


def trials(count, noise_uv=4):
    deviants_uv = (sweeps_uv(count, noise_uv) + 1)[:, None].astype(np.float32)
    standards_uv, standard_uv = np.full_like(deviants_uv, 2), np.ones((1, len(TIMES_MS)))
    return Trials(
        deviants_uv, standards_uv, standards_uv, standard_uv, TIMES_MS, RATE_HZ, ("Fz",), (None,), 0, WINDOW
    )


@pytest.mark.parametrize("frequency_hz", [2, 5, 30])
def test_the_scalogram_has_the_shape_of_mnes_morlet_transform(frequency_hz):
    waves_uv = sweeps_uv(2)
    wavelet = np.pad(morlet(RATE_HZ, frequency_hz, CYCLES, zero_mean=True), 4000)
    wavelet = hilbert(wavelet.real) + 1j * hilbert(wavelet.imag)  # its positive frequencies
    expected = np.abs(np.convolve(waves_uv[1], wavelet)[len(wavelet) // 2 :][: len(TIMES_MS)]) ** 2
    found = scalogram(waves_uv, RATE_HZ, [9, frequency_hz])[1, 1]
    np.testing.assert_allclose(found / found.max(), expected / expected.max(), atol=1e-3)


@pytest.mark.parametrize("rate", [128, 1024])
def test_a_sine_has_the_power_of_its_amplitude_squared(rate):
    power = scalogram(3 * np.sin(2 * np.pi * 5 * np.arange(4 * rate) / rate), rate, [5])
    assert power[0, rate : 3 * rate].mean() == pytest.approx(9, rel=0.01)


def test_the_snr_is_the_true_one_and_shrinking_gains_nothing():
    snrs = single_trial_snrs(sweeps_uv(600), WINDOW, {"dw": lambda wave: wave, "half": lambda wave: wave / 2})
    assert snrs["dw"] == pytest.approx(np.mean(bump_uv()[WINDOW] ** 2) / 16, rel=0.1)
    assert trials_saved_percent(snrs["half"], snrs["dw"], 600) == pytest.approx(0)


@pytest.mark.parametrize("count", [60, 600])  # fewer trials than times, and more
def test_the_snr_is_that_of_every_trial_filtered(count):
    filtered_uv = odf(sweeps_uv(count))[:, WINDOW]
    noise_uv2 = filtered_uv.var(axis=0, ddof=1).mean()
    expected = np.mean(filtered_uv.mean(axis=0) ** 2) / noise_uv2 - 1 / count
    snrs = single_trial_snrs(sweeps_uv(count), WINDOW, {"odf": odf})
    assert snrs["odf"] == pytest.approx(expected, rel=1e-3)


def test_trials_saved():
    assert trials_saved_percent(0.1 * 350 / 281, 0.1, 350) == pytest.approx(19.7, abs=0.05)  # the thesis's
    assert trials_saved_percent(0.05, 0.1, 350) == pytest.approx(-100)
    assert trials_saved_percent(0.1, 0.001, 350) is None


def test_the_sar_compares_mean_powers():
    power = np.ones((3, len(TIMES_MS)))
    power[:, WINDOW] = 100
    assert map_sar_db(power, WINDOW) == pytest.approx(20)
    assert map_sar_db(power, slice(None)) is None
    assert map_sar_db(0 * power, WINDOW) is None


def test_an_overlapping_response_lowers_the_sar_and_scale_does_not():
    clean_db = wave_sar_db(bump_uv(), RATE_HZ, WINDOW)
    assert wave_sar_db(5 * bump_uv(), RATE_HZ, WINDOW) == pytest.approx(clean_db)
    assert wave_sar_db(bump_uv() - bump_uv(320), RATE_HZ, WINDOW) < clean_db - 2
    assert wave_sar_db(bump_uv(0), RATE_HZ, WINDOW) < 0 < clean_db


@pytest.mark.filterwarnings("ignore:Level value")
def test_level6_coefficients_are_those_of_pywavelets():
    times_ms = np.arange(-102, 390) / 1.024
    wave_uv = bump_uv(times_ms=times_ms)
    found = level6_coefficients(3 * wave_uv, wave_uv, times_ms, 1024)["wld_rb"]
    expected = pywt.wavedec(wave_uv, "rbio6.8", "symmetric", 6)[0]
    assert found["difference"] == pytest.approx(expected[8:16], abs=1e-3)
    assert found["standard"] == pytest.approx(2 * expected[8:16], abs=1e-3)


@pytest.mark.parametrize("method", ["wld_rb", "wld_bs"])
def test_a_level6_coefficient_stands_at_its_own_time(method):
    times_ms = np.arange(-2000, 2000, 4.0)
    found = level6_coefficients(times_ms, times_ms, times_ms, RATE_HZ)[method]  # of a ramp; the gain is 8
    assert np.array(found["deviant"][25:40]) / 8 == pytest.approx(found["times_ms"][25:40], abs=0.5)


def test_rows_of_the_image_are_means_of_successive_trials():
    image = trial_image(np.outer(np.arange(1.0, 126), np.ones(len(TIMES_MS))), TIMES_MS)
    assert image["trials"] == list(range(1, 126, 3))
    assert [row[0] for row in image["uv"]] == [*range(2, 123, 3), 124.5]
    assert len(image["uv"][0]) == len(image["times_ms"]) <= 64


def test_an_insight_shows_the_response_where_it_is():
    found = insight(trials(120), {"odf": odf}, {"dw": bump_uv(), "odf": odf(bump_uv()), "slow": bump_uv()})
    picture = found["scalogram"]
    assert picture["times_ms"][np.sum(picture["power_uv2"], axis=0).argmax()] == pytest.approx(160, abs=8)
    assert found["methods"]["dw"]["trials_saved_percent"] == 0
    assert found["methods"]["odf"]["trials_saved_percent"] > 50  # white noise lies mostly outside the band
    assert found["methods"]["slow"]["single_trial_snr"] is None
    assert found["methods"]["slow"]["sar_db"] == found["methods"]["dw"]["sar_db"]


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize(("rate_hz", "standard"), [(1024, "average"), (500, "preceding"), (2048, "average")])
def test_a_results_level6_coefficients_are_pywavelets_of_its_own_waves(rate_hz, standard):
    noise = np.random.default_rng(0).normal(0, 2e-5, (1, 12 * rate_hz))
    raw = mne.io.RawArray(noise, mne.create_info(["FCz"], rate_hz, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(np.arange(2, 10, 0.5), 0, ["1", "1", "1", "2"] * 4))
    config = {
        "conditions": {"standard": [1], "d": [2]},
        "analysis": {"skip_standards": 0, "standard": standard},
    }
    result = mmnlive.analyze(raw, config)
    times_ms, one = result.times_ms, result.conditions["d"]
    paper_ms = times_ms[0] + np.arange(round((times_ms[-1] - times_ms[0]) * 1.024) + 1) / 1.024
    waves_uv = {"deviant": one.average_uv, "difference": one.difference_uv}
    waves_uv["standard"] = np.subtract(one.average_uv, one.difference_uv)
    for name, wave_uv in waves_uv.items():
        expected = pywt.wavedec(np.interp(paper_ms, times_ms, wave_uv), "rbio6.8", "symmetric", 6)[0]
        assert result.insights["d"].level6["wld_rb"][name] == pytest.approx(expected[8:16], abs=1e-3)


@pytest.mark.parametrize(("count", "noise_uv"), [(0, 4), (1, 4), (4, 0)])
def test_without_a_variance_the_snr_is_null(count, noise_uv):
    found = insight(trials(count, noise_uv), {"odf": odf}, {})
    assert json.loads(json.dumps(found, allow_nan=False))["methods"]["odf"]["single_trial_snr"] is None
