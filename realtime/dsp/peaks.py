"""Numbers taken from a wave. Unless it says otherwise, one has shape (n_times,) and is cut to its window."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.kernel import kernel
from realtime.signals import Rows, Wave


class Peak(NamedTuple):
    amplitude_uv: float
    latency_ms: float
    on_edge: bool


def within(times_ms: Wave, window_ms: tuple[float, float]) -> slice:
    """The window's samples, both ends included."""
    return slice(int(times_ms.searchsorted(window_ms[0])), int(times_ms.searchsorted(window_ms[1], "right")))


def extreme_peak(wave_uv: Wave, times_ms: Wave, sign: int) -> Peak:
    """The furthest point toward `sign`. On the window's edge it may be only a slope that leads out of it."""
    index = int((sign * wave_uv).argmax())
    return Peak(float(wave_uv[index]), float(times_ms[index]), index in (0, len(wave_uv) - 1))


def half_area_latency_ms(wave_uv: Wave, times_ms: Wave, sign: int) -> float | None:
    """The time that splits the area on the `sign` side of zero in two, if there is any."""
    depth_uv = np.maximum(sign * wave_uv, 0)
    area = np.concatenate(([0], np.cumsum(depth_uv[1:] + depth_uv[:-1])))
    return float(np.interp(area[-1] / 2, area, times_ms)) if area[-1] > 0 else None


def signal_power_uv2(average_uv: Wave, noise_uv2: float) -> float:
    """The average's power less the noise left in it (Möcks, Gasser and Köhler 1988), at least 0."""
    return max(0.0, float(average_uv @ average_uv) / len(average_uv) - noise_uv2)


def largest_magnitudes(waves: Rows) -> Wave:
    """Shape (n_channels,), of `waves`, shape (n_times, n_channels). NaN where a sample is."""
    largest = np.zeros(waves.shape[1], np.int32)
    _raise_to_unsigned(largest, waves.view(np.int32))
    return largest.view(np.float32).astype(np.float64)


@kernel()
def _raise_to_unsigned(largest: NDArray[np.int32], bits: NDArray[np.int32]) -> None:
    """Without their sign, floats are ordered as their bits are, and NaN comes last."""
    for time in range(len(bits)):
        for channel in range(len(largest)):
            largest[channel] = max(largest[channel], np.int32(bits[time, channel] & 0x7FFFFFFF))
