import numpy as np
import pytest
import pywt
from scipy.special import erf

from realtime.methods.filters import detail_levels, optimal_filter
from realtime.methods.inputs import Difference, Options, UnfitError
from realtime.methods.sweep import HIGH_EDGES_HZ, LOW_EDGES_HZ, sweep_cutoffs

RATES_HZ = [128, 200, 250, 1024, 16384]


def times_ms(rate):
    return np.arange(round(0.5 * rate)) * 1000 / rate - 100


def mmn_uv(rate, sigma_ms=30):
    return -3 * np.exp(-0.5 * ((times_ms(rate) - 150) / sigma_ms) ** 2)


def difference(wave_uv, rate, **options):
    return Difference(wave_uv, None, rate, times_ms(rate), slice(None), options=Options(**options))


@pytest.mark.parametrize("rate", RATES_HZ[:-1])
@pytest.mark.parametrize("band_hz", [(2, 8.5), (0, 6), (1.23, 12.34)])
def test_the_optimal_filter_is_a_convolution_with_the_ideal_kernel(rate, band_hz):
    wave_uv = mmn_uv(rate) + np.random.default_rng(0).normal(size=len(times_ms(rate)))
    lags_s = np.subtract.outer(times_ms(rate), times_ms(rate)) / 1000
    below, above = (2 * edge_hz / rate * np.sinc(2 * edge_hz * lags_s) for edge_hz in band_hz)
    filtered_uv = optimal_filter(difference(wave_uv, rate, odf_hz=band_hz))
    np.testing.assert_allclose(filtered_uv, (above - below) @ wave_uv, atol=0.01)


def test_details_equal_pywavelets_at_the_rate_of_the_thesis():
    wave_uv = np.random.default_rng(0).normal(size=2400)
    parts = pywt.mra(wave_uv, "rbio6.8", 7, transform="dwt", mode="symmetric")  # A7, D7, D6, D5, ...
    np.testing.assert_allclose(detail_levels(difference(wave_uv, 200)), parts[2] + parts[3], atol=1e-9)


@pytest.mark.parametrize("rate", RATES_HZ)
def test_details_are_the_same_at_any_rate(rate):
    expected_uv = np.interp(times_ms(rate), times_ms(200), detail_levels(difference(mmn_uv(200), 200)))
    found_uv = detail_levels(difference(mmn_uv(rate), rate))
    np.testing.assert_allclose(found_uv[times_ms(rate) < 380], expected_uv[times_ms(rate) < 380], atol=0.03)


@pytest.mark.parametrize(("frequency_hz", "gain"), [(0.4, 0), (3, 1), (4, 1), (14, 0), (196, 0)])
def test_details_pass_their_band_alone(frequency_hz, gain):
    wave_uv = np.sin(2 * np.pi * frequency_hz * np.arange(30 * 1024) / 1024)
    assert detail_levels(difference(wave_uv, 1024)).std() / wave_uv.std() == pytest.approx(gain, abs=0.06)


@pytest.mark.parametrize("rate", [128, 1000])
@pytest.mark.parametrize("sigma_ms", [15, 25, 40])
def test_the_sweep_finds_the_band_of_a_gaussian(rate, sigma_ms):
    def peak_below(edge_hz):
        return erf(np.sqrt(2) * np.pi * np.array(edge_hz) * sigma_ms / 1000)

    lows_kept, highs_kept = (
        1 - peak_below(LOW_EDGES_HZ) / peak_below(20),
        peak_below(HIGH_EDGES_HZ) / peak_below(20),
    )
    sweep = sweep_cutoffs(mmn_uv(rate, sigma_ms)[None], times_ms(rate), slice(None), -1, 80)
    assert [step.kept_percent / 100 for step in sweep.high_pass] == pytest.approx(lows_kept, abs=0.005)
    assert sweep.chosen.low_hz == np.array(LOW_EDGES_HZ)[lows_kept >= 0.8].max()
    assert sweep.chosen.high_hz == np.array(HIGH_EDGES_HZ)[highs_kept >= 0.8].min()
    assert sweep.chosen.shift_ms == 0


def test_the_sweep_needs_a_peak_of_the_right_sign():
    with pytest.raises(UnfitError, match="no positive peak"):
        sweep_cutoffs(mmn_uv(200)[None], times_ms(200), slice(45, 55), 1, 80)
