"""The engine's running statistics against the same epochs taken offline."""

import numpy as np
import pytest
import pywt
from scipy import signal, stats

from realtime.dsp.filters import design_sections
from realtime.dsp.wavelets import quadratic_spline
from realtime.epochs.pipeline import Pipeline
from realtime.measures.tally import MOST_POINTS, History, Tally
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout
from tests.known_signals import LABELS, oddball, result_of

RATE = 1024


@pytest.fixture(scope="module")
def run():
    samples, stamps_s, markers = oddball(RATE, sounds=80, noise_uv=20)
    markers = markers[10:-10]  # no two filters treat a recording's ends alike
    result = result_of(samples, stamps_s, markers, rate=RATE, reference=["M1", "M2"], lookahead_ms=7000)
    referenced = samples[:, 0] - samples[:, 2:].mean(axis=1)
    filtered = signal.sosfiltfilt(design_sections((0.5, 40), [50, 60], RATE), referenced)
    times_ms = np.array(result["times_ms"])

    def epochs(continuous, text):
        onsets = [round((marker.time_s - 1000) * RATE) for marker in markers if marker.text == text]
        cut = continuous[np.add.outer(onsets, np.rint(times_ms * RATE / 1000).astype(int))]
        return cut - cut[:, times_ms < 0].mean(axis=1, keepdims=True)

    return result["conditions"]["deviant"], filtered, epochs, (times_ms >= 100) & (times_ms <= 230)


def test_difference_band_and_error_match_scipy(run):
    deviant, filtered, epochs, window = run
    deviants, standards = epochs(filtered, "11"), epochs(filtered, "1")
    np.testing.assert_allclose(deviant["difference_uv"], deviants.mean(0) - standards.mean(0), atol=0.02)
    low, high = stats.ttest_ind(deviants, standards, equal_var=False).confidence_interval()
    np.testing.assert_allclose(deviant["band_uv"], (high - low) / 2, rtol=0.02)
    means = [trials[:, window].mean(axis=1) for trials in (deviants, standards)]
    assert deviant["mean_amplitude_uv"] == pytest.approx(means[0].mean() - means[1].mean(), abs=0.02)
    assert deviant["sme_uv"] == pytest.approx(np.hypot(*map(stats.sem, means)), rel=0.01)


@pytest.mark.parametrize(("method", "wavelet"), [("swt_rb", "rbio6.8"), ("swt_bs", quadratic_spline())])
def test_streamed_smooths_match_the_offline_transform_of_the_whole_recording(run, method, wavelet):
    deviant, filtered, epochs, _ = run
    approximation, *details = pywt.swt(filtered, wavelet, 6, trim_approx=True)
    smooth = pywt.iswt([approximation, *np.zeros_like(details)], wavelet)
    expected_uv = epochs(smooth, "11").mean(0) - epochs(smooth, "1").mean(0)
    np.testing.assert_allclose(deviant["waves_uv"][method], expected_uv, atol=0.02)


def test_the_digital_filter_keeps_only_1_to_8_hz(run):
    deviant = run[0]
    before, after = np.fft.rfft(deviant["difference_uv"]), np.fft.rfft(deviant["waves_uv"]["df"])
    np.testing.assert_allclose(after[1:4], before[1:4])
    np.testing.assert_allclose(np.delete(after, [1, 2, 3]), 0, atol=1e-9)


def test_snr_finds_the_known_ratio_of_powers():
    settings = EngineSettings(conditions={"standard": [1], "deviant": [11]}, analysis={"skip_standards": 0})

    def contrast(**options):
        samples, stamps_s, markers = oddball(128, sounds=240, **options)
        pipeline = Pipeline(Layout("known", 128, tuple(map(Channel, LABELS))), settings)
        pipeline.listeners.append(tally := Tally(settings, pipeline.montage, pipeline.grid))
        pipeline.push(Chunk(samples, stamps_s, tuple(markers)))
        pipeline.finish()
        return tally.contrast("deviant")

    def power_uv2(one):
        return np.mean(one.difference_uv[one.grid.window] ** 2)

    signal_uv2 = power_uv2(contrast())
    noise_uv2 = np.mean([power_uv2(contrast(noise_uv=8, amplitude_uv=0, seed=seed)) for seed in range(20)])
    estimates = [contrast(noise_uv=8, seed=seed).snr() for seed in range(20, 40)]
    assert np.mean(estimates) == pytest.approx(signal_uv2 / noise_uv2, rel=0.3)


def test_history_stays_bounded_and_evenly_spaced():
    history = History()
    for trials in range(1, 5000):
        if history.wants(trials):
            history.record(trials, None)
    assert MOST_POINTS / 2 <= len(history.points) <= MOST_POINTS
    assert len(set(np.diff(list(history.points)))) == 1
