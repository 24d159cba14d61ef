"""A deviant's single-trial measures and pictures, for the methods in its result."""

from functools import partial

import numpy as np

from realtime.analysis.store import Kept
from realtime.methods import METHODS, PLAIN, Kind
from realtime.methods.choice import chosen
from realtime.methods.difference import Difference, Options
from realtime.methods.trials import Trials
from realtime.signals import Json, Wave

_OWN_MEASURES = ("single_trial_snr", "trials_saved_percent")  # only a slow method can give its own


def deviant_insight(kept: Kept | None, deviant: Json) -> Json | None:
    """`deviant` is its part of the result at the analysis channel. None before there is a difference wave."""
    from realtime.insight import insight

    if kept is None or deviant["difference_uv"] is None:
        return None
    trials, analysis = kept.trials(every_channel=False), kept.grid.analysis
    drawn = {PLAIN: deviant["difference_uv"], **deviant["waves_uv"]}
    waves = {name: np.array(wave[:: kept.step]) for name, wave in drawn.items() if wave is not None}
    apply = partial(_filtered, trials, Options.of(analysis))
    filters = {name: partial(apply, name) for name in chosen(analysis, Kind.FILTER) if name in waves}
    found = insight(trials, filters, waves)
    for name in waves.keys() - filters.keys():
        details = deviant["extractions"][name]["details"]
        found["methods"][name] |= {key: details.get(key) for key in _OWN_MEASURES}
    return found


def _filtered(trials: Trials, options: Options, name: str, wave_uv: Wave) -> Wave:
    filtered_uv: Wave = METHODS[name].function(
        Difference(wave_uv, None, trials.sample_rate, trials.times_ms, trials.window, trials.sign, options)
    )
    return filtered_uv
