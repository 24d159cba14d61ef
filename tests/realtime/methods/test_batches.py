"""The six filters that take many waves at once, against the plain way to compute each."""

import numpy as np
import pytest
import pywt

from realtime.dsp.wavelets import quadratic_spline, reverse_biorthogonal, streamed_kernels
from realtime.engine import Engine
from realtime.methods import ALWAYS, METHODS
from realtime.methods.inputs import Difference
from realtime.settings import EngineSettings
from realtime.simulation import simulate
from stimulus.paradigms.multifeature import MultiFeature


def filtered(name, waves, rate):
    return METHODS[name].function(Difference(waves, None, rate, np.arange(waves.shape[-1]), slice(None)))


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize("n_times", [3, 40, 492, 615])
@pytest.mark.parametrize(
    ("name", "wavelet"), [("wld_rb", reverse_biorthogonal), ("wld_bs", quadratic_spline)]
)
def test_the_decimated_smooths_are_pywavelets(name, wavelet, n_times):
    wave = smooth = noise(n_times)
    lengths = []
    for _ in range(6):
        lengths.append(len(smooth))
        smooth, _ = pywt.dwt(smooth, wavelet(), "symmetric")
    for length in reversed(lengths):
        smooth = pywt.idwt(smooth, None, wavelet(), "symmetric")[:length]
    np.testing.assert_allclose(filtered(name, wave, 1024), smooth, atol=1e-10)


@pytest.mark.parametrize(("rate", "n_times"), [(1024, 492), (500, 241), (16, 8), (1024, 100)])
def test_the_digital_filter_is_a_masked_fft(rate, n_times):
    wave, hz = noise(n_times), np.fft.rfftfreq(n_times, 1 / rate)
    expected = np.fft.irfft(np.fft.rfft(wave) * ((hz >= 1) & (hz <= 8)), n_times)
    np.testing.assert_allclose(filtered("df", wave, rate), expected, atol=1e-10)


@pytest.mark.parametrize(("column", "name"), [(0, "swt_rb"), (1, "swt_bs")])
def test_the_undecimated_smooths_are_convolutions_of_the_mirrored_wave(column, name):
    wave, kernel = noise(121), streamed_kernels(250)[column]
    expected = np.convolve(np.pad(wave, len(kernel) // 2, "symmetric"), kernel, "valid")
    np.testing.assert_allclose(filtered(name, wave, 250), expected, atol=1e-10)


@pytest.mark.parametrize("rate", [500, 1024])
@pytest.mark.parametrize("name", ALWAYS)
def test_a_wave_comes_out_of_a_batch_as_it_would_alone(name, rate):
    waves = noise(7, 241)
    assert filtered(name, waves, rate).tolist() == [filtered(name, wave, rate).tolist() for wave in waves]


def test_the_result_does_not_depend_on_who_looked_before():
    recording = simulate(MultiFeature(seed=1).sequence(), seed=1)
    watched, alone = (Engine(recording.layout, EngineSettings()) for _ in range(2))
    channels = [None, recording.layout.labels[1]]
    for chunk in recording.chunks():
        watched.push(chunk), alone.push(chunk)
        if watched.duration_s > 30:
            break
        for channel in channels:
            watched.result(channel).to_dict()
    assert watched.result().to_dict()["conditions"]["gap"]["history"]["trials"]
    assert [*map(watched.result, channels)] == [*map(alone.result, channels)]
