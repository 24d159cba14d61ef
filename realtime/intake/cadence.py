"""The steady line that a stream's time stamps scatter around."""

from typing import NamedTuple

import numpy as np

from realtime.dsp.kernel import kernel
from realtime.signals import Wave

EXACT_S = 1e-9


class Cadence(NamedTuple):
    """Sample number `sample` was taken at `time_s`, and the next one `period_s` later."""

    sample: float
    time_s: float
    period_s: float
    scatter_s: float = 0.0  # three quarters of the stamps lie this near the line
    is_bunched: bool = False


def are_bunched(stamps_s: Wave, period_s: float) -> bool:
    """Whether samples were stamped as they arrived, several at a time."""
    return bool(np.count_nonzero(np.abs(np.diff(stamps_s)) < period_s / 4) > 0.4 * len(stamps_s))


def bunch_ends(stamps_s: Wave, period_s: float) -> Wave:
    """The last sample of a bunch waited least, so only its stamp tells when it was taken."""
    return np.flatnonzero(np.diff(stamps_s) > period_s).astype(float)


def fit_cadence(stamps_s: Wave, first: int, period_s: float, fit_period: bool) -> Cadence:
    """A line through the medians of the two halves of `stamps_s`, which begin at sample `first`."""
    if _are_exact(stamps_s, period_s):  # as in most files, which need no medians
        return Cadence(float(first), float(stamps_s[0]), period_s)
    rows = np.arange(len(stamps_s), dtype=float)
    is_bunched = are_bunched(stamps_s, period_s) and len(ends := bunch_ends(stamps_s, period_s)) > 0
    if is_bunched:
        rows, stamps_s = ends, stamps_s[ends.astype(int)]
    since_s = stamps_s - stamps_s[0]
    if fit_period and (half := len(rows) // 2):
        lags_s = since_s - rows * period_s
        drift_s = quantile(lags_s[half:]) - quantile(lags_s[:half])
        fitted_s = period_s + drift_s / (_middle(rows[half:]) - _middle(rows[:half]))
        period_s = fitted_s if fitted_s > period_s / 20 else period_s  # the stamps may stand still
    lags_s = since_s - rows * period_s
    lag_s = quantile(lags_s)
    lags_s -= lag_s
    scatter_s = quantile(np.abs(lags_s, out=lags_s), 0.75)
    return Cadence(float(first), float(stamps_s[0] + lag_s), period_s, scatter_s, is_bunched)


def quantile(values: Wave, share: float = 0.5) -> float:
    """Midway between the two nearest ranks. It reorders `values`, and so is much faster than NumPy's."""
    place = share * (len(values) - 1)
    below = int(place)
    values.partition(below)
    return float(values[below] if below == place else (values[below] + values[below + 1 :].min()) / 2)


def _middle(ordered: Wave) -> float:
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


@kernel()
def _are_exact(stamps_s: Wave, period_s: float) -> bool:
    least_s = most_s = stamps_s[0]
    for row in range(len(stamps_s)):
        lag_s = stamps_s[row] - row * period_s
        least_s, most_s = min(least_s, lag_s), max(most_s, lag_s)
    return bool(most_s - least_s < EXACT_S)
