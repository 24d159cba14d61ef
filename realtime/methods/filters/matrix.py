"""A filter as a matrix, for when it has many waves to filter."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from realtime.methods.difference import Difference, Options
from realtime.methods.trials import Trials
from realtime.signals import Wave

Filter = Callable[[Difference], Wave]


def filter_matrix(function: Filter, trials: Trials, options: Options) -> Wave:
    """Shape (n_times, n_times), such that `waves @ matrix` filters waves on `trials.times_ms`."""
    window = trials.window.start, trials.window.stop
    return _answers(function, trials.sample_rate, tuple(trials.times_ms), window, trials.sign, options)


@lru_cache(maxsize=32)
def _answers(
    function: Filter,
    sample_rate: float,
    times_ms: tuple[float, ...],
    window: tuple[int, int],
    sign: int,
    options: Options,
) -> Wave:
    """A filter is linear, so its answers to single samples tell all. Every deviant shares them."""
    setting = sample_rate, np.array(times_ms), slice(*window), sign, options
    return np.array([function(Difference(impulse, None, *setting)) for impulse in np.eye(len(times_ms))])
