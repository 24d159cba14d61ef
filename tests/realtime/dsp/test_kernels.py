from itertools import product

import numpy as np
import pytest
import pywt
from scipy import signal

from realtime.dsp.filters import BackwardFilter, ForwardFilter, design_sections, less_baseline
from realtime.dsp.peaks import largest_magnitudes
from realtime.dsp.ring import Ring
from realtime.dsp.wavelets import WaveletBank, quadratic_spline, reverse_biorthogonal, undecimated_kernel
from realtime.methods.filters import decimated_smooth

WAVELETS = [reverse_biorthogonal(), quadratic_spline()]
NOISE = np.random.default_rng(0).standard_normal(2**14)


def test_ring_keeps_the_latest_rows_and_refuses_older_ones():
    ring, rows = Ring(10, 2), np.arange(50.0).reshape(25, 2)
    for block in np.array_split(rows, 4):
        ring.write(block)
    for start, stop, step in product(range(15, 20), range(20, 26), range(1, 8)):
        np.testing.assert_array_equal(ring.read(start, stop, step), rows[start:stop:step])
    with pytest.raises(IndexError):
        ring.read(14, 20)


@pytest.mark.parametrize(
    ("rate", "band_hz"), [(128, (0.5, 40)), (1024, (0.5, 40)), (16384, (0.1, 30)), (250, (8, 9))]
)
def test_the_design_equals_scipys(rate, band_hz):
    notches = [np.concatenate(signal.iirnotch(hz, hz / 2, rate)) for hz in (50, 60)]
    expected = np.vstack([signal.butter(4, band_hz, "bandpass", fs=rate, output="sos"), *notches])
    frequencies_hz = np.geomspace(0.01, 63, 500)
    ours = design_sections(band_hz, [50, 60], rate)
    responses = [signal.sosfreqz(sections, frequencies_hz, fs=rate)[1] for sections in (ours, expected)]
    np.testing.assert_allclose(*responses, atol=1e-5)


def test_the_forward_pass_equals_scipy():
    sections = design_sections((0.5, 40), [50, 60], 1024)
    samples = NOISE.reshape(-1, 4) + 150_000
    forward, filtered = ForwardFilter(sections, 4), samples.copy()
    for block in np.array_split(filtered, 37):
        forward.apply(block)
    np.testing.assert_allclose(filtered, signal.sosfilt(sections, samples - samples[0], axis=0), atol=1e-8)


def test_a_channel_that_goes_flat_leaves_no_denormal_numbers():
    samples = np.zeros((200_000, 1))
    samples[10] = 100
    ForwardFilter(design_sections((0.5, 40), [50, 60], 256), 1).apply(samples)
    assert not samples[-1000:].any()


@pytest.mark.parametrize(
    ("rate", "band_hz", "lookahead"),
    [
        (1024, (0.5, 40), 768),
        (1024, (0.5, 40), 101),
        (1024, (0.5, 40), 0),
        (16384, (0.01, 30), 12288),
        (4096, (1, 500), 3072),
        (128, (0.1, 20), 1280),
    ],
)
def test_the_backward_pass_equals_scipy(rate, band_hz, lookahead):
    sections, n_times, n_baseline = design_sections(band_hz, [50, 60], rate), rate // 2, rate // 10
    samples = np.random.default_rng(0).normal(5, 20, (n_times + lookahead, 5)).astype(np.float32)
    samples[-3, 1] = np.nan
    expected = signal.sosfilt(sections, np.nan_to_num(samples[::-1]), axis=0)[::-1]
    expected = np.where(np.isnan(samples), np.nan, expected - expected[:n_baseline].mean(axis=0))[:n_times]
    waves = less_baseline(BackwardFilter(sections, n_times).epoch(samples), n_baseline)
    np.testing.assert_allclose(waves, expected, atol=1e-5)


def test_the_peaks_equal_numpys_with_a_missing_sample():
    waves = np.random.default_rng(0).normal(0, 30, (100, 21)).astype(np.float32)
    waves[40, 7] = -np.nan
    np.testing.assert_array_equal(largest_magnitudes(waves), np.abs(waves).max(axis=0))


def test_the_spline_has_its_published_coefficients_and_reconstructs():
    spline = quadratic_spline()
    from_centre = np.array(spline.dec_lo[32:37]) / np.sqrt(2)
    np.testing.assert_allclose(from_centre, [0.65534, 0.03398, -0.24378, -0.02594, 0.10331], atol=1e-5)
    np.testing.assert_allclose(pywt.idwt(*pywt.dwt(NOISE, spline), spline), NOISE, atol=1e-4)


def test_the_streaming_bank_equals_pywavelets_within_its_truncation():
    kernels = [undecimated_kernel(wavelet, 1024) for wavelet in WAVELETS]
    bank = WaveletBank(kernels)
    pieces = np.split(NOISE, [1, 2, 300, 301, 5000, 5016])
    streamed = np.vstack([*(bank.push(piece) for piece in pieces), bank.flush()])
    assert len(streamed) == len(NOISE)
    for column, wavelet in enumerate(WAVELETS):
        approximation, *details = pywt.swt(NOISE, wavelet, 6, trim_approx=True)
        offline = pywt.iswt([approximation, *np.zeros_like(details)], wavelet)
        error = np.abs(streamed[:, column] - offline)[2000:-2000].max()
        assert error < 0.001 * np.abs(kernels[column]).sum() * NOISE.std()


@pytest.mark.parametrize("wavelet", WAVELETS, ids=["rbio", "spline"])
@pytest.mark.parametrize("rate", [128, 160, 250, 1000, 1024, 4096])
def test_the_bank_passes_half_the_amplitude_at_8_hz_at_any_rate(wavelet, rate):
    _, response = signal.freqz(undecimated_kernel(wavelet, rate), worN=[2, 8, 20], fs=rate)
    np.testing.assert_allclose(np.abs(response), [1, 0.5, 0], atol=0.02)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("wavelet", WAVELETS, ids=["rbio", "spline"])
def test_the_decimated_smooth_is_a7_plus_d7_of_the_papers_seven_levels(wavelet):
    wave = NOISE[:492]
    a7, d7, *finer = pywt.wavedec(wave, wavelet, "symmetric", 7)
    expected = pywt.waverec([a7, d7, *map(np.zeros_like, finer)], wavelet, "symmetric")
    np.testing.assert_allclose(decimated_smooth(wave, 1024, wavelet), expected[:492], atol=1e-4)
