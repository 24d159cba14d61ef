"""The channels that the detector reads, and what an MMN should look like in them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from realtime.intake.montage import Montage
from realtime.intake.positions import MMN_CENTRE, Position, frontocentral
from realtime.signals import Kind, Wave

MOST_SITES = 24  # more would need more EEG to learn their covariance than a short run has
MOST_EYE_CHANNELS = 4


@dataclass(frozen=True)
class Derivations:
    """Derivations, shape (n_sensors, n_derivations), and the size of a 1 µV response in each."""

    basis: Wave
    pattern: Wave


class Sensors:
    def __init__(self, montage: Montage, pattern_width: float) -> None:
        eyes = [index for index, one in enumerate(montage.channels) if one.kind is Kind.EOG]
        positions = {index: at for index, at in enumerate(montage.positions) if at and index not in eyes}
        sites, eyes = _spread(positions), eyes[:MOST_EYE_CHANNELS]
        reference = montage.reference[:: len(montage.reference) // MOST_SITES + 1]
        self.channels = np.array(sorted({*sites, *eyes, *reference, montage.analysis}))
        self._is_site = np.isin(self.channels, sites)
        self._is_reference = np.isin(self.channels, reference)
        self._is_analysis = self.channels == montage.analysis
        self._is_eye = np.isin(self.channels, eyes) & ~self._is_analysis & ~self._is_reference
        self._pattern = np.zeros(len(self.channels))
        self._pattern[self._is_site] = [
            frontocentral(positions[site], pattern_width) for site in sorted(sites)
        ]

    def views(self, usable: NDArray[np.bool_]) -> list[Derivations | None]:
        """The sites as recorded, the sites whatever their reference, and the analysis channel alone.

        Each comes with the eye channels, which carry no response and serve to cancel blinks.
        A view is None if the `usable` sensors cannot give it.
        """
        identity = np.eye(len(usable))
        sites, eyes = identity[:, self._is_site & usable], identity[:, self._is_eye & usable]
        references = self._is_reference & usable
        derivation = (self._is_analysis & usable) - references / max(1, references.sum())

        def view(basis: Wave, pattern: Wave) -> Derivations:
            return Derivations(np.hstack([basis, eyes]), np.concatenate([pattern, np.zeros(eyes.shape[1])]))

        n_sites = sites.shape[1]
        contrasts = sites[:, 1:] - sites[:, :1]
        return [
            view(sites, self._pattern @ sites) if n_sites > 1 else None,
            view(contrasts, self._pattern @ contrasts) if n_sites > 2 else None,
            view(derivation[:, None], np.ones(1)) if derivation.any() else None,
        ]


def _spread(positions: dict[int, Position]) -> list[int]:
    """Up to `MOST_SITES` sites: the most frontocentral, then always the one furthest from those taken."""
    if len(positions) <= MOST_SITES:
        return list(positions)
    points = np.array(list(positions.values()))
    taken = [int(np.hypot(*(points - MMN_CENTRE).T).argmin())]
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    # Two labels can name one place, as T3 and T7 do.
    while len(taken) < min(MOST_SITES, len(np.unique(points, axis=0))):
        taken.append(int(distances[taken].min(axis=0).argmax()))
    return [list(positions)[index] for index in taken]
