"""Turns the EEG around each sound into single-trial scores. It never learns which sound was which."""

from collections import deque
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from realtime.epochs.pipeline import Pipeline
from realtime.intake.timeline import Place
from realtime.measures.heartbeat import LockedWave
from realtime.measures.sensors import Beam, Sensors
from realtime.measures.spectra import RECENT_STRETCHES, Analyser, Noise, Recent, Spectrum, Stretch, Tuning
from realtime.signals import Mask, Wave

N_LATENCIES, N_WIDE = 6, 4  # narrow templates at every latency, then wide ones at the last few
N_TEMPLATES = N_LATENCIES + N_WIDE
GUARD_SIGMA_MS = 30
GUARD_AFTER_MS = np.array([20, 50, 80, 110])  # past the window's end: 250 to 340 ms by default
GUARD_BEFORE_MS = np.arange(20, 260, 30)  # ahead of its start: a P1, or an earlier wave for a late window
APART_MS = 50  # from the window, beyond which a positive wave is a P1 or a P3a and no mismatch response
N1_MS = (60, 100)  # left unguarded, as that would take too much from the earliest template


class Scores(NamedTuple):
    """Each has shape (n_stretches, n_views, n_templates), with a spread of about 1 over the stretches.

    There are `N_TEMPLATES` for each of the scorer's signs in turn.
    """

    guarded: Wave  # blind to a P3a, or put off by it
    plain: Wave
    guarded_per_uv: Wave  # what a response of 1 µV adds to `guarded`
    per_uv: Wave  # and to `plain`


class Guards:
    """Waves that a template must not answer to, shape (n_guards, n_frequencies)."""

    def __init__(self, waves: Spectrum) -> None:
        self._waves = waves
        self._used = np.zeros((0, N_TEMPLATES, len(waves)), bool)  # by the latest fit

    def fit(self, templates: Wave, roots: Wave) -> Wave:
        """Whitened `templates`, shape (n_views, n_templates, n_parts), as best made with weights ≥ 0."""
        guards = _real(self._waves * roots)
        gram, targets = guards @ guards.swapaxes(1, 2), templates @ guards.swapaxes(1, 2)
        # The same guards nearly always serve as last time, and then one solve does for all templates.
        used = self._used if self._used.shape == targets.shape else np.zeros(targets.shape, bool)
        systems = np.where(used[..., None] & used[..., None, :], gram[:, None], np.eye(len(self._waves)))
        weights = np.linalg.solve(systems, (targets * used)[..., None])[..., 0]
        is_wrong = np.where(used, weights < 0, targets - weights @ gram > 1e-9 * abs(targets).max())
        for view, template in np.argwhere(is_wrong.any(axis=2)):
            weights[view, template] = nnls(guards[view].T, templates[view, template])[0]
        self._used = weights > 1e-9
        return np.asarray(weights @ guards)


class Templates:
    def __init__(
        self, analyser: Analyser, window_ms: tuple[float, float], signs: Sequence[int], tuning: Tuning
    ) -> None:
        low_ms, high_ms = window_ms
        latencies_ms = np.linspace(low_ms + 10, high_ms + 5, N_LATENCIES)
        narrow = analyser.bumps(latencies_ms, tuning.narrow_ms)
        self._weighting = tuning.weighting
        shapes = np.vstack([narrow, analyser.bumps(latencies_ms[-N_WIDE:], tuning.wide_ms)])
        self._responses = np.vstack([sign * shapes for sign in signs])
        before_ms = [ms for ms in low_ms - GUARD_BEFORE_MS if ms > 0 and not N1_MS[0] < ms <= N1_MS[1]]
        guards_ms = np.array([*before_ms, *(high_ms + GUARD_AFTER_MS)])
        bumps = analyser.bumps(guards_ms, GUARD_SIGMA_MS)
        apart = bumps[(guards_ms <= low_ms - APART_MS) | (guards_ms >= high_ms + APART_MS)]
        self._guards = [Guards(bumps if sign < 0 else np.vstack([-bumps, apart])) for sign in signs]

    def __len__(self) -> int:
        return len(self._responses)

    def score(self, spectra: Spectrum, beams: Sequence[Beam]) -> Wave:
        """Of `spectra`, shape (n_stretches, n_frequencies, n_sensors), treating every stretch alike.

        Returns the fields of `Scores`, stacked, with a view for each beam.
        """
        roots = np.sqrt([beam.information for beam in beams])[:, None]
        weights = np.array([beam.weights for beam in beams]).transpose(1, 2, 0)
        white = _real((spectra.swapaxes(0, 1) @ weights).T / roots)  # (n_views, n_stretches, n_parts)
        white -= white.sum(axis=1, keepdims=True) / len(spectra)
        responses = _real(self._responses * roots)
        # Whitened templates have side lobes that a P3a would fill. Take out what a P3a could explain.
        by_sign = zip(self._guards, np.split(responses, len(self._guards), axis=1), strict=True)
        guarded = responses - np.concatenate([guards.fit(some, roots) for guards, some in by_sign], axis=1)

        # A noisy stretch counts for less, whichever sound it belongs to.
        loudness = np.einsum("vnp,vnp->vn", white, white)[..., None]
        trust = (
            len(spectra) * loudness / (loudness.sum(axis=1, keepdims=True) + 1e-300) + 0.3
        ) ** -self._weighting
        filters = np.array([guarded, responses])
        scores = white @ filters.swapaxes(2, 3) * trust
        spreads = np.sqrt(np.einsum("kvnt,kvnt->kvt", scores, scores) / len(spectra))[:, :, None] + 1e-300
        per_uv = trust * (np.einsum("kvtp,vtp->kvt", filters, responses)[:, :, None] / spreads)
        return np.concatenate([scores / spreads, per_uv]).swapaxes(1, 2)


def _real(spectra: Spectrum | Wave) -> Wave:
    return np.ascontiguousarray(spectra).view(float)


LEAD_IN_S = 20  # of EEG before the first sound, from which the background is learned too


class Scorer:
    def __init__(self, pipeline: Pipeline, signs: Sequence[int], tuning: Tuning) -> None:
        self._filtered = filtered = pipeline.signal.filtered
        self._rate = sample_rate = pipeline.layout.sample_rate
        analysis = pipeline.grid.analysis
        self._sensors = Sensors(pipeline.montage, tuning.pattern_width)
        self._analyser = Analyser(sample_rate, analysis.window_ms, pipeline.signal.sections)
        self._templates = Templates(self._analyser, analysis.window_ms, signs, tuning)
        self._noise = Noise(self._analyser.frequencies_hz, len(self._sensors.channels), tuning)
        self.available = self._sensors.available(np.ones(len(self._sensors.channels), np.bool_))  # by view
        self.channels = self._sensors.channels
        self.count = 0
        self.latest: Stretch  # of the sound that was last read
        self._recent = Recent(self._noise, len(self._analyser.frequencies_hz), len(self._sensors.channels))
        self._locked = LockedWave(self._analyser.frequencies_hz, len(self._sensors.channels))
        self._hop = round(sample_rate / 2)
        reach = round(LEAD_IN_S * sample_rate) + filtered.capacity  # the first sound may be anywhere in it
        self._lead_in: deque[tuple[int, Stretch]] = deque(maxlen=reach // self._hop + 1)
        self._next_lead_in = round(sample_rate) - self._analyser.first

    @property
    def cancels_locked_wave(self) -> bool:
        return self._sensors.is_shunning

    def keep_up(self) -> None:
        """Until the first sound, put aside two stretches of background a second."""
        while not self.count and self._next_lead_in + self._analyser.stop <= self._filtered.stop:
            self._lead_in.append((self._next_lead_in, self._stretch_at(self._next_lead_in)))
            self._next_lead_in += self._hop

    def read(self, place: Place) -> int | None:
        """Take in a sound's EEG. Returns its running number, or None if some of that EEG is missing."""
        start, stop = place.index + self._analyser.first, place.index + self._analyser.stop
        if start < max(place.segment.start, self._filtered.start) or stop > (place.segment.stop or stop):
            return None
        self.keep_up()
        while self._lead_in:
            onset, stretch = self._lead_in.popleft()
            if 0.4 < (place.index - onset) / self._rate < LEAD_IN_S:
                self._recent.append_stretch(stretch)
        self.latest = stretch = self._stretch_at(place.index)
        self._recent.append_stretch(stretch)
        if (pattern := self._locked.look(stretch.spectrum)) is not None:
            self._sensors.shun(pattern)
        self.count += 1
        return self.count

    def remembers(self, number: int) -> bool:
        return number > self.count - RECENT_STRETCHES

    def score(self, groups: Sequence[Sequence[int]]) -> list[Scores]:
        """Each group's scores, shape (n_members, n_views, n_templates).

        Every member has gone into the noise estimate, so the filters favour none of them.
        """
        rows = [self._recent.rows(self.count - number for number in members) for members in groups]
        usable = self._recent.usable([row for members in rows for row in members])
        return self._scores(self._recent.spectra, rows, usable)

    def score_kept(self, groups: Sequence[Sequence[Stretch]], others: Sequence[Stretch]) -> list[Scores]:
        """The same for stretches of any age. They are centred and scaled along with `others`."""
        members = [stretch for group in groups for stretch in group]
        spectra = np.array([stretch.spectrum for stretch in (*members, *others)])
        rows = [range(*ends) for ends in pairwise(accumulate(map(len, groups), initial=0))]
        return self._scores(spectra, rows, np.asarray(spectra[: len(members), 0].all(axis=0)))

    def _scores(self, spectra: Spectrum, rows: Sequence[Sequence[int]], usable: Mask) -> list[Scores]:
        self._recent.teach()
        scores = np.zeros((len(Scores._fields), len(spectra), len(self.available), len(self._templates)))
        if usable.any() and (beams := self._sensors.beams(usable, self._noise.covariance())):
            scores[:, :, list(beams)] = self._templates.score(spectra, list(beams.values()))
        return [Scores(*scores.take(members, axis=1)) for members in rows]

    def _stretch_at(self, onset: int) -> Stretch:
        return self._analyser.stretch(self._filtered, self._sensors.channels, onset)
