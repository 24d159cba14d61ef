"""What one deviant's single trials show, and how well each method draws the response out of them."""

from collections.abc import Mapping

from realtime.insight.pictures import level6_coefficients, scalogram_picture, trial_image
from realtime.insight.support import wave_sar_db
from realtime.methods.snr import Filter, single_trial_snrs, snr_measures
from realtime.methods.trials import Trials
from realtime.signals import Json, Wave


def insight(trials: Trials, filters: Mapping[str, Filter], waves: Mapping[str, Wave]) -> Json:
    """`filters` are the linear methods, and `waves` every method's wave, both on `trials.times_ms`."""
    sweeps_uv = trials.channel_differences_uv
    count = len(sweeps_uv)
    snrs = single_trial_snrs(sweeps_uv, trials.window, {"dw": lambda wave_uv: wave_uv, **filters})
    sars_db = {name: wave_sar_db(wave, trials.sample_rate, trials.window) for name, wave in waves.items()}
    methods = {
        name: {
            **snr_measures(snrs.get(name), snrs["dw"], count),
            "sar_db": None if (sar_db := sars_db.get(name)) is None else round(sar_db, 1),
        }
        for name in {**filters, **waves}
    }
    if not count:
        return {"trials": 0, "methods": methods, "scalogram": None, "image": None, "level6": None}
    deviant_uv = trials.deviants_uv[:, trials.channel].mean(axis=0, dtype=float)
    difference_uv = waves.get("dw", sweeps_uv.mean(axis=0))
    return {
        "trials": count,
        "methods": methods,
        "scalogram": scalogram_picture(difference_uv, trials.times_ms, trials.sample_rate),
        "image": trial_image(sweeps_uv, trials.times_ms),
        "level6": level6_coefficients(
            deviant_uv, sweeps_uv.mean(axis=0), trials.times_ms, trials.sample_rate
        ),
    }
