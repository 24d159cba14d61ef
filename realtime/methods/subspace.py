"""Ivannikov et al. (2009), from Kalyakin (2010): drop the scalp directions that hold only noise."""

from dataclasses import dataclass, replace

import numpy as np

from realtime.methods.inputs import Extraction, Trials, require
from realtime.signals import Json, Wave

FEWEST_TRIALS, FEWEST_CHANNELS = 16, 4
RIDGE = 0.02  # of the mean channel's power; an average reference leaves one direction without any
WHITENED, EMPTY = 0.03, 0.003  # of the strongest time course of noise: see `_time_whitener`
SHUFFLES, CHANCE = 59, 0.05
MARGIN_MS = 150  # fitted on each side of the window
CLEAR_SNR = 10.0  # of the plain average, below which a ratio of SNRs is a ratio of noises
IN_NOISE = "No component is above the noise, so this peak is unreliable."


@dataclass(frozen=True)
class Directions:
    """In falling order of SNR."""

    filters: Wave  # (n_components, n_channels)
    patterns: Wave  # (n_channels, n_components)
    powers: Wave  # (n_components,): of the average
    residuals: Wave  # (n_trials, n_components, n_whitened_times), on the scale of `powers`

    def projection(self, channel: int, rank: int) -> Wave:
        """The weights of all channels that rebuild one from the first `rank` components."""
        return self.patterns[channel, :rank] @ self.filters[:rank]


def subspace(trials: Trials) -> Extraction:
    """The average difference at the analysis channel, shape (n_times,), without the noise subspace."""
    require(trials, FEWEST_TRIALS, FEWEST_CHANNELS)
    components = _separate(trials)
    above_noise = int(np.sum(components.powers > _chance_power(components, _standard_share(trials))))
    rank = max(1, above_noise)
    wave_uv = components.projection(trials.channel, rank) @ trials.differences_uv.mean(axis=0, dtype=float)
    details = {"components": rank, "components_above_noise": above_noise, **_gain(trials, rank)}
    return Extraction(wave_uv, details=details if above_noise else details | {"caution": IN_NOISE})


def _separate(trials: Trials) -> Directions:
    """The directions that maximise the average's power over the trials', around the window."""
    from scipy.linalg import eigh

    times_ms, (first_ms, last_ms) = trials.times_ms, trials.times_ms[trials.window][[0, -1]]
    start_ms = min(first_ms, max(0, first_ms - MARGIN_MS))  # not the baseline
    fitted = (times_ms >= start_ms) & (times_ms <= last_ms + MARGIN_MS)
    sweeps_uv = trials.differences_uv[..., fitted].astype(float)
    # Both whitenings see whole trials. Fitted to residuals, they would favour the average over its shuffles.
    rows_uv = sweeps_uv.reshape(-1, sweeps_uv.shape[2])
    sweeps = (rows_uv @ _time_whitener(rows_uv)).reshape(*sweeps_uv.shape[:2], -1)
    average = sweeps.mean(axis=0)

    total = np.tensordot(sweeps, sweeps, ([0, 2], [0, 2]))
    total += (RIDGE * total.diagonal().mean() or 1) * np.eye(len(total))
    powers, filters = eigh(average @ average.T, total)
    filters = filters[:, ::-1].T
    return Directions(filters, total @ filters.T, powers[::-1], filters @ (sweeps - average))


def _time_whitener(rows_uv: Wave) -> Wave:
    """Shape (n_times, n_whitened_times). Without it, the drift and alpha left in the average lead the fit.

    Time courses of noise stronger than WHITENED are levelled. Those weaker than EMPTY fade out, as the
    band-pass has left nothing there.
    """
    powers, courses = np.linalg.eigh(rows_uv.T @ rows_uv)
    shares = powers / (powers[-1] or 1)
    kept = shares > EMPTY / 100
    gains = shares[kept] / (shares[kept] + EMPTY) / (shares[kept] + WHITENED)
    return np.asarray(courses[:, kept] * np.sqrt(gains))


def _chance_power(components: Directions, standard_share: float) -> float:
    """What the first component of noise alone passes by CHANCE: the residuals averaged with random signs."""
    count = len(components.residuals)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (SHUFFLES, count))
    averages = np.tensordot(signs, components.residuals, 1)
    largest = np.sort(np.linalg.eigvalsh(averages @ averages.transpose(0, 2, 1))[:, -1])
    return float(largest[-round(CHANCE * (SHUFFLES + 1))] * (1 + standard_share) / (count * (count - 1)))


def _standard_share(trials: Trials) -> float:
    """At most the noise of the standards' average, over the deviants'. No residual shows it."""
    return len(trials.deviants_uv) / max(1, len(trials.standards_uv)) if trials.against == "average" else 0


def _gain(trials: Trials, rank: int) -> Json:
    """Fitted on every other trial and scored on the rest, as a fit finds a response in its own noise."""
    unknown = dict.fromkeys(("single_trial_snr", "trials_saved_percent"))
    if trials.against == "average" and len(trials.standards_uv) < 2:
        return unknown
    odd, even = _half(trials, 0), _half(trials, 1)
    fitted = [_separate(half).projection(trials.channel, rank) for half in (even, odd)]
    plain = np.eye(len(trials.labels))[trials.channel]
    signal_uv2, noise_uv2 = _powers_uv2(odd, fitted[0]) + _powers_uv2(even, fitted[1])
    plain_signal_uv2, plain_noise_uv2 = _powers_uv2(odd, plain) + _powers_uv2(even, plain)
    # Half the trials can miss a response that all of them show, so no signal here is no estimate.
    if not (signal_uv2 > 0 and noise_uv2 and plain_noise_uv2):
        return unknown
    snr, plain_snr = float(signal_uv2 / noise_uv2), float(plain_signal_uv2 / plain_noise_uv2)
    is_clear = plain_snr * len(trials.deviants_uv) >= CLEAR_SNR
    return {
        "single_trial_snr": snr,
        "trials_saved_percent": 100 * (1 - plain_snr / snr) if is_clear else None,
    }


def _half(trials: Trials, first: int) -> Trials:
    standards_uv = trials.standards_uv[first::2]
    return replace(
        trials,
        deviants_uv=trials.deviants_uv[first::2],
        preceding_uv=trials.preceding_uv[first::2],
        standards_uv=standards_uv,
        standard_uv=standards_uv.mean(axis=0, dtype=float) if len(standards_uv) else trials.standard_uv,
    )


def _powers_uv2(trials: Trials, weights: Wave) -> Wave:
    """In the window, the signal's and one trial's noise's (Möcks, Gasser and Köhler 1988)."""
    sweeps_uv = weights @ trials.differences_uv[..., trials.window]
    noise_uv2 = sweeps_uv.var(axis=0, ddof=1).mean()
    left_uv2 = noise_uv2 * (1 + _standard_share(trials)) / len(sweeps_uv)
    return np.array([np.mean(sweeps_uv.mean(axis=0) ** 2) - left_uv2, noise_uv2])
