"""One time axis for the waves of several people."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from mmnbase.problems import InputError
from realtime.signals import Wave


def shared_times_ms(each_times_ms: Iterable[ArrayLike]) -> Wave:
    """The finest of these grids, over the span that all of them cover."""
    grids = [np.asarray(times_ms, float) for times_ms in each_times_ms]
    start_ms, end_ms = max(grid[0] for grid in grids), min(grid[-1] for grid in grids)
    shared: Wave = max((grid[(grid >= start_ms) & (grid <= end_ms)] for grid in grids), key=len)
    if len(shared) < 2:
        raise InputError("The epochs of these files do not overlap. Give waves of one epoch_ms, in ms.")
    return shared
