"""Finds a component's scale and time with the continuous transform: Samar et al., equation 1."""

from typing import NamedTuple

import numpy as np

from realtime.methods.meyer.wavelet import Wavelet
from realtime.signals import Wave

STRETCHES = 2 ** np.linspace(-1, 1, 101)  # relative to the template
_REACH = 4  # scales either side of the peak


class Kernel(NamedTuple):
    """A wavelet in time, of unit energy."""

    lags_ms: Wave  # from the template's largest deflection
    values: Wave

    @classmethod
    def of(cls, wavelet: Wavelet) -> "Kernel":
        lags_ms = wavelet.scale_ms * np.linspace(-_REACH, _REACH, 128 * _REACH + 1)
        return cls(lags_ms, wavelet.shape(wavelet.peak_ms + lags_ms) / np.sqrt(wavelet.scale_ms))


class Component(NamedTuple):
    stretch: float  # 1.1 is 10% longer than the template
    latency_ms: float  # where the template's largest deflection falls
    coefficient: float  # in the wave's unit × √ms
    on_edge: bool  # of the stretches or times searched, so not a true peak


def transform(wave: Wave, times_ms: Wave, kernel: Kernel) -> Wave:
    """Coefficients, shape (n_stretches, n_times). The wave keeps its end values beyond its ends."""
    from scipy.signal import correlate

    step_ms = np.diff(times_ms).mean()
    rows = []
    for stretch in STRETCHES:
        reach = int(np.abs(kernel.lags_ms).max() * stretch / step_ms)
        taps = np.interp(np.arange(-reach, reach + 1) * step_ms / stretch, *kernel, left=0, right=0)
        taps -= taps.mean()  # cut short, a wavelet would answer to an offset
        rows.append(correlate(np.pad(wave, reach, "edge"), taps, "valid") * step_ms / np.sqrt(stretch))
    return np.array(rows)


def find_component(wave: Wave, times_ms: Wave, kernel: Kernel, window_ms: tuple[float, float]) -> Component:
    """The peak of the time-scale plane inside the window, with the template's polarity."""
    inside = (times_ms >= window_ms[0]) & (times_ms <= window_ms[1])
    plane = transform(wave, times_ms, kernel)[:, inside]
    row, column = np.unravel_index(plane.argmax(), plane.shape)
    on_edge = row in (0, len(plane) - 1) or column in (0, inside.sum() - 1)
    return Component(float(STRETCHES[row]), float(times_ms[inside][column]), float(plane.max()), on_edge)
