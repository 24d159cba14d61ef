"""Spherical splines (Perrin et al. 1989) over the electrodes of a template head."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legval

from realtime.signals import Indices, Wave

TEMPLATE = "colin27_1005"
FEWEST_DONORS = 3
STIFFNESS, TERMS, RIDGE = 4, 50, 1e-5  # as in MNE
HEAD_RADIUS_M = (0.05, 0.13)
NEAR_DEGREES = 50  # next to each other in the 10-20 system


class Splines:
    """MNE gives the places once. The weights are made here, since they change while samples wait."""

    def __init__(self, sites: Sequence[str | None]) -> None:
        """`sites` has each channel's plain name, or None if it is not on the scalp."""
        import mne

        template = mne.channels.make_standard_montage(TEMPLATE)
        spellings = {name.casefold(): name for name in template.ch_names}
        names = [spellings.get(site or "") for site in sites]
        self.is_placed = np.array([name is not None for name in names])
        self._directions = np.zeros((len(names), 3))
        if len(present := list(dict.fromkeys(filter(None, names)))) <= FEWEST_DONORS:
            return
        for fitted in (present, template.ch_names):  # a few electrodes may not outline a head
            info = mne.create_info(fitted, 1, "eeg").set_montage(template, verbose="error")
            try:
                radius_m, centre_m, _ = mne.bem.fit_sphere_to_headshape(info, units="m", verbose="error")
            except ValueError:
                continue
            if HEAD_RADIUS_M[0] < radius_m < HEAD_RADIUS_M[1]:
                break
        places_m = {one["ch_name"]: one["loc"][:3] - centre_m for one in info["chs"]}
        self._directions[self.is_placed] = [
            places_m[name] / np.linalg.norm(places_m[name]) for name in filter(None, names)
        ]

    def weights(self, donors: Indices, targets: Indices) -> Wave:
        """Shape (n_targets, n_donors). Each row adds up to 1, so the reference makes no difference."""
        system = np.ones((len(donors) + 1, len(donors) + 1))
        system[:-1, :-1], system[-1, -1] = self._kernel(donors, donors) + RIDGE * np.eye(len(donors)), 0
        readings = np.column_stack([self._kernel(targets, donors), np.ones(len(targets))])
        return np.asarray(np.linalg.solve(system, readings.T)[:-1].T)

    def neighbours(self, donors: Indices, targets: Indices) -> Indices:
        """How many of the donors lie near each target."""
        return np.asarray((self._cosines(targets, donors) > np.cos(np.radians(NEAR_DEGREES))).sum(axis=1))

    def _cosines(self, some: Indices, others: Indices) -> Wave:
        return self._directions[some] @ self._directions[others].T

    def _kernel(self, some: Indices, others: Indices) -> Wave:
        orders = np.arange(1.0, TERMS + 1)
        factors = (2 * orders + 1) / (orders * (orders + 1)) ** STIFFNESS / (4 * np.pi)
        return np.asarray(legval(self._cosines(some, others), [0, *factors]))
