"""Small steps on an epoch, shape (n_times, n_channels). A NaN spreads as it does in NumPy."""

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.kernel import kernel
from realtime.signals import Indices, Rows, Wave


@kernel()
def channel_means(waves: Rows) -> Wave:
    """Shape (1, n_channels)."""
    means, weight = np.zeros((1, waves.shape[1])), 1 / len(waves)
    for time in range(len(waves)):
        for channel in range(waves.shape[1]):
            means[0, channel] += waves[time, channel] * weight
    return means


@kernel()
def remove_baseline(waves: Rows, n_baseline: int) -> None:
    """Subtract the mean of the first `n_baseline` samples, in place."""
    levels = channel_means(waves[:n_baseline])
    for time in range(len(waves)):
        for channel in range(waves.shape[1]):
            waves[time, channel] -= levels[0, channel]


@kernel(fastmath={"reassoc"})
def less_reference(waves: Rows, reference: Indices) -> Rows:
    """The `waves` less the mean of the `reference` channels."""
    out, shares = np.empty(waves.shape, np.float32), np.zeros(waves.shape[1], np.float32)
    for channel in reference:
        shares[channel] += 1
    for time in range(len(waves)):
        total = 0.0
        for channel in range(waves.shape[1]):
            value = waves[time, channel] * shares[channel]
            total += np.float64(value if shares[channel] else np.float32(0))
        level = np.float32(total / max(1, len(reference)))
        for channel in range(waves.shape[1]):
            out[time, channel] = waves[time, channel] - level
    return out


def largest_magnitudes(waves: Rows) -> Wave:
    # Without their sign, floats are ordered as their bits are, and NaN comes last.
    return _largest_unsigned(waves.view(np.int32)).view(np.float32).astype(np.float64)


@kernel()
def _largest_unsigned(bits: NDArray[np.int32]) -> NDArray[np.int32]:
    largest = np.zeros(bits.shape[1], np.int32)
    for time in range(len(bits)):
        for channel in range(len(largest)):
            largest[channel] = max(largest[channel], np.int32(bits[time, channel] & 0x7FFFFFFF))
    return largest
