"""A deviant's single-trial measures and pictures, for the methods in its result."""

from functools import partial

import numpy as np

from realtime.analysis.store import Kept
from realtime.methods import METHODS, PLAIN, Kind
from realtime.methods.choice import chosen
from realtime.methods.difference import Options
from realtime.methods.filters.matrix import filter_matrix
from realtime.signals import Json

_OWN_MEASURES = ("single_trial_snr", "trials_saved_percent")  # only a slow method can give its own


def deviant_insight(kept: Kept | None, deviant: Json) -> Json | None:
    """`deviant` is its part of the result at the analysis channel. None before there is a difference wave."""
    from realtime.insight import insight
    from realtime.insight.support import map_sar_db

    if kept is None or deviant["difference_uv"] is None:
        return None
    trials, analysis = kept.trials(every_channel=False), kept.grid.analysis
    drawn = {PLAIN: deviant["difference_uv"], **deviant["waves_uv"]}
    waves = {name: np.array(wave[:: kept.step]) for name, wave in drawn.items() if wave is not None}
    options = Options.of(analysis)
    filters = {
        name: partial(np.matmul, filter_matrix(METHODS[name].function, trials, options).T)
        for name in chosen(analysis, Kind.FILTER)
        if name in waves
    }
    found = insight(trials, filters, waves)
    for name in waves.keys() - filters.keys():
        extraction, measures = deviant["extractions"][name], found["methods"][name]
        measures |= {key: extraction["details"].get(key) for key in _OWN_MEASURES}
        if not extraction["is_in_uv"]:  # an envelope, which a second scalogram would only smear
            sar_db = map_sar_db(waves[name] ** 2, trials.window)
            measures["sar_db"] = None if sar_db is None else round(sar_db, 1)
    return found
