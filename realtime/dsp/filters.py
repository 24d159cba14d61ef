"""Mains removal and band-pass: the forward pass, on the stream. `backward.py` cancels its phase.

A missing sample is NaN on the way in and on the way out, and never enters a filter's state.
"""

import numpy as np

from realtime.dsp.kernel import kernel
from realtime.signals import Wave

# A flat channel's state would decay into denormal numbers, on which many processors crawl.
NEGLIGIBLE, FLUSH_PERIOD = 1e-18, 128


class ForwardFilter:
    """The causal pass. It starts from each channel's first value, so a DC offset rings nothing."""

    def __init__(self, sections: Wave, n_channels: int) -> None:
        self._sections = sections
        self._state = np.zeros((len(sections), 2, n_channels))
        self._offsets = np.full(n_channels, np.nan)
        self._held = np.zeros(n_channels)
        self._work = np.zeros((FLUSH_PERIOD, n_channels))
        self._count = 0

    def apply(self, block: Wave) -> None:
        """Filter the next samples, shape (n_samples, n_channels), in place."""
        _forward(block, self._count, self._sections, self._state, self._offsets, self._held, self._work)
        self._count += len(block)

    def rescale(self, factor: float) -> None:
        """Carry on as if every sample so far had been `factor` times as large."""
        for memory in (self._state, self._offsets, self._held):
            memory *= factor

    def restart(self) -> None:
        self._state[:] = 0
        self._held[:] = 0
        self._offsets[:] = np.nan


@kernel(fastmath={"contract"})
def cascade(block: Wave, sections: Wave, state: Wave) -> None:
    """All sections (transposed direct form II) over `block`, shape (n_samples, n_channels), in place."""
    for section in range(len(sections)):
        b0, b1, b2 = sections[section, 0], sections[section, 1], sections[section, 2]
        a1, a2 = sections[section, 4], sections[section, 5]
        # The loop over channels vectorises only if each array that it writes is indexed in one way.
        near, far = state[section, 0], state[section, 1]
        for time in range(len(block)):
            for channel in range(block.shape[1]):
                value = block[time, channel]
                filtered = b0 * value + near[channel]
                near[channel] = b1 * value + far[channel] - a1 * filtered
                far[channel] = b2 * value - a2 * filtered
                block[time, channel] = filtered


@kernel()
def _forward(
    block: Wave, count: int, sections: Wave, state: Wave, offsets: Wave, held: Wave, work: Wave
) -> None:
    done = 0
    while done < len(block):
        tile = block[done : done + FLUSH_PERIOD - (count + done) % FLUSH_PERIOD]
        for time in range(len(tile)):
            for channel in range(len(held)):
                value, offset, last = tile[time, channel], offsets[channel], held[channel]
                present = abs(value) < np.inf
                # After missing samples the signal carries on from where it was held, whatever its new level.
                offset = value - last if np.isnan(offset) else offset
                offsets[channel] = offset if present else np.nan
                held[channel] = work[time, channel] = value - offset if present else last
        cascade(work[: len(tile)], sections, state)
        for time in range(len(tile)):
            for channel in range(len(held)):
                filtered = work[time, channel]
                tile[time, channel] = filtered if abs(tile[time, channel]) < np.inf else np.nan
        done += len(tile)
        if (count + done) % FLUSH_PERIOD == 0:
            for index in range(state.size):
                if abs(state.flat[index]) < NEGLIGIBLE:
                    state.flat[index] = 0
