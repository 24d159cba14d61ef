"""The methods' waves, peaks and reasons, as they stand in a deviant's result."""

from collections.abc import Mapping

from realtime.dsp.measures import Peak
from realtime.epochs.grid import Grid
from realtime.methods import ALWAYS, PLAIN
from realtime.methods.outcome import NO_TRIALS, Outcome
from realtime.signals import Json


def without_outcomes(methods: list[str]) -> Json:
    return {
        "waves_uv": {name: None for name in methods if name != PLAIN},
        "peaks": {name: dict.fromkeys(Peak._fields) for name in methods},
        "extractions": {name: _account(Outcome(reason=NO_TRIALS)) for name in methods if name not in ALWAYS},
    }


def with_outcomes(deviant: Json, outcomes: Mapping[str, Outcome], grid: Grid) -> Json:
    """A copy of `deviant`'s result with these methods filled in. Their waves lie on `grid`."""
    waves, peaks, extractions = (dict(deviant[key]) for key in ("waves_uv", "peaks", "extractions"))
    for name, outcome in outcomes.items():
        if name in extractions:
            extractions[name] = _account(outcome)
        if outcome.wave is not None:
            peaks[name] = grid.peak(outcome.wave)._asdict()
            if not outcome.is_in_uv:
                peaks[name]["amplitude_uv"] = None
            if name in waves:
                waves[name] = outcome.wave.tolist()
    return deviant | {"waves_uv": waves, "peaks": peaks, "extractions": extractions}


def _account(outcome: Outcome) -> Json:
    return {
        "trials": outcome.trials,
        "reason": outcome.reason,
        "is_in_uv": outcome.is_in_uv,
        "details": outcome.details,
    }
