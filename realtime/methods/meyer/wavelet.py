"""An orthonormal wavelet of Meyer's family, given by its spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from realtime.signals import Wave

Spectrum = NDArray[np.complex128]

LOW, MIDDLE, HIGH = 2 * np.pi / 3, 4 * np.pi / 3, 8 * np.pi / 3  # of the passband, in radians per scale
# Orthonormality ties ω to 2π − ω, 2ω and 4π − 2ω. These knots map onto each other under those ties,
# so whatever holds at the knots holds exactly on the straight lines between them.
_LOWER = np.linspace(LOW, MIDDLE, 129)
KNOTS = np.stack([_LOWER, 2 * _LOWER])


@dataclass(frozen=True, eq=False)
class Wavelet:
    """ψ((t − origin_ms) / scale_ms) lies on the template."""

    power: Wave  # |Ψ|² at KNOTS
    phase: Wave  # at KNOTS, unwrapped
    scale_ms: float
    origin_ms: float
    peak_ms: float  # of the template's largest deflection
    match: float  # correlation with the template

    @property
    def band_hz(self) -> tuple[float, float]:
        return 1000 / (3 * self.scale_ms), 4000 / (3 * self.scale_ms)

    def spectrum(self, omega: Wave) -> Spectrum:
        """Ψ at frequencies from 0 up."""

        def between_knots(values: Wave) -> Wave:
            lower, upper = (np.interp(omega, *octave) for octave in zip(KNOTS, values, strict=True))
            return np.asarray(np.where(omega < MIDDLE, lower, upper))

        power = between_knots(self.power) * ((omega > LOW) & (omega < HIGH))
        return np.asarray(np.sqrt(power) * np.exp(1j * between_knots(self.phase)))

    def scaling_spectrum(self, omega: Wave) -> Spectrum:
        """Φ at frequencies from 0 up. Below the passband its phase is free, and is a plain delay."""
        return np.where(omega < LOW, np.exp(1j * self.phase[1, 0] * omega / LOW), self.spectrum(2 * omega))

    def shape(self, times_ms: Wave) -> Wave:
        """ψ where it lies on the template, shape (n_times,). Its energy is `scale_ms`."""
        step = (HIGH - LOW) / 1536
        omega = np.arange(LOW + step / 2, HIGH, step)
        turns = np.outer((times_ms - self.origin_ms) / self.scale_ms, omega)
        return np.asarray((np.exp(1j * turns) @ self.spectrum(omega)).real * step / np.pi)
