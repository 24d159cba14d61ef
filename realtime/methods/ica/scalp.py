"""Which components look like an MMN on the scalp, and with what polarity they go back to it.

No time course is seen here. A choice of the component with the best peak would find one in any noise.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from realtime.intake.positions import MASTOIDS, Position, frontocentral
from realtime.methods.ica.icasso import RANK_FLOOR, Components
from realtime.signals import Wave

AT_MASTOIDS = -0.3  # against the nose, for 1 at the frontocentral peak
FRONTOCENTRAL = 0.6  # of the expected peak: the sites whose polarity is known beforehand
LEAST_SHARE = 0.15  # of the expected pattern's length in the whitened space


class Scalp:
    """What an MMN should look like at these sites, given their noise `covariance` (n_sites, n_sites)."""

    def __init__(self, positions: Sequence[Position], covariance: Wave) -> None:
        bell = np.array([frontocentral(at) for at in positions])
        self._is_front = bell > FRONTOCENTRAL
        self._is_mastoid = np.array([at in MASTOIDS for at in positions])
        reference = _reference_weights(covariance)
        self._shows_reversal = bool(
            self._is_front.any()
            and all(at in positions for at in MASTOIDS)
            and reference[self._is_mastoid].sum() < 0.9
        )
        if self._shows_reversal:
            bell = AT_MASTOIDS + (1 - AT_MASTOIDS) * bell
        self.expected: Wave = bell - reference @ bell

    def mmn_like(self, components: Components) -> NDArray[np.bool_]:
        """The components that the expected pattern would move. Shape (n_components,)."""
        shares = components.filters @ self.expected
        return np.asarray(np.abs(shares) > LEAST_SHARE * np.linalg.norm(shares))

    def reverses(self, components: Components) -> NDArray[np.bool_]:
        """Those of opposite sign at the mastoids; none if these cannot show it. Shape (n_components,)."""
        front = components.patterns[:, self._is_front].sum(axis=1)
        mastoids = components.patterns[:, self._is_mastoid].sum(axis=1)
        return np.asarray(self._shows_reversal & (front * mastoids < 0))

    def is_inverted(self, components: Components, site: int) -> NDArray[np.bool_]:
        """The components through which an MMN would reach `site` upside down. Shape (n_components,)."""
        is_known = self._is_front[site] and self.expected[site] > 0
        return np.asarray(
            is_known & (components.patterns[:, site] * (components.filters @ self.expected) < 0)
        )


def _reference_weights(covariance: Wave) -> Wave:
    """The mean of sites that is always zero, if there is one; else zeros. Shape (n_sites,)."""
    variances, axes = np.linalg.eigh(covariance)
    silent = axes[:, variances <= RANK_FLOOR * variances[-1]]
    weights = silent @ silent.sum(axis=0)
    # Bridged electrodes are silent too, but as a difference, whose weights add up to nothing.
    return np.asarray(weights / weights.sum() if weights.sum() > 0.5 else np.zeros(len(covariance)))
