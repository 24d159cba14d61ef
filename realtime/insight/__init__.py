"""What one deviant's single trials show, and how well each method draws the response out of them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from realtime.dsp.wavelets import decimated_coefficients, quadratic_spline, reverse_biorthogonal, scalogram
from realtime.insight.support import wave_sar_db
from realtime.methods.inputs import Trials
from realtime.methods.snr import Filter, single_trial_snrs, snr_measures
from realtime.signals import Json, Wave

MOST_TIMES, MOST_ROWS = 64, 60
FREQUENCIES_HZ = np.geomspace(2, 30, 24).round(2)
WAVELETS = {"wld_rb": reverse_biorthogonal, "wld_bs": quadratic_spline}


def scalogram_picture(wave_uv: Wave, times_ms: Wave, sample_rate: float) -> Json:
    return {
        "times_ms": _listed(_pooled(times_ms, MOST_TIMES), 1),
        "frequencies_hz": FREQUENCIES_HZ.tolist(),
        "power_uv2": _listed(_pooled(scalogram(wave_uv, sample_rate, FREQUENCIES_HZ), MOST_TIMES), 4),
    }


def trial_image(sweeps_uv: Wave, times_ms: Wave) -> Json:
    """Sweeps, shape (n_trials, n_times), in the order heard. Beyond 60, a row is a mean of several."""
    return {
        "times_ms": _listed(_pooled(times_ms, MOST_TIMES), 1),
        "trials": (_starts(len(sweeps_uv), MOST_ROWS) + 1).tolist(),
        "uv": _listed(_pooled(_pooled(sweeps_uv, MOST_TIMES).T, MOST_ROWS).T, 2),
    }


def level6_coefficients(deviant_uv: Wave, difference_uv: Wave, times_ms: Wave, sample_rate: float) -> Json:
    """The approximation coefficients that Najafi-Koopaie et al. 2014 compare, from averages (n_times,)."""
    waves_uv = {"deviant": deviant_uv, "standard": deviant_uv - difference_uv, "difference": difference_uv}
    tables: Json = {method: {} for method in WAVELETS}
    for method, wavelet in WAVELETS.items():
        for name, wave_uv in waves_uv.items():
            centres_s, values = decimated_coefficients(wave_uv, sample_rate, wavelet())
            tables[method] |= {
                "times_ms": _listed(times_ms[0] + 1000 * centres_s, 1),
                name: _listed(values, 3),
            }
    return tables


def _starts(count: int, most: int) -> Any:
    """Where each of at most `most` groups begins. All but the last are of one size, and so equally noisy."""
    return np.arange(0, count, -(-count // most))


def _pooled(values: Wave, most: int) -> Wave:
    """Means of neighbours along the last axis."""
    starts = _starts(values.shape[-1], most)
    return np.asarray(np.add.reduceat(values, starts, axis=-1) / np.diff(starts, append=values.shape[-1]))


def _listed(values: Wave, decimals: int) -> Any:
    return values.round(decimals).tolist()


def insight(
    trials: Trials, filters: Mapping[str, Filter], waves: Mapping[str, Wave], of_deviant: Collection[str] = ()
) -> Json:
    """`filters` are the linear methods, and `waves` every method's wave, both on `trials.times_ms`.

    The filters named in `of_deviant` subtract no standard.
    """
    sweeps_uv = trials.channel_differences_uv
    count = len(sweeps_uv)
    snrs = single_trial_snrs(sweeps_uv, trials.window, {"dw": lambda wave_uv: wave_uv, **filters})
    if of_deviant:
        deviants_uv = trials.deviants_uv[:, trials.channel].astype(float)
        snrs |= single_trial_snrs(deviants_uv, trials.window, {name: filters[name] for name in of_deviant})
    sars_db = {name: wave_sar_db(wave, trials.sample_rate, trials.window) for name, wave in waves.items()}
    methods = {
        name: {
            **snr_measures(snrs.get(name), snrs["dw"], count),
            "sar_db": None if (sar_db := sars_db.get(name)) is None else round(sar_db, 1),
        }
        for name in {**filters, **waves}
    }
    if not count:
        return {"trials": 0, "methods": methods, "scalogram": None, "image": None}
    difference_uv = waves.get("dw", sweeps_uv.mean(axis=0))
    return {
        "trials": count,
        "methods": methods,
        "scalogram": scalogram_picture(difference_uv, trials.times_ms, trials.sample_rate),
        "image": trial_image(sweeps_uv, trials.times_ms),
    }
