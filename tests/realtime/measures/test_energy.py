import numpy as np
import pytest
import pywt

from realtime.measures.energy import BANDS_HZ, entropy, relative_energy


def tones(rate, *frequencies_hz, seconds=5.7):
    times_s = np.arange(round(seconds * rate)) / rate
    return sum(np.sin(2 * np.pi * hz * times_s + hz) for hz in frequencies_hz)[None]


def levels_of(signal):
    with pytest.warns(UserWarning, match="not orthogonal"):
        return np.array(pywt.mra(signal, "rbio3.3", 7, transform="swt")[:5])


def by_pywavelets(signal):
    """The paper's recipe, at its 1000 Hz."""
    padded = np.pad(signal - signal.mean(), (0, -len(signal) % 128), "symmetric")
    energies = np.sum(levels_of(padded)[:, 500 : len(signal) - 500] ** 2, axis=1)
    return energies / energies.sum()


def test_equals_pywavelets_on_the_papers_trial():
    signals = np.random.default_rng(0).standard_normal((3, 5700)).cumsum(axis=1) + 3000
    np.testing.assert_allclose(relative_energy(signals, 1000), [by_pywavelets(one) for one in signals], 0.005)


@pytest.mark.parametrize("rate", [128, 200, 256, 600, 1000, 1024, 4096])
def test_a_sinusoid_falls_in_its_rhythm_whatever_the_rate(rate):
    for rhythm, hz in enumerate((1.3, 5.7, 11.2, 22, 43)):
        [shares] = relative_energy(tones(rate, hz), rate)
        assert shares[rhythm] > 0.95
        assert list(BANDS_HZ.values())[rhythm][0] < hz < list(BANDS_HZ.values())[rhythm][1]
        np.testing.assert_allclose(shares, by_pywavelets(tones(1000, hz)[0]), atol=0.005)


def test_white_noise_fills_each_level_by_the_energy_of_its_kernel():
    expected = np.sum(levels_of(np.eye(1, 2048)[0]) ** 2, axis=1)
    shares = relative_energy(np.random.default_rng(1).standard_normal((200, 5700)), 1000)
    np.testing.assert_allclose(shares.mean(axis=0), np.array(expected) / sum(expected), atol=0.006)


def test_entropy_runs_from_one_rhythm_to_all():
    shares = np.array([[0, 1, 0, 0, 0], [0.5, 0.5, 0, 0, 0], [0.2] * 5])
    np.testing.assert_allclose(entropy(shares), [0, np.log(2) / np.log(5), 1])


@pytest.mark.parametrize("hum_hz", [50, 50.1, 59.95, 150])
def test_mains_ten_times_the_eeg_is_not_taken_for_gamma(hum_hz):
    eeg = tones(1024, 2, 6, 10, 20, 40)
    clean, hummed = (relative_energy(one, 1024, (50, 60)) for one in (eeg, eeg + 10 * tones(1024, hum_hz)))
    np.testing.assert_allclose(hummed, clean, atol=0.002)
    np.testing.assert_allclose(clean, relative_energy(eeg, 1024), atol=0.002)
