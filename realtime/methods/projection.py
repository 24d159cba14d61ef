"""A linear filter that keeps only a few coefficients of a wave."""

from typing import NamedTuple, Self

import numpy as np

from realtime.signals import Wave


class Projection(NamedTuple):
    probes: Wave  # (n_coefficients, n_times): each measures one coefficient
    shapes: Wave  # the same: the wave that each coefficient stands for

    @classmethod
    def of(cls, probes: Wave, shapes: Wave) -> Self:
        return cls(np.ascontiguousarray(probes), np.ascontiguousarray(shapes))

    def apply(self, waves: Wave) -> Wave:
        """Shape (..., n_times). A matrix product would wake BLAS's threads, and round by the batch's size."""
        coefficients = np.vecdot(np.ascontiguousarray(waves)[..., None, :], self.probes)
        return np.asarray(np.einsum("...c,ct->...t", coefficients, self.shapes))
