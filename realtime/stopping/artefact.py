"""Finds a difference that the sound itself puts into the leads, as an implant or an audio cable does.

The skull spreads whatever comes from the brain. So in short spans from the sound's onset on, the difference
is fitted by broad scalp patterns, and what remains under one or a few electrodes is set against its noise.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from realtime.epochs.trial import Grid
from realtime.intake.montage import Montage
from realtime.intake.positions import frontocentral
from realtime.signals import Indices, Mask, Rows, Wave

STEP_MS, SPANS_MS, LONGEST_FLANK_MS = 25, (20, 50, 120), 50
ONSET_SPANS_MS = (20, 50, 80, 120, 200)
LATE_DOUBT = 0.8  # in standard errors: later spans are many, so one of them stands out by chance more often
EARLY_MS = 50  # no mismatch response has begun by then
FEWEST_SITES = 4
SITES_FOR_SLOPES = 8  # fewer cannot tell a slope across the scalp from a patch
PATCH_WIDTH = 0.35  # σ, where Cz to T7 is 1
RIDGE = 0.1  # times the median eigenvalue
ROUGHNESS = 0.25  # of a brain's response, the share that the broad patterns may miss at one site
LEAST_UV = 0.1
LEAST_USABLE = 0.9  # of the trials. A dead electrode would be a hole in a real response
FLAT_UV2 = 1e-6
COPY = 1e-6  # of two sites' power, what may be left in their difference
LOUDEST, LEVEL_TRIALS = 2.0, 30  # a trial of more than this times the recent power is scaled down
MOST_NAMED = 4
REFERENCE = "the recording's reference"


class Leak(NamedTuple):
    """The likeliest artefact. `strength` is in standard errors."""

    strength: float = 0.0
    electrodes: tuple[str, ...] = ()


class LeakWatch:
    """Running sums of each condition's spans, and of their products between sites over all conditions."""

    def __init__(self, montage: Montage, grid: Grid, channels: Indices, conditions: Iterable[str]) -> None:
        sites = {site: at for site, at in montage.sites.items() if site in channels}
        self._channels = np.array(list(sites), int)
        self._labels = np.array(montage.labels)[self._channels]
        self._places = np.array(list(sites.values()))
        self._bell = np.array([frontocentral(at) for at in sites.values()])
        self._spans, starts_ms, ends_ms = _spans(grid)
        self._is_early, self._is_late = ends_ms <= EARLY_MS, starts_ms > 0
        shape = len(self._spans), len(sites)
        self._sums = {name: np.zeros(shape) for name in conditions}
        self._counts = dict.fromkeys(self._sums, 0)
        self._products = np.zeros((*shape, len(sites)))
        self._usable = np.zeros(len(sites))
        self._level = 0.0

    def add_epoch(self, condition: str, recorded_uv: Rows) -> None:
        if len(self._channels) < FEWEST_SITES:
            return
        spans_uv = self._spans @ recorded_uv.take(self._channels, axis=1)
        powers = np.einsum("ks,ks->s", spans_uv, spans_uv)
        is_usable = powers > FLAT_UV2
        if not is_usable.any():
            return
        spans_uv[:, ~is_usable] = 0
        power = np.sort(powers[is_usable])[is_usable.sum() // 2]  # which a few electrodes cannot raise
        allowed = min(power, LOUDEST * self._level or power)
        spans_uv *= np.sqrt(allowed / power)
        self._counts[condition] += 1
        self._level += (allowed - self._level) / min(LEVEL_TRIALS, sum(self._counts.values()))
        self._sums[condition] += spans_uv
        self._products += spans_uv[:, :, None] * spans_uv[:, None]
        self._usable += is_usable

    def leak(self, deviant: str, standard: str) -> Leak:
        counts, total = self._counts, sum(self._counts.values())
        used = np.flatnonzero((self._usable >= LEAST_USABLE * total) & ~self._are_copies())
        if len(used) < FEWEST_SITES or min(counts[deviant], counts[standard]) < 2:
            return Leak()
        difference_uv = (self._sums[deviant] / counts[deviant] - self._sums[standard] / counts[standard])[
            :, used
        ]
        # Blind to which sound was which, so that filters fitted to few trials cannot make a difference.
        mean_uv = np.sum(list(self._sums.values()), axis=0)[:, used] / total
        noise = self._products[:, used[:, None], used] / total - mean_uv[:, :, None] * mean_uv[:, None]
        noise *= 1 / counts[deviant] + 1 / counts[standard]
        sizes = np.linalg.eigvalsh(noise)
        ridges = RIDGE * np.median(sizes, axis=1) + 1e-4 * sizes.mean(axis=1) + FLAT_UV2
        precision = np.linalg.inv(noise + ridges[:, None, None] * np.eye(len(used)))

        def fitted(patterns: Wave, beside: Wave) -> tuple[Wave, Wave]:
            """The size in µV of each pattern and its error, shape (n_spans, n_patterns)."""
            explained = beside @ precision
            rest = precision - explained.swapaxes(1, 2) @ np.linalg.pinv(explained @ beside.T) @ explained
            filters = patterns @ rest
            filters /= np.maximum((filters * patterns).sum(axis=2, keepdims=True), 1e-12)
            errors_uv = np.sqrt(abs((filters @ noise * filters).sum(axis=2)) + FLAT_UV2)
            return abs(filters @ difference_uv[:, :, None])[..., 0], errors_uv

        places, bell, everywhere = self._places[used], self._bell[None, used], np.ones((1, len(used)))
        broad = np.vstack([everywhere, bell, *[places.T] * (len(used) >= SITES_FOR_SLOPES)])
        gaps = np.linalg.norm(places[:, None] - places, axis=2)
        patches = np.vstack([np.eye(len(used)), np.exp(-0.5 * (gaps / PATCH_WIDTH) ** 2)])
        brain_uv, _ = fitted(bell, everywhere)
        local_uv, errors_uv = fitted(patches, broad)
        local = (local_uv - np.maximum(ROUGHNESS * brain_uv, LEAST_UV)) / errors_uv
        local[self._is_late] -= LATE_DOUBT
        if len(used) < SITES_FOR_SLOPES:
            local = local[self._is_early]
        # What reaches the reference is in every channel alike, and only its earliness gives it away.
        common_uv, errors_uv = fitted(everywhere, bell)
        common = ((common_uv - np.maximum(brain_uv, LEAST_UV)) / errors_uv)[self._is_early].max(initial=0)
        if common >= local.max(initial=0):
            return Leak(float(common), (REFERENCE,))
        patch = patches[local.max(axis=0).argmax()]
        named = [site for site in np.argsort(-patch, kind="stable")[:MOST_NAMED] if patch[site] > 1 / 3]
        return Leak(float(local.max()), tuple(self._labels[used[named]].tolist()))

    def _are_copies(self) -> Mask:
        """A site that records another's signal has lost its own, which leaves a hole in a real response."""
        products = self._products.sum(axis=0)
        both = np.add.outer(products.diagonal(), products.diagonal())
        return np.asarray((both - 2 * products < COPY * both).sum(axis=1) > 1)


def _spans(grid: Grid) -> tuple[Wave, Wave, Wave]:
    """Weights for each span's mean less that just before it, shape (n_spans, n_times), its start and its end.

    Sounds may first differ at any moment, as where one is longer, so spans start up to the window's end.
    """
    times_ms, spans, edges_ms = grid.times_ms, [], []
    for start_ms in np.arange(0, grid.analysis.window_ms[1] + STEP_MS, STEP_MS):
        for length_ms in SPANS_MS if start_ms else ONSET_SPANS_MS:
            inside = (times_ms >= start_ms) & (times_ms < start_ms + length_ms)
            before = (times_ms < start_ms) & (times_ms >= start_ms - min(length_ms, LONGEST_FLANK_MS))
            if inside.any() and before.any():
                spans.append(inside / inside.sum() - before / before.sum())
                edges_ms.append((start_ms, start_ms + length_ms))
    starts_ms, ends_ms = np.reshape(edges_ms, (-1, 2)).T
    return np.reshape(spans, (-1, grid.length)), starts_ms, ends_ms
