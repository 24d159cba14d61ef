"""Ways in which an MMN may grow with the deviance and change during a run, drawn at random."""

import math
from functools import cache

import numpy as np

from realtime.signals import Wave
from stimulus.levels import Feature

N_CURVES = 2**12
N_STEPS = 4  # on each side of the threshold
STEP_WIDTHS = (0.08, 1.3)  # a curve's typical step in log level: from nearly a jump to a slow, straight rise
STEP_SPREAD = 0.5  # of its steps' log widths about that
LEARNER_SHARE, FASTEST_LEARNING = 0.3, 0.0024  # in log threshold for each deviant: to a quarter in 600
HABITUATING_SHARE, FASTEST_HABITUATION = 0.5, 0.0015  # in log amplitude


@cache
def _draws() -> Wave:
    """Even over the unit cube, in any leading part too, and the same on every computer."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(4 + 2 * N_STEPS, scramble=False).random(N_CURVES) + 0.5 / N_CURVES).T


class Curves:
    """Each rises from nothing to its full size at the largest deviant, in equal steps of uneven widths.

    So it may be steep or shallow, lopsided or with a plateau, and need not saturate.
    """

    def __init__(self, feature: Feature) -> None:
        from scipy.special import ndtri

        place, steepness, learning, habituation, *steps = _draws()
        self.bottom, self.top = math.log(feature.smallest), math.log(feature.largest)
        self.first_logs: Wave = self.bottom + place * (self.top - self.bottom)
        self._learning = FASTEST_LEARNING * (1 - learning / LEARNER_SHARE).clip(0)
        self._habituation = FASTEST_HABITUATION * (1 - habituation / HABITUATING_SHARE).clip(0)
        narrowest, widest = STEP_WIDTHS
        widths = narrowest * (widest / narrowest) ** steepness * np.exp(STEP_SPREAD * ndtri(steps))
        self._widths = widths.astype(np.float32)
        edges = np.cumsum(self._widths, axis=0)
        self._starts = edges - self._widths - edges[N_STEPS - 1]  # from the threshold
        self._reach = edges[-1] - edges[N_STEPS - 1]

    def log_thresholds(self, heard: int) -> Wave:
        """After that many deviants."""
        return np.asarray(np.maximum(self.first_logs - heard * self._learning, self.bottom))

    def sizes(self, levels: Wave, heard: int) -> Wave:
        """As shares of the first response to the largest deviant, shape (n_levels, n_curves)."""
        logs = self.log_thresholds(heard)
        above = np.minimum(np.log(levels), self.top)[:, None] - logs
        # A curve that would still be rising at the largest deviant is squeezed to end there.
        above *= np.where(above > 0, np.maximum(1, self._reach / (self.top - logs)), 1)
        steps = (above.astype(np.float32)[:, None] - self._starts) / self._widths
        return np.asarray(steps.clip(0, 1).mean(axis=1) * np.exp(-heard * self._habituation), np.float32)
