"""Small steps on an epoch, shape (n_times, n_channels). A NaN spreads as it does in NumPy."""

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.kernel import kernel
from realtime.signals import Wave


@kernel()
def remove_baseline(waves: Wave, n_baseline: int) -> None:
    """Subtract the mean of the first `n_baseline` samples, in place."""
    for channel in range(waves.shape[1]):
        total = 0.0
        for time in range(n_baseline):
            total += waves[time, channel]
        for time in range(len(waves)):
            waves[time, channel] -= total / n_baseline


@kernel()
def less_reference(waves: Wave, reference: NDArray[np.intp]) -> Wave:
    """A copy, less the mean of the `reference` channels if there are any."""
    referenced = np.empty(waves.shape)
    for time in range(len(waves)):
        level = 0.0
        for channel in reference:
            level += waves[time, channel] / len(reference)
        for channel in range(waves.shape[1]):
            referenced[time, channel] = waves[time, channel] - level
    return referenced


@kernel()
def largest_magnitudes(waves: Wave) -> Wave:
    largest = np.zeros(waves.shape[1])
    for time in range(len(waves)):
        for channel in range(len(largest)):
            size = abs(waves[time, channel])
            largest[channel] = size if size > largest[channel] or np.isnan(size) else largest[channel]
    return largest
