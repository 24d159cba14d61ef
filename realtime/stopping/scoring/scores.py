"""Matched filters: how much each stretch of EEG looks like a response at each latency."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from realtime.settings import AnalysisSettings
from realtime.signals import Wave
from realtime.stopping.scoring.algebra import nonnegative_fit
from realtime.stopping.scoring.noise import Beam
from realtime.stopping.scoring.spectra import Analyser, Spectrum
from realtime.stopping.tuning import Tuning

N_LATENCIES, N_WIDE = 6, 4  # narrow templates at every latency, then wide ones at the last few
N_TEMPLATES = N_LATENCIES + N_WIDE
GUARD_SIGMA_MS = 30
GUARD_AFTER_MS = np.array([20, 50, 80, 110])  # past the window's end: 250 to 340 ms by default
GUARD_BEFORE_MS = np.arange(20, 260, 30)  # ahead of its start: a P1, or an earlier wave for a late window
N1_MS = (60, 100)  # left unguarded, as that would take too much from the earliest template


class Scores(NamedTuple):
    """Each has shape (n_stretches, n_views, n_templates), with a spread of about 1 over the stretches."""

    guarded: Wave  # blind to a P3a, or put off by it
    plain: Wave
    per_uv: Wave  # what a response of 1 µV adds to `plain`


class Templates:
    def __init__(self, analyser: Analyser, analysis: AnalysisSettings, tuning: Tuning) -> None:
        low_ms, high_ms = analysis.window_ms
        sign = analysis.sign
        latencies_ms = np.linspace(low_ms + 10, high_ms + 5, N_LATENCIES)
        narrow = analyser.bumps(latencies_ms, tuning.narrow_ms)
        self._weighting = tuning.weighting
        self._responses = sign * np.vstack([narrow, analyser.bumps(latencies_ms[-N_WIDE:], tuning.wide_ms)])
        before_ms = [ms for ms in low_ms - GUARD_BEFORE_MS if ms > 0 and not N1_MS[0] < ms <= N1_MS[1]]
        guards_ms = np.array([*before_ms, *(high_ms + GUARD_AFTER_MS)])
        self._rebounds = -sign * analyser.bumps(guards_ms, GUARD_SIGMA_MS)

    def score(self, spectra: Spectrum, beams: Sequence[Beam]) -> Wave:
        """Of `spectra`, shape (n_stretches, n_frequencies, n_sensors), treating every stretch alike.

        Returns the fields of `Scores`, stacked, with a view for each beam.
        """
        roots = np.sqrt([beam.information for beam in beams])[:, None]
        weights = np.array([beam.weights for beam in beams]).transpose(1, 2, 0)
        white = _real((spectra.swapaxes(0, 1) @ weights).T / roots)  # (n_views, n_stretches, n_parts)
        white -= white.sum(axis=1, keepdims=True) / len(spectra)
        responses, rebounds = _real(self._responses * roots), _real(self._rebounds * roots)
        # Whitened templates have side lobes that a P3a would fill. Take out what a P3a could explain.
        guarded = responses - nonnegative_fit(rebounds, responses)

        # A noisy stretch counts for less, whichever sound it belongs to.
        loudness = np.einsum("vnp,vnp->vn", white, white)[..., None]
        trust = (
            len(spectra) * loudness / (loudness.sum(axis=1, keepdims=True) + 1e-300) + 0.3
        ) ** -self._weighting
        scores = white @ np.array([guarded, responses]).swapaxes(2, 3) * trust
        spreads = np.sqrt(np.einsum("kvnt,kvnt->kvt", scores, scores) / len(spectra))[:, :, None] + 1e-300
        per_uv = trust * (np.einsum("vtp,vtp->vt", responses, responses)[:, None] / spreads[1])
        return np.array([*(scores / spreads), per_uv]).swapaxes(1, 2)


def _real(spectra: Spectrum | Wave) -> Wave:
    return np.ascontiguousarray(spectra).view(float)
