"""Filter coefficients. They equal scipy.signal's, whose import would cost 65 MB and half a second."""

from collections.abc import Sequence

import numpy as np

from realtime.signals import Wave

BUTTERWORTH_ORDER = 4
NOTCH_WIDTH_HZ = 2.0
HARMONIC_REACH = 2.0  # beyond twice its edge the low-pass alone leaves under 0.4% of the mains


def design_sections(band_hz: tuple[float, float], mains_hz: Sequence[float], sample_rate: float) -> Wave:
    """Second-order sections, shape (n_sections, 6), for the band-pass and the mains notches."""
    notches = [_notch(hz, sample_rate) for hz in notch_frequencies_hz(band_hz, mains_hz, sample_rate)]
    return np.array(_butterworth(band_hz, sample_rate) + notches)


def notch_frequencies_hz(
    band_hz: tuple[float, float], mains_hz: Sequence[float], sample_rate: float
) -> list[float]:
    reach_hz = HARMONIC_REACH * band_hz[1]
    harmonics_hz = {base * n for base in mains_hz for n in range(1, max(1, int(reach_hz / base)) + 1)}
    return [hz for hz in sorted(harmonics_hz) if hz + NOTCH_WIDTH_HZ < sample_rate / 2]


def _butterworth(band_hz: tuple[float, float], sample_rate: float) -> list[list[float]]:
    low, high = np.tan(np.pi * np.array(band_hz) / sample_rate)
    angles = np.pi * np.arange(1, BUTTERWORTH_ORDER, 2) / (2 * BUTTERWORTH_ORDER)
    shifted = -np.exp(1j * angles) * (high - low) / 2
    spread = np.sqrt(shifted**2 - low * high)
    sections = []
    # The poles near the low edge take the zeros at 0 Hz, and the others those at half the sample rate.
    for rank, analog in enumerate(sorted([*(shifted + spread), *(shifted - spread)], key=abs)):
        pole = (1 + analog) / (1 - analog)
        gain = (high - low) / abs(1 - analog) ** 2
        middle = -2 if rank < BUTTERWORTH_ORDER // 2 else 2
        sections.append([gain, middle * gain, gain, 1, -2 * pole.real, abs(pole) ** 2])
    return sections


def _notch(frequency_hz: float, sample_rate: float) -> list[float]:
    gain = 1 / (1 + np.tan(np.pi * NOTCH_WIDTH_HZ / sample_rate))
    middle = -2 * gain * np.cos(2 * np.pi * frequency_hz / sample_rate)
    return [gain, middle, gain, 1, middle, 2 * gain - 1]
