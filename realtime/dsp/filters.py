"""Mains removal and band-pass: the forward pass, on the stream. `backward.py` cancels its phase.

A missing sample is NaN on the way in and on the way out, and never enters a filter's state.
"""

import numpy as np

from realtime.dsp.epochs import Rows
from realtime.dsp.kernel import kernel
from realtime.signals import Wave

# A flat channel's state would decay into denormal numbers, on which many processors crawl.
NEGLIGIBLE, FLUSH_PERIOD = 1e-18, 128


class ForwardFilter:
    """The causal pass. It starts from each channel's first value, so a DC offset rings nothing."""

    def __init__(self, sections: Wave, n_channels: int) -> None:
        self._sections = sections = in_pairs(sections)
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


def in_pairs(sections: Wave) -> Wave:
    """As `cascade` needs them: an odd number is made even by a section that changes nothing."""
    return np.vstack((sections, [1, 0, 0, 1, 0, 0])) if len(sections) % 2 else sections


@kernel(fastmath={"contract"})
def cascade(block: Wave, sections: Wave, state: Wave) -> None:
    """All sections, two at a time, over `block`, shape (n_samples, n_channels), in place."""
    for pair in range(len(sections) // 2):
        one, two = 2 * pair, 2 * pair + 1
        first, second = _coefficients(sections, one), _coefficients(sections, two)
        # The loop over channels vectorises only if each array that it writes is indexed in one way.
        near_1, far_1, near_2, far_2 = state[one, 0], state[one, 1], state[two, 0], state[two, 1]
        for time in range(0, len(block) - 1, 2):  # two samples for each load and store of the state
            early, late = block[time], block[time + 1]
            for at in range(block.shape[1]):
                halfway, a, b = _step(early[at], near_1[at], far_1[at], first)
                early[at], c, d = _step(halfway, near_2[at], far_2[at], second)
                halfway, near_1[at], far_1[at] = _step(late[at], a, b, first)
                late[at], near_2[at], far_2[at] = _step(halfway, c, d, second)
        for at in range(block.shape[1] if len(block) % 2 else 0):
            halfway, near_1[at], far_1[at] = _step(block[-1, at], near_1[at], far_1[at], first)
            block[-1, at], near_2[at], far_2[at] = _step(halfway, near_2[at], far_2[at], second)


@kernel(fastmath={"contract"})
def cascade_backwards(block: Rows, sections: Wave) -> Rows:
    """From rest at the last row, one column at a time."""
    out = np.empty(block.shape, np.float32)
    for column in range(block.shape[1]):
        near, far = np.zeros(len(sections)), np.zeros(len(sections))
        for time in range(len(block) - 1, -1, -1):
            is_present = abs(block[time, column]) < np.inf
            value = float(block[time, column]) if is_present else 0.0
            for at in range(len(sections)):
                value, near[at], far[at] = _step(value, near[at], far[at], _coefficients(sections, at))
            out[time, column] = value if is_present else np.nan
    return out


@kernel(inline="always")
def _coefficients(sections: Wave, at: int) -> tuple[float, ...]:
    return sections[at, 0], sections[at, 1], sections[at, 2], sections[at, 4], sections[at, 5]


@kernel(inline="always")
def _step(value: float, near: float, far: float, coefficients: tuple[float, ...]) -> tuple[float, ...]:
    """One section in transposed direct form II: its output and its next state."""
    b0, b1, b2, a1, a2 = coefficients
    filtered = b0 * value + near
    return filtered, b1 * value + far - a1 * filtered, b2 * value - a2 * filtered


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
