"""Matched filters: how much each stretch of EEG looks like a response at each latency."""

from typing import NamedTuple

import numpy as np

from realtime.settings import AnalysisSettings
from realtime.signals import Wave
from realtime.stopping.noise import Beam
from realtime.stopping.spectra import Analyser, Spectrum
from realtime.stopping.tuning import Tuning

N_LATENCIES, N_WIDE = 6, 4  # narrow templates at every latency, then wide ones at the last few
N_TEMPLATES = N_LATENCIES + N_WIDE
GUARD_SIGMA_MS = 30
GUARD_AFTER_MS = np.array([20, 50, 80, 110])  # past the window's end: 250 to 340 ms by default
GUARD_BEFORE_MS = np.arange(20, 260, 30)  # ahead of its start: a P1, or an earlier wave for a late window
N1_MS = (60, 100)  # left unguarded, as that would take too much from the earliest template


class Scores(NamedTuple):
    """Each has shape (n_stretches, n_templates), with a spread of about 1 over the stretches."""

    guarded: Wave  # blind to a P3a, or put off by it
    plain: Wave
    per_uv: Wave  # what a response of 1 µV adds to `plain`


class Templates:
    def __init__(self, analyser: Analyser, analysis: AnalysisSettings, tuning: Tuning) -> None:
        low_ms, high_ms = analysis.window_ms
        sign = -1 if analysis.polarity == "negative" else 1
        latencies_ms = np.linspace(low_ms + 10, high_ms + 5, N_LATENCIES)
        narrow = analyser.bumps(latencies_ms, tuning.narrow_ms)
        self._weighting = tuning.weighting
        self._responses = sign * np.vstack([narrow, analyser.bumps(latencies_ms[-N_WIDE:], tuning.wide_ms)])
        before_ms = [ms for ms in low_ms - GUARD_BEFORE_MS if ms > 0 and not N1_MS[0] < ms <= N1_MS[1]]
        guards_ms = np.array([*before_ms, *(high_ms + GUARD_AFTER_MS)])
        self._rebounds = -sign * analyser.bumps(guards_ms, GUARD_SIGMA_MS)

    def score(self, spectra: Spectrum, beam: Beam) -> Scores:
        """Of `spectra`, shape (n_stretches, n_frequencies, n_sensors), treating every stretch alike."""
        from scipy.optimize import nnls

        root = np.sqrt(beam.information)
        white = _real(np.einsum("nfs,fs->nf", spectra, beam.weights) / root)
        white -= white.mean(axis=0)
        responses, rebounds = _real(self._responses * root), _real(self._rebounds * root)
        # Whitened templates have side lobes that a P3a would fill. Take out what a P3a could explain.
        guarded = np.array([one - nnls(rebounds.T, one)[0] @ rebounds for one in responses])

        # A noisy stretch counts for less, whichever sound it belongs to.
        loudness = np.mean(white**2, axis=1, keepdims=True)
        trust = (loudness / (loudness.mean() + 1e-300) + 0.3) ** -self._weighting
        guarded_scores, plain_scores = white @ guarded.T * trust, white @ responses.T * trust
        plain_spread = _spread(plain_scores)
        return Scores(
            guarded_scores / _spread(guarded_scores),
            plain_scores / plain_spread,
            trust * np.sum(responses**2, axis=1) / plain_spread,
        )


def _real(spectra: Spectrum) -> Wave:
    return np.hstack([spectra.real, spectra.imag])


def _spread(scores: Wave) -> Wave:
    return np.asarray(np.sqrt(np.mean(scores**2, axis=0)) + 1e-300)
