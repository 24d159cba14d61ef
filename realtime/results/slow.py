"""The slow methods: run on a copy of the trials, outside the engine, and then joined to its result."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic_core import from_json, to_json

from realtime.analysis.store import Kept
from realtime.epochs.grid import Grid
from realtime.methods import METHODS
from realtime.methods.outcome import Outcome, attempt
from realtime.methods.trials import Extraction, Trials
from realtime.results.extractions import with_outcomes
from realtime.signals import Json, Wave


def slow_outcomes(kept: Kept, names: Iterable[str]) -> Iterator[tuple[str, Outcome]]:
    trials = kept.trials()
    for name in names:
        yield name, attempt(partial(_extract, name, trials, kept.grid.times_ms), len(kept.pairs))


def with_slow(result: Json, outcomes: Mapping[str, Mapping[str, Outcome]], grid: Grid) -> Json:
    """`result` with each deviant's `outcomes`, which hold for the analysis channel only."""
    if result["channel"] != result["analysis_channel"]:
        elsewhere = Outcome(reason=f"It is computed only at {result['analysis_channel']}.")
        outcomes = {deviant: dict.fromkeys(each, elsewhere) for deviant, each in outcomes.items()}
    conditions = result["conditions"]
    joined = {deviant: with_outcomes(conditions[deviant], each, grid) for deviant, each in outcomes.items()}
    return result | {"conditions": conditions | joined}


def _extract(name: str, trials: Trials, times_ms: Wave) -> Extraction:
    """With its wave on `times_ms`, and its details as JSON can hold them."""
    from scipy.interpolate import make_interp_spline
    from threadpoolctl import threadpool_limits

    function = METHODS[name].function
    # One thread leaves a core to the recording, and adds up in the same order on every computer.
    with threadpool_limits(1):
        extraction: Extraction = function(trials)
    degree = min(3, len(trials.times_ms) - 1)
    spline = make_interp_spline(trials.times_ms, extraction.wave, degree, check_finite=False)
    details = to_json(extraction.details, inf_nan_mode="null", fallback=lambda value: value.tolist())
    wave = spline(np.minimum(times_ms, trials.times_ms[-1]))  # held, not extrapolated
    return replace(extraction, wave=wave, details=from_json(details))
