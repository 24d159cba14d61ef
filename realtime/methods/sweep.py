"""The sweep of cut-offs by which Kalyakin 2010, section 4.1.1, finds the optimal filter's band."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from realtime.dsp.peaks import extreme_peak
from realtime.methods.filters import band_passed
from realtime.methods.inputs import UnfitError
from realtime.signals import Wave

WIDEST_HZ = (0.0, 20.0)  # the reference; what lies above would add only noise to its peak
LOW_EDGES_HZ = np.arange(0, 4.5, 0.5).tolist()
HIGH_EDGES_HZ = [20.0, 18.0, 16.0, 14.0, *np.arange(12, 4, -0.5).tolist()]


class Step(NamedTuple):
    """The peak under one band. Each measure is a mean over the waves."""

    low_hz: float
    high_hz: float
    amplitude_uv: float
    latency_ms: float
    kept_percent: float  # of the amplitude under the widest band
    shift_ms: float  # distance from the latency under the widest band


@dataclass(frozen=True)
class CutoffSweep:
    high_pass: list[Step]
    low_pass: list[Step]
    chosen: Step


def sweep_cutoffs(
    waves_uv: Wave, times_ms: Wave, window: slice, sign: int, keep_percent: float
) -> CutoffSweep:
    """Move each edge inward for as long as `keep_percent` of the peak is left. Shape (n_waves, n_times)."""
    sample_rate = 1000 * (len(times_ms) - 1) / (times_ms[-1] - times_ms[0])

    def peaks(low_hz: float, high_hz: float) -> Wave:
        filtered_uv = band_passed(waves_uv, sample_rate, low_hz, high_hz)[:, window]
        return np.array([extreme_peak(wave_uv, times_ms[window], sign)[:2] for wave_uv in filtered_uv]).T

    widest_uv, widest_ms = peaks(*WIDEST_HZ)
    if sign * widest_uv.mean() <= 0:
        raise UnfitError(
            f"the difference wave has no {'positive' if sign > 0 else 'negative'} peak in the window"
        )

    def step(low_hz: float, high_hz: float) -> Step:
        peaks_uv, peaks_ms = peaks(low_hz, high_hz)
        kept_percent = 100 * (peaks_uv.mean() / widest_uv.mean())
        measures = (peaks_uv.mean(), peaks_ms.mean(), kept_percent, np.abs(peaks_ms - widest_ms).mean())
        return Step(low_hz, high_hz, *map(float, measures))

    def last_harmless(steps: Sequence[Step]) -> Step:
        return [*takewhile(lambda one: one.kept_percent >= keep_percent, steps)][-1]

    high_pass = [step(low_hz, WIDEST_HZ[1]) for low_hz in LOW_EDGES_HZ]
    low_pass = [step(WIDEST_HZ[0], high_hz) for high_hz in HIGH_EDGES_HZ]
    return CutoffSweep(
        high_pass, low_pass, step(last_harmless(high_pass).low_hz, last_harmless(low_pass).high_hz)
    )
