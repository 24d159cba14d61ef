"""Marks the samples of a railed or frozen channel as missing, so that they never pass for quiet EEG."""

from collections.abc import Iterator

import numpy as np

from realtime.dsp.kernel import kernel
from realtime.signals import Counts, Mask, Wave

STUCK_S = 0.1  # EEG never holds one value this long
WINDOW_S, LEAST_TURNS = 0.25, 4  # noise changes direction at least this often
LARGEST_UV = 1e15  # beyond any mistake of unit, and safe to square as a float32


class Rails:
    def __init__(self, labels: list[str], sample_rate: float) -> None:
        self._labels = labels
        self._limit = max(8, round(STUCK_S * sample_rate))
        self.window = max(16, round(WINDOW_S * sample_rate))
        self._latest = np.zeros((2, len(labels)))
        self._counts = np.zeros((3, len(labels)), np.int64)
        self.is_live = np.zeros(len(labels), np.bool_)  # whether a channel has ever shown noise

    def blank(self, block_uv: Wave, first: int) -> None:
        """Put NaN in `block_uv`, shape (n_samples, n_channels), whose first sample has the index `first`."""
        _blank(block_uv, first, self.window, self._limit, self._latest, self._counts, self.is_live)

    def warnings(self) -> Iterator[str]:
        if stuck := [self._labels[index] for index in np.flatnonzero(self._counts[2])]:
            yield (
                f"Railed or frozen at one value, for a while at least: {', '.join(stuck)}. Those samples "
                "count as missing. Check the contact, or lower the amplifier's gain."
            )


@kernel()
def _blank(
    block: Wave, first: int, window: int, limit: int, latest: Wave, counts: Counts, is_live: Mask
) -> None:
    values, steps = latest[0], latest[1]
    repeats, turns, blanked = counts[0], counts[1], counts[2]
    any_live = max(is_live)  # not `any`: see QuickCache
    for index in range(len(block)):
        suspects = 0
        # No branches, so that the loop over channels vectorises.
        for channel in range(len(values)):
            value, last_step = block[index, channel], steps[channel]
            step = value - values[channel]
            turns[channel] += step * last_step < 0
            repeats[channel] = (repeats[channel] + 1) * (step == 0)
            values[channel] = value
            steps[channel] = step if step != 0 else last_step
            suspects += (repeats[channel] >= limit) | (abs(value) > LARGEST_UV)
        for channel in range(len(values) if suspects else 0):
            value = block[index, channel]
            is_absurd = abs(value) > LARGEST_UV
            # A channel that has always been 0 may be the amplifier's reference, and 0 is then its true value.
            is_stuck = (repeats[channel] >= limit) & (is_live[channel] | ((value != 0) & any_live))
            blanked[channel] += is_stuck & ~is_absurd
            block[index, channel] = np.nan if is_stuck | is_absurd else value
        if (first + index + 1) % window == 0:
            for channel in range(len(values)):
                is_live[channel] |= turns[channel] >= LEAST_TURNS
                any_live |= is_live[channel]
                turns[channel] = 0
