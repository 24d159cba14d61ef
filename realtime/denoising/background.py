"""The continuous EEG's covariance between sensors at each lag. It knows of no sound."""

from collections import deque

import numpy as np

from realtime.denoising.model import Bins, Covariance
from realtime.epochs.pipeline import Pipeline
from realtime.intake.stream import Block
from realtime.signals import Indices, Mask, Rows, Wave

STRETCH_S = 4.0  # eight epochs: shorter ones would taper the slow noise away
LEAD_IN_S = 20.0  # what lies further before any sound, as in a break, says little about the trials
LOUDEST = 2.0  # times the median power: one movement must not pass for the whole background
STRETCHES_COMPARED = 64
BRIDGED = 0.06  # times the usual variance of the difference between a sensor and the one most like it
RIDGE = 0.008  # times the median sensor's variance


def referenced(rows: Rows | Wave, sensors: Indices, reference: Indices) -> Wave:
    level = rows.take(reference, axis=1).sum(axis=1, keepdims=True) / max(1, len(reference))
    return np.asarray(rows.take(sensors, axis=1) - level, float)


class LaggedNoise:
    """It learns only up to the trial in hand, so that it does not depend on chunks or on late markers."""

    def __init__(self, pipeline: Pipeline, sensors: Indices, bins: Bins) -> None:
        self._pipeline, self._sensors, self._step = pipeline, sensors, bins.step
        rate, ring = pipeline.layout.sample_rate, pipeline.signal.filtered
        self._length, self._lead_in = int(STRETCH_S * rate / bins.step) * bins.step, LEAD_IN_S * rate
        self._next = 0
        self._waiting: deque[tuple[int, Wave]] = deque(
            maxlen=int((self._lead_in + ring.capacity) / self._length) + 2
        )
        self._admitted: list[Wave] = []
        self._powers: deque[Wave] = deque(maxlen=STRETCHES_COMPARED)
        self._sums = np.zeros((bins.count, len(sensors), len(sensors)))
        self._count = 0.0

    @property
    def is_empty(self) -> bool:
        """Whether it has learned from no stretch yet."""
        return not self._count

    def follow(self, block: Block) -> None:
        if block.segment:
            self._set_aside(block.segment.start, self._pipeline.signal.filtered.stop)

    def admit(self, segment_start: int, stop: int) -> None:
        """Take in the stretches that end shortly before the sample `stop`, in a segment that begins so."""
        self._set_aside(segment_start, stop)
        while self._waiting and self._waiting[0][0] <= stop:
            end, bins_uv = self._waiting.popleft()
            if end > stop - self._lead_in:
                screen = self._pipeline.screen
                self._admitted.append(referenced(screen.mended(bins_uv), self._sensors, screen.reference))

    def covariance(self, used: Mask) -> Covariance | None:
        """Between the `used` sensors. None while the first of them has shown no signal."""
        self._learn(used)
        lagged = self._sums[:, used][:, :, used] / max(self._count, 1e-300)
        if not (variances := lagged[0].diagonal().copy())[0] > 1e-8:
            return None
        mixing = _bridges(lagged[0])
        lagged[0] += RIDGE * np.median(variances[variances > 0]) * np.eye(len(variances))
        return Covariance(lagged, mixing)

    def _set_aside(self, segment_start: int, stop: int) -> None:
        ring = self._pipeline.signal.filtered
        self._next = max(self._next, segment_start)
        while (end := self._next + self._length) <= stop:
            rows = ring.read(self._next, end).reshape(-1, self._step, len(self._pipeline.montage.channels))
            self._waiting.append((end, np.einsum("bsc->bc", rows) / self._step))
            self._next = end

    def _learn(self, used: Mask) -> None:
        live = (one for one in self._admitted if one[:, 0].any())
        whole = [np.nan_to_num(one) for one in live if np.isfinite(one[:, used]).all()]
        self._admitted = []
        if not whole:
            return
        stretches = np.array(whole)
        powers = (stretches**2).mean(axis=1)
        self._powers.extend(powers)
        typical = np.median(self._powers, axis=0) + 1e-12
        weights = 1 / np.maximum(1, (powers / typical)[:, used].mean(axis=1) / LOUDEST)
        # Silence between the stretches keeps their lags apart.
        n_lags = len(self._sums)
        joined = np.pad(stretches * np.sqrt(weights)[:, None, None], ((0, 0), (0, n_lags), (0, 0)))
        joined = joined.reshape(-1, stretches.shape[2])
        for lag in range(n_lags):
            self._sums[lag] += joined[lag:].T @ joined[: len(joined) - lag]
        self._count += stretches.shape[0] * stretches.shape[1]


def _bridges(covariance: Wave) -> Wave:
    """Each sensor as the mean of those that gel has joined it to, itself among them.

    Their difference has no noise, and no response either, which must not pass for a precise zero.
    """
    distances = np.add.outer(covariance.diagonal(), covariance.diagonal()) - 2 * covariance
    np.fill_diagonal(distances, np.inf)
    is_joined = (distances < BRIDGED * np.median(distances.min(axis=1))) | np.eye(len(distances), dtype=bool)
    return np.asarray(is_joined / is_joined.sum(axis=1, keepdims=True))
