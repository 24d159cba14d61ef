"""A linear filter that keeps only a few coefficients of a wave."""

from typing import NamedTuple, Self

import numpy as np

from realtime.signals import Wave


class Projection(NamedTuple):
    probes: Wave  # (n_coefficients, n_times): each measures one coefficient
    mixtures: Wave  # (n_times, n_coefficients): each rebuilds one sample

    @classmethod
    def of(cls, probes: Wave, shapes: Wave) -> Self:
        """`shapes`, like `probes`, has a row for each coefficient: the wave that it stands for."""
        return cls(np.ascontiguousarray(probes), np.ascontiguousarray(shapes.T))

    def apply(self, waves: Wave) -> Wave:
        """Shape (..., n_times). A matrix product would wake BLAS's threads, and round by the batch's size."""
        coefficients = np.vecdot(np.ascontiguousarray(waves)[..., None, :], self.probes)
        return np.asarray(np.vecdot(coefficients[..., None, :], self.mixtures))
