"""Where sounds begin in sweeps of a microphone's signal.

An amplifier aliases a tone to any frequency and phase, so only its power is used. A threshold on that
would be crossed some way up the tone's ramp. So the ramp is fitted too, and the onset is its foot.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from realtime.signals import Indices, Rows, Wave

EARLIEST_S, LATEST_S = -0.2, 0.55  # of a sound, from its marker
SEARCH_S = (-0.04, 0.1)  # for one sound, around the first rise of their mean power
QUIET_S, NEAR_S, SOUND_S = 0.1, 0.015, 0.03  # the silence, the doubt about the onset, and the sound after it
STEP_MS = 0.2
LEAST_SOUNDS = 10
RAMPS_MS = (0.01, 1, 2, 3.5, 5, 7, 10, 14, 20, 30)
LEAST_MEAN_RISE, LEAST_RISE = 2.5, 4.0  # in power
FLOOR = 0.02  # of a sound's amplitude; a filter's ringing below that is no onset
_SHAPES = (lambda u: u, lambda u: np.sin(np.pi / 2 * u) ** 2, lambda u: u * np.sin(np.pi / 2 * u) ** 2)
_SWEEPS_FOR_SHAPE = 60
_ROUNDS = 40
_STRAYS = 1e-6  # lets a sound that is far from the rest stay there
_HARMONICS = (1, 2, 3, 5)

Matrix = NDArray[np.float64]


class Trend(NamedTuple):
    """`evidence` is the log likelihood of all the sweeps."""

    delays_ms: Wave
    drift_ms_per_minute: float
    jitter_ms: float
    evidence: float


class Onsets(NamedTuple):
    minutes: Wave  # of the sounds that were found
    trend: Trend
    noise_share: float  # of the sounds' power
    envelope: Wave  # of all sweeps, with its highest point at 1


class _Rises(NamedTuple):
    """A row for each sound. Powers are shares of the sound's own."""

    power: Matrix
    noise: Wave
    candidates_ms: Matrix
    minutes: Wave


def find_onsets(
    sweeps: Sequence[Rows], times_s: Wave, marker_row: int, rate_hz: float, mains_hz: Sequence[float]
) -> Onsets | None:
    """None if no sound starts near the markers."""

    def count(duration_s: float) -> int:
        return round(duration_s * rate_hz)

    hum = _hum_terms(len(sweeps[0]), rate_hz, mains_hz)
    powers = [_power(sweep.astype(float), hum) for sweep in sweeps]
    mean_power = sum(powers, np.zeros(len(hum))) / len(powers)
    interval_s = float(np.median(np.abs(np.diff(times_s))))  # the search must hold one sound only
    earliest_s = max(EARLIEST_S, -interval_s / 4)
    rows = marker_row + np.arange(count(earliest_s), count(min(LATEST_S, earliest_s + interval_s)))
    ratios = _ratios(mean_power, rows, count(0.06), count(0.02))
    if not len(rows) or ratios.max() < LEAST_MEAN_RISE:
        return None
    rows = rows[ratios.argmax()] + np.arange(*map(count, SEARCH_S))
    rough = np.array([rows[_ratios(one, rows, count(0.06), count(0.01)).argmax()] for one in powers])

    quiet, near = count(QUIET_S), count(NEAR_S)
    around = np.arange(-quiet - near, count(SOUND_S))
    hum = hum[: len(around)]
    parts = np.array([sweep[row + around] for sweep, row in zip(sweeps, rough, strict=True)], float)
    weights, _, rank, _ = np.linalg.lstsq(hum[:quiet], parts[:, :quiet].T, rcond=1e-6)
    power = (parts - (hum @ weights).T) ** 2
    noise, sound = power[:, :quiet].sum(axis=1) / (quiet - rank), power[:, quiet + near :].mean(axis=1)
    found = np.flatnonzero(sound > LEAST_RISE * noise)
    if len(found) < max(LEAST_SOUNDS, len(sweeps) / 2):
        return None
    candidates_ms = np.arange(-1000 * NEAR_S, 1000 * NEAR_S, STEP_MS)
    since_ms = 1000 * around[quiet:] / rate_hz - candidates_ms[:, None]
    minutes = (times_s[found] - times_s.min()) / 60
    rises = _Rises(
        power[found, quiet:] / sound[found, None] + FLOOR**2,
        noise[found] / sound[found] + FLOOR**2,
        1000 * (rough[found, None] - marker_row) / rate_hz + candidates_ms,
        minutes,
    )
    some = _Rises(*(field[:: -(-len(found) // _SWEEPS_FOR_SHAPE)] for field in rises))
    ramps = product(RAMPS_MS, _SHAPES)
    ramp_ms, shape = max(ramps, key=lambda ramp: _trend(some, since_ms, *ramp).evidence)
    if ramp_ms == RAMPS_MS[-1]:  # as slow as a brain's response
        return None
    trend = _trend(rises, since_ms, ramp_ms, shape)
    return Onsets(minutes, trend, float(np.median(rises.noise)), np.sqrt(mean_power / mean_power.max()))


def _hum_terms(length: int, rate_hz: float, mains_hz: Sequence[float]) -> Matrix:
    """An offset, a slope and mains, shape (length, n_terms)."""
    times_s = np.arange(length) / rate_hz
    lines_hz = [hz * n for hz, n in product(mains_hz[:2], _HARMONICS) if hz * n < rate_hz / 2]
    phases = 2 * np.pi * np.outer(times_s, lines_hz)
    return np.column_stack((np.ones(length), times_s, np.cos(phases), np.sin(phases)))


def _power(sweep: Wave, hum: Matrix) -> Wave:
    """Less the hum, with a mean of 1. Least absolute errors keep the sound out of the hum's fit."""
    weights, tiny = np.ones(len(sweep)), 1e-4 * np.ptp(sweep)
    if not tiny:
        return weights
    for _ in range(5):
        weighted = hum.T * weights
        rest = sweep - hum @ np.linalg.lstsq(weighted @ hum, weighted @ sweep)[0]
        weights = 1 / (np.abs(rest) + tiny)
    power = rest**2 + tiny**2
    return np.asarray(power / power.mean() + FLOOR**2)


def _ratios(power: Wave, rows: Indices, before: int, after: int) -> Wave:
    """The mean power from each row on, over that before it."""
    sums = np.concatenate(([0], np.cumsum(power)))
    return np.asarray((sums[rows + after] - sums[rows]) / after / (sums[rows] - sums[rows - before]) * before)


def _trend(rises: _Rises, since_ms: Matrix, ramp_ms: float, shape: Callable[[Matrix], Matrix]) -> Trend:
    """Delays that scatter about a line, fitted by expectation-maximisation.

    So the doubt about each onset is not counted as jitter. `since_ms` has a row for each candidate onset.
    """
    ramp, middle = shape((since_ms / ramp_ms).clip(0, 1)) ** 2, len(since_ms) // 2
    ramp /= ramp[middle, since_ms[middle] >= 0].mean()
    pairs = zip(rises.power, (noise + ramp for noise in rises.noise), strict=True)
    scores = np.array([-0.5 * (np.log(expected) + power / expected).sum(axis=1) for power, expected in pairs])
    weights = likelihoods = np.exp(scores - scores.max(axis=1, keepdims=True))
    centred = rises.minutes - rises.minutes.mean()
    for _ in range(_ROUNDS):
        weights = weights / weights.sum(axis=1, keepdims=True)
        delays_ms = (weights * rises.candidates_ms).sum(axis=1)
        drift = float(centred @ delays_ms / (centred @ centred))
        squares = (rises.candidates_ms - (delays_ms.mean() + drift * centred)[:, None]) ** 2
        variance = float((weights * squares).sum(axis=1).mean())
        spread = max(variance, STEP_MS**2)
        weights = likelihoods * (np.exp(-squares / (2 * spread)) / spread**0.5 + _STRAYS)
    evidence = float(scores.max(axis=1).sum() + np.log(weights.sum(axis=1)).sum())
    return Trend(delays_ms, drift, variance**0.5, evidence)
