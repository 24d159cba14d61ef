"""Holm's correction, which holds the error rate of a family of tests however they depend on each other."""

import numpy as np
from numpy.typing import ArrayLike

from realtime.signals import Wave


def holm(p_values: ArrayLike) -> Wave:
    each = np.asarray(p_values, float)
    order, corrected = np.argsort(each), np.empty_like(each)
    corrected[order] = np.maximum.accumulate(each[order] * np.arange(len(each), 0, -1))
    return np.asarray(np.minimum(corrected, 1))
