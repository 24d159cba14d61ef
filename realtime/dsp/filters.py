"""Mains removal and band-pass: forward on the stream, then backward over each epoch.

The two passes cancel each other's phase. A missing sample is NaN on the way in and on the way out,
and never enters a filter's state.
"""

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.kernel import kernel
from realtime.signals import Wave


class ForwardFilter:
    """The causal pass. It starts from each channel's first value, so a DC offset rings nothing."""

    def __init__(self, sections: Wave, n_channels: int) -> None:
        self._sections = sections
        self._state = np.zeros((len(sections), 2, n_channels))
        self._offsets = np.full(n_channels, np.nan)
        self._held = np.zeros(n_channels)
        self._row = np.zeros(n_channels)

    def apply(self, block: Wave) -> None:
        """Filter the next samples, shape (n_samples, n_channels), in place."""
        _forward(block, self._sections, self._state, self._offsets, self._held, self._row)

    def rescale(self, factor: float) -> None:
        """Carry on as if every sample so far had been `factor` times as large."""
        for memory in (self._state, self._offsets, self._held):
            memory *= factor

    def restart(self) -> None:
        self._state[:] = 0
        self._held[:] = 0
        self._offsets[:] = np.nan


@kernel()
def filter_backward(rows: NDArray[np.float32], start: int, stop: int, sections: Wave, out: Wave) -> None:
    """Filter a ring's `rows` from `stop` back to `start`, and keep the first `len(out)` of them."""
    n_channels = rows.shape[1]
    state = np.zeros((len(sections), 2, n_channels))
    row = np.empty(n_channels)
    for index in range(stop - 1, start - 1, -1):
        source = rows[index % len(rows)]
        for channel in range(n_channels):
            row[channel] = source[channel] if np.isfinite(source[channel]) else 0.0
        _step(row, sections, state)
        if index - start < len(out):
            kept = out[index - start]
            for channel in range(n_channels):
                kept[channel] = row[channel] if np.isfinite(source[channel]) else np.nan


@kernel()
def _forward(block: Wave, sections: Wave, state: Wave, offsets: Wave, held: Wave, row: Wave) -> None:
    for sample in block:
        for channel in range(len(row)):
            value = sample[channel]
            present = np.isfinite(value)
            # After missing samples the signal carries on from where it was held, whatever its new level.
            offset = value - held[channel] if np.isnan(offsets[channel]) else offsets[channel]
            offsets[channel] = offset if present else np.nan
            held[channel] = value - offset if present else held[channel]
            row[channel] = held[channel]
        _step(row, sections, state)
        for channel in range(len(row)):
            sample[channel] = np.nan if np.isnan(offsets[channel]) else row[channel]


@kernel(inline="always")
def _step(row: Wave, sections: Wave, state: Wave) -> None:
    """One sample of every channel through all sections (transposed direct form II)."""
    for section in range(len(sections)):
        b0, b1, b2 = sections[section, 0], sections[section, 1], sections[section, 2]
        a1, a2 = sections[section, 4], sections[section, 5]
        for channel in range(len(row)):
            value = row[channel]
            filtered = b0 * value + state[section, 0, channel]
            state[section, 0, channel] = b1 * value - a1 * filtered + state[section, 1, channel]
            state[section, 1, channel] = b2 * value - a2 * filtered
            row[channel] = filtered
