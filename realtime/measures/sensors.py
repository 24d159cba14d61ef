"""The channels that the detector reads, and what an MMN should look like in them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from realtime.intake.montage import Montage
from realtime.intake.positions import MASTOIDS, Position, frontocentral, spread_sites
from realtime.intake.splines import FEWEST_DONORS
from realtime.measures.spectra import Spectrum
from realtime.signals import Mask, Wave

MOST_SITES = 24  # more would need more EEG to learn their covariance than a short run has
MOST_EYE_CHANNELS = 4
MOST_LIKENESS = 0.5  # a pattern that correlates more with the MMN's may be a response
SHUNNED_POWER = 100  # times that of all the noise


class Beam(NamedTuple):
    """A view's whitened signal is `weights · spectrum`; a response of 1 gives `information`."""

    weights: Spectrum  # (n_frequencies, n_sensors)
    information: Wave  # (n_frequencies,)


class Sensors:
    """They give three views: the sites as recorded, the sites whatever their reference, and the analysis
    channel alone. Each comes with the eye channels, which carry no response and serve to cancel blinks.

    All are real electrodes: a cluster or an interpolated electrode is only a way to weigh them.
    """

    def __init__(self, montage: Montage, pattern_width: float) -> None:
        positions = montage.sites
        sites, eyes = _chosen_sites(positions), montage.eyes[:MOST_EYE_CHANNELS]
        reference = montage.reference[:: len(montage.reference) // MOST_SITES + 1]
        self._montage, self._reference = montage, reference
        self.channels = np.array(sorted({*sites, *eyes, *reference, *montage.members} - {*montage.named_bad}))
        if (splines := montage.splines) and splines.is_placed[self.channels].sum() < FEWEST_DONORS:
            donors = np.setdiff1d(np.flatnonzero(splines.is_placed), montage.named_bad)
            self.channels = np.union1d(self.channels, donors[:: len(donors) // MOST_SITES + 1])
        self._is_site = np.isin(self.channels, sites)
        self._is_reference = np.isin(self.channels, reference)
        self._is_analysis = np.isin(self.channels, montage.members)
        self._is_eye = np.isin(self.channels, eyes) & ~self._is_analysis & ~self._is_reference
        self._shunned: Wave | None = None
        self._pattern = np.zeros(len(self.channels))
        self._pattern[self._is_site] = [
            frontocentral(positions[site], pattern_width) for site in sorted(sites)
        ]
        self._is_restored = self.channels == montage.restored
        if montage.restored is not None and (origin := montage.positions[montage.restored]):
            self._pattern[self._is_site] -= frontocentral(origin, pattern_width)  # as it was recorded

    @property
    def is_shunning(self) -> bool:
        return self._shunned is not None

    def shun(self, pattern: Wave) -> None:
        """Make the filters blind to an artefact's `pattern` from now on, if a response cannot have it."""
        if np.count_nonzero(self._is_site) > 3:
            theirs, ours = (
                one[self._is_site] - one[self._is_site].mean() for one in (pattern, self._pattern)
            )
            if abs(theirs @ ours) < MOST_LIKENESS * np.linalg.norm(theirs) * np.linalg.norm(ours):
                self._shunned = pattern

    def available(self, usable: Mask) -> list[bool]:
        """For each view, whether the `usable` sensors can give it."""
        n_sites = int(np.count_nonzero(self._is_site & usable))
        return [n_sites > 1, n_sites > 2, bool(self._derivation(usable).any())]

    def beams(self, usable: Mask, covariance: Spectrum) -> dict[int, Beam]:
        """By view, the filter that best draws its pattern out of this noise.

        Sites that can show no response, as the mastoids, give none.
        """
        as_recorded, unreferenced, alone = self.available(usable)
        if self._shunned is not None:
            powers = SHUNNED_POWER * covariance.real.trace(0, 1, 2)
            covariance = covariance + np.multiply.outer(powers, np.outer(self._shunned, self._shunned))
            alone = False  # one channel cannot cancel it
        identity, beams = np.eye(len(usable)), {}
        if as_recorded and (sizes := self._pattern[self._is_site & usable]).any():
            used = np.flatnonzero((self._is_site | self._is_eye) & usable)
            pattern, common = self._pattern[used], self._is_site[used].astype(float)
            within = covariance.take(used, axis=1).take(used, axis=2)
            solved, for_common = _solved(within, np.array([pattern, common]))
            beams[0] = Beam(solved.conj() @ identity[used], solved.real @ pattern)
            if unreferenced and np.ptp(sizes):  # blind to what all sites share
                solved = solved - for_common * (solved @ common / (for_common @ common))[:, None]
                beams[1] = Beam(solved.conj() @ identity[used], solved.real @ pattern)
        if alone:
            basis = np.vstack([self._derivation(usable), identity[self._is_eye & usable]])
            [solved] = _solved(basis @ covariance @ basis.T, np.eye(1, len(basis)))
            beams[2] = Beam(solved.conj() @ basis, solved[:, 0].real)
        return beams

    def _derivation(self, usable: Mask) -> Wave:
        if self._montage.cluster or self._montage.splines:
            return self._derivation_from_parts(usable)
        references = self._is_reference & (usable | self._is_restored)  # whose 0 counts in their mean
        return np.asarray((self._is_analysis - references / max(1, references.sum())) * usable)

    def _derivation_from_parts(self, usable: Mask) -> Wave:
        """All 0 if a part is neither usable nor to be interpolated."""
        montage, splines = self._montage, self._montage.splines
        known = self.channels[usable | (self.channels == montage.origin)]
        reference = [one for one in self._reference if one in known or one in montage.named_bad]
        weights = np.zeros(len(montage.channels))
        weights[montage.members] = 1 / len(montage.members)
        weights[reference] -= 1 / max(1, len(reference))
        if len(lost := np.setdiff1d(np.flatnonzero(weights), known)):
            if not splines or not (montage.finds_bad or {*lost} <= {*montage.named_bad}):
                return np.zeros(len(usable))
            donors = known[splines.is_placed[known]]
            if len(donors) < FEWEST_DONORS or not splines.is_placed[lost].all():
                return np.zeros(len(usable))
            weights[donors] += weights[lost] @ splines.weights(donors, lost)
        return np.asarray(weights[self.channels] * usable)


def _chosen_sites(positions: dict[int, Position]) -> list[int]:
    """Below the 10-20 rim the pattern is a guess, so a large cap gives only its mastoids from there."""
    if len(positions) > MOST_SITES:
        positions = {site: at for site, at in positions.items() if math.hypot(*at) < 1.01 or at in MASTOIDS}
    return spread_sites(positions, MOST_SITES)


def _solved(covariance: Spectrum, patterns: Wave) -> Spectrum:
    """Each of `patterns` divided by the covariance, shape (n_patterns, n_frequencies, n_sensors)."""
    columns = patterns.T.astype(complex)
    return np.array([lapack.zposv(one, columns)[1] for one in covariance]).transpose(2, 0, 1)
