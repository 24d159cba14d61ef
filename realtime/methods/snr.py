"""The single-trial SNR of Möcks, Gasser and Köhler 1988, before and after a filter."""

from collections.abc import Callable, Mapping

import numpy as np

from realtime.dsp.peaks import signal_power_uv2
from realtime.signals import Json, Wave

Filter = Callable[[Wave], Wave]  # linear, from shape (n_times,) to the same

LEFT_OUT = 1e-5  # share of the noise's power that is not sent through the filters
CLEAR_SNR = 2.0  # of the plain average; below it, a saving is a ratio of two guesses


def single_trial_snrs(
    sweeps_uv: Wave, window: slice, filters: Mapping[str, Filter]
) -> dict[str, float | None]:
    """Signal power over one trial's noise power in `window`, for sweeps of shape (n_trials, n_times).

    Both are taken after the filter, so one that only shrinks the wave gains nothing.
    """
    count = len(sweeps_uv)
    if count < 2:
        return dict.fromkeys(filters)
    average_uv = sweeps_uv.mean(axis=0)
    modes_uv, n_inside = _noise_modes_uv(sweeps_uv - average_uv), len(average_uv[window])

    def snr(apply: Filter) -> float | None:
        noise_uv2 = float(np.square([apply(mode_uv)[window] for mode_uv in modes_uv]).sum()) / n_inside
        if not noise_uv2:
            return None
        return signal_power_uv2(apply(average_uv)[window], noise_uv2 / count) / noise_uv2

    return {name: snr(apply) for name, apply in filters.items()}


def trials_saved_percent(snr: float | None, plain_snr: float | None, trials: int) -> float | None:
    """How many fewer trials give the SNR of the plain average of `trials`. Negative if it takes more."""
    if not snr or not plain_snr or plain_snr * trials < CLEAR_SNR:
        return None
    return 100 * (1 - plain_snr / snr)


def snr_measures(snr: float | None, plain_snr: float | None, trials: int) -> Json:
    saved_percent = trials_saved_percent(snr, plain_snr, trials)
    return {
        "single_trial_snr": None if snr is None else round(snr, 5),
        "trials_saved_percent": None if saved_percent is None else round(saved_percent, 1),
    }


def _noise_modes_uv(residuals_uv: Wave) -> Wave:
    """Waves whose powers add up to the trials' variance under any linear filter, and are far fewer."""
    count, n_times = residuals_uv.shape
    if count > n_times:  # the same variance in fewer rows, or the time would grow as the trials cubed
        residuals_uv = np.asarray(np.linalg.qr(residuals_uv, "r"))
    powers, mixtures = np.linalg.eigh(residuals_uv @ residuals_uv.T)
    kept = powers.cumsum() > LEFT_OUT * powers.sum()
    return np.asarray(mixtures[:, kept].T @ residuals_uv / np.sqrt(count - 1))
