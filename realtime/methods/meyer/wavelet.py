"""An orthonormal wavelet of Meyer's family, and its match to a template: Samar et al., equations 2 and 3."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from realtime.methods.meyer.template import Template
from realtime.signals import Wave

Spectrum = NDArray[np.complex128]

LOW, MIDDLE, HIGH = 2 * np.pi / 3, 4 * np.pi / 3, 8 * np.pi / 3  # of the passband, in radians per scale
# Orthonormality ties ω to 2π − ω, 2ω and 4π − 2ω. These knots map onto each other under those ties,
# so whatever holds at the knots holds exactly on the straight lines between them.
_LOWER = np.linspace(LOW, MIDDLE, 129)
KNOTS = np.stack([_LOWER, 2 * _LOWER])

_PADDING = 64  # so that the spectrum is nearly straight between its bins
_LEAST_WEIGHT = 1e-6  # for frequencies at which the wavelet has no power
_WIDTHS = np.gradient(KNOTS, axis=1) * np.r_[0.5, np.ones(KNOTS.shape[1] - 2), 0.5]  # the trapezoid rule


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


@lru_cache(maxsize=8)
def design(template: Template) -> Wavelet:
    """The matched wavelet, at the scale at which it correlates best with the template."""
    times_ms, values = template.evenly_sampled()
    step_ms = times_ms[1] - times_ms[0]
    values = values / np.abs(values).max()
    values /= np.sqrt(values @ values * step_ms)
    centre_ms = float(times_ms @ values**2 * step_ms)
    per_ms = 2 * np.pi * np.fft.rfftfreq(_PADDING * len(values), step_ms)
    spectrum = np.fft.rfft(values, _PADDING * len(values)) * step_ms
    spectrum *= np.exp(1j * per_ms * (centre_ms - times_ms[0]))
    peak_ms = float(times_ms[np.abs(values).argmax()])

    def at(scale_ms: float) -> Wavelet:
        target = np.interp(KNOTS / scale_ms, per_ms, spectrum) / np.sqrt(scale_ms)
        power = matched_power(np.abs(target) ** 2)
        phase, origin, match = _laid_on(target, power, matched_phase(target, power))
        return Wavelet(power, phase, scale_ms, centre_ms + origin * scale_ms, peak_ms, match)

    log_scale = _best(lambda log: at(np.exp(log)).match, *np.log([3 * step_ms, 2 * np.ptp(times_ms)]))
    return _centred(at(float(np.exp(log_scale))))


def matched_power(target: Wave) -> Wave:
    """Equation 2: the orthonormal power spectrum nearest to `target`. Both are at KNOTS.

    The paper prints the bracket as halved; least squares over its four frequencies gives a quarter.
    """
    lower, upper = target
    level = max(float(np.sum(target * _WIDTHS)) / np.pi, np.finfo(float).tiny)
    rising = np.clip(1 / 2 + (lower - lower[::-1] - upper + upper[::-1]) / (4 * level), 0, 1)
    return np.stack([rising, rising[::-1]])


def matched_phase(target: Spectrum, power: Wave) -> Wave:
    """Equation 3: the phase at KNOTS whose group delay is nearest the target's, weighted by `power`.

    Scales are orthogonal if θ(ω) − θ(2ω) + θ(2π − ω) − θ(4π − 2ω) = π. That is one linear constraint
    on the group delay at each four frequencies, so the least squares have a closed form.
    """
    steps = np.angle(target[:, 1:] * target[:, :-1].conj())  # each is −(group delay × width)
    weights = ((power[:, 1:] + power[:, :-1]) / 2) ** 2 + _LEAST_WEIGHT
    slack = np.diff(KNOTS) / weights
    excess, total_slack = steps[0] - steps[1], slack.sum(axis=0)
    steps -= np.array([[1], [-1]]) * slack * (excess - excess[::-1]) / (total_slack + total_slack[::-1])
    lower, upper = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
    phase = np.stack([lower, lower[-1] + upper])
    tie = phase[0, 0] - phase[1, 0] + phase[0, -1] - phase[1, -1]
    return np.asarray(phase - KNOTS * (np.pi - tie) / (2 * np.pi))  # a delay of d adds 2πd to the tie


def _laid_on(target: Spectrum, power: Wave, phase: Wave) -> tuple[Wave, float, float]:
    """Group delay leaves a constant phase and the origin free. Returns phase, origin and correlation."""
    cross = (target * np.sqrt(power) * np.exp(-1j * phase) * _WIDTHS / np.pi).ravel()
    origins = np.linspace(-2, 2, 33) - _delay(power, phase)
    for _ in range(4):
        overlaps = np.exp(1j * np.outer(origins, KNOTS)) @ cross
        best = np.abs(overlaps).argmax()
        origin, overlap = float(origins[best]), overlaps[best]
        origins = origin + np.linspace(-1, 1, 11) * (origins[1] - origins[0])
    return phase + np.angle(overlap), origin, float(abs(overlap))


def _delay(power: Wave, phase: Wave) -> float:
    """The centre of the wavelet's energy, in scales from its origin."""
    return float(-np.sum(np.diff(phase) * (power[:, 1:] + power[:, :-1]) / 2) / np.pi)


def _centred(wavelet: Wavelet) -> Wavelet:
    """The same basis, numbered so that the wavelet's centre is within one scale after its origin."""
    shift = np.floor(_delay(wavelet.power, wavelet.phase))
    phase = wavelet.phase + shift * KNOTS
    phase -= 2 * np.pi * np.round((phase[1, 0] + KNOTS[1, 0] / 2) / (2 * np.pi))
    return replace(wavelet, phase=phase, origin_ms=float(wavelet.origin_ms + shift * wavelet.scale_ms))


def _best(score: Callable[[float], float], low: float, high: float) -> float:
    """The highest point, by ever finer grids, since a score may have several peaks."""
    points = np.arange(low, high, 0.08)
    for _ in range(4):
        best = float(max(points, key=score))
        points = best + np.linspace(-1, 1, 9) * (points[1] - points[0])
    return best
