"""Where in time and scale two conditions or groups differ."""

from typing import NamedTuple

import numpy as np

from realtime.methods.meyer.multiresolution import coarse_levels
from realtime.methods.meyer.wavelet import Wavelet
from realtime.signals import Wave


class Comparison(NamedTuple):
    level: str
    low_hz: float
    high_hz: float
    time_ms: float
    difference: float  # of the mean coefficients, first less second, in the waves' unit × √ms
    t: float | None
    df: float | None
    p: float | None
    p_holm: float | None


def compare(first: Wave, second: Wave, times_ms: Wave, wavelet: Wavelet, *, paired: bool) -> list[Comparison]:
    """A two-sided t-test of each coarse coefficient, paired or Welch's. Waves are (n_people, n_times)."""
    from pingouin import multicomp
    from scipy.stats import ttest_ind, ttest_rel

    levels = coarse_levels(np.concatenate([first, second]), times_ms, wavelet)
    places = [(level.name, *level.band_hz, float(time_ms)) for level in levels for time_ms in level.times_ms]
    values = np.concatenate([level.values for level in levels], axis=1)
    ones, others = np.split(values, [len(first)])
    differences = (ones.mean(axis=0) - others.mean(axis=0)).tolist()
    spread = (ones - others).std(axis=0) if paired else ones.std(axis=0) + others.std(axis=0)
    varies = spread > 1e-9 * np.abs(values).max(initial=0)
    ones, others = ones[:, varies], others[:, varies]
    test = ttest_rel(ones, others) if paired else ttest_ind(ones, others, equal_var=False)
    _, p_holm = multicomp(test.pvalue, method="holm")
    figures = iter(np.column_stack([test.statistic, test.df, test.pvalue, p_holm]).tolist())
    return [
        Comparison(*place, difference, *(next(figures) if is_tested else [None] * 4))
        for place, difference, is_tested in zip(places, differences, varies, strict=True)
    ]
