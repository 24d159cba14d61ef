"""An average in which noisy trials count less, as Kalyakin (2010) suggests."""

import numpy as np

from realtime.methods.inputs import Extraction, Sweeps, Trials, require
from realtime.signals import Wave

FEWEST_TRIALS = 8
FLOOR = 0.5  # of the median noise. An epoch is short, so a trial that seems very quiet is mostly lucky.


def weighted_average(trials: Trials) -> Extraction:
    """The deviants' weighted average less the standards', shape (n_times,).

    Noise is measured around the average. A trial's own power would favour the trials whose noise
    happens to cancel the response, and so shrink it.
    """
    require(trials, FEWEST_TRIALS)
    weights = _weights(_noise_products(trials.deviants_uv, trials.channel).diagonal())
    sweeps_uv = trials.deviants_uv[:, trials.channel].astype(float)
    wave_uv = weights @ sweeps_uv - _standard_uv(trials)

    # The overall standard counts as free of noise, but the preceding ones are as noisy as the deviants.
    noisy = [trials.deviants_uv] + ([trials.preceding_uv] if trials.against == "preceding" else [])
    noise_uv2 = plain_uv2 = 0.0
    for each_uv in noisy:
        inside_uv = each_uv[:, trials.channel, trials.window].astype(float)
        noise_uv2 += _noise_uv2(inside_uv, _noise_products(each_uv, trials.channel))
        plain_uv2 += float(inside_uv.var(axis=0, ddof=1).mean())
    signal_uv2 = max(0.0, float(np.mean(wave_uv[trials.window] ** 2)) - noise_uv2 / len(weights))
    details = {
        "effective_trials": float(1 / (weights @ weights)),
        "single_trial_snr": signal_uv2 / noise_uv2 if plain_uv2 else None,
        "trials_saved_percent": 100 * (1 - noise_uv2 / plain_uv2) if plain_uv2 else None,
    }
    return Extraction(wave_uv, details=details)


def _standard_uv(trials: Trials) -> Wave:
    """Weighted too, or blinks would leave the deviants' average and stay in the standards'."""
    preceding = trials.against == "preceding"
    sample_uv = trials.preceding_uv if preceding else trials.standards_uv
    sweeps_uv = sample_uv[:, trials.channel].astype(float)
    plain_uv = sweeps_uv.mean(axis=0) if preceding else trials.standard_uv[trials.channel]
    if len(sample_uv) < FEWEST_TRIALS:
        return np.asarray(plain_uv)
    # Only a sample of the standards is kept. It shows how far weighting moves the average of them all.
    weights = _weights(_noise_products(sample_uv, trials.channel).diagonal())
    return np.asarray(plain_uv + weights @ sweeps_uv - sweeps_uv.mean(axis=0))


def _noise_products(sweeps_uv: Sweeps, channel: int) -> Wave:
    """Inner products of the trials' residuals, shape (n_trials, n_trials): half `channel`, half all."""
    residuals_uv = sweeps_uv - sweeps_uv.mean(axis=0, dtype=float)
    typical_uv2 = np.median(np.mean(residuals_uv**2, axis=2), axis=0)
    shares = np.full(len(typical_uv2), 1 / len(typical_uv2))
    shares[channel] += 1
    scales = np.divide(shares, typical_uv2, out=np.zeros_like(shares), where=typical_uv2 > 0)
    rows = (residuals_uv * np.sqrt(scales)[:, None]).reshape(len(sweeps_uv), -1)
    return np.asarray(rows @ rows.T)


def _weights(noises: Wave) -> Wave:
    """Along the last axis, adding up to 1."""
    inverse = 1 / (noises + (FLOOR * np.median(noises) or 1))
    return np.asarray(inverse / inverse.sum(axis=-1, keepdims=True))


def _noise_uv2(sweeps_uv: Wave, products: Wave) -> float:
    """The weighted average's noise power times the number of trials, by the jackknife.

    The weighted residuals themselves would show a gain even where all trials are equally noisy.
    """
    others, own = len(products) - 1, products.diagonal()
    noises = own + 2 * products / others + own[:, None] / others**2  # row: around the mean without that trial
    np.fill_diagonal(noises, np.inf)
    return float(len(products) * others * (_weights(noises) @ sweeps_uv).var(axis=0).mean())
