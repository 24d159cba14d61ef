"""Numbers taken from a wave. Each wave has shape (n_times,) and is already cut to its window."""

from typing import NamedTuple

import numpy as np

from realtime.signals import Wave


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
