"""From a stream's columns to channels in microvolts, and from those to one referenced signal."""

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.kernel import kernel
from realtime.signals import Samples, Wave


def pick(samples: Samples, columns: NDArray[np.intp], factors: Wave, out: Wave) -> None:
    """Put in `out`, shape (n_samples, n_columns), those ascending `columns` times their `factors`."""
    first, last = columns.item(0), columns.item(-1)
    are_adjacent = last - first + 1 == len(columns)
    # Not in the kernel, which each type of stream would compile anew.
    out[:] = samples[:, first : last + 1] if are_adjacent else samples.take(columns, axis=1)
    _scale(out, factors)


@kernel()
def _scale(block: Wave, factors: Wave) -> None:
    for time in range(len(block)):
        for channel in range(len(factors)):
            block[time, channel] *= factors[channel]


@kernel()
def derive(block: Wave, channel: int, reference: NDArray[np.intp], out: Wave) -> None:
    """Put in `out`, shape (n_samples, 1), a `channel` less the mean of the `reference`, if there is one."""
    for time in range(len(block)):
        total = 0.0
        for index in range(len(reference)):
            total += block[time, np.uintp(reference[index])]
        out[time, 0] = block[time, channel] - total / max(1, len(reference))
