"""The sweep of cut-offs over recordings or saved results."""

from collections.abc import Sequence
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.config import ConfigSource
from mmnlive.sweep.waves import grand_averages
from realtime.methods.filters.sweep import HIGH_EDGES_HZ, LOW_EDGES_HZ, Step, sweep_cutoffs
from realtime.methods.trials import UnfitError
from realtime.signals import Json

FORMAT = 1
HARMLESS_SHIFT_MS = 10.0
FLATTERY = "A band flatters the data it was chosen on. Choose it on a pilot, and fix it before the study."


def find_band(paths: Sequence[Path], config: ConfigSource, names: Sequence[str], keep_percent: float) -> Json:
    """Sweep the grand averages of the deviants in `names`, or of them all."""
    averages = grand_averages(paths, config, names)
    try:
        sweep = sweep_cutoffs(
            averages.waves_uv, averages.times_ms, averages.window, averages.sign, keep_percent
        )
    except UnfitError as error:
        raise InputError(
            f"There is no band to find: {error}. Check analysis.polarity and window_ms."
        ) from error
    return {
        "format": FORMAT,
        "files": [str(path) for path in paths],
        "trials": averages.trials,
        "keep_percent": keep_percent,
        "high_pass": [step._asdict() for step in sweep.high_pass],
        "low_pass": [step._asdict() for step in sweep.low_pass],
        "chosen": sweep.chosen._asdict(),
        "odf_hz": [sweep.chosen.low_hz, sweep.chosen.high_hz],
        "warnings": [*averages.warnings, *_doubts(sweep.chosen), FLATTERY],
    }


def _doubts(chosen: Step) -> list[str]:
    doubts = []
    if chosen.shift_ms > HARMLESS_SHIFT_MS:
        doubts.append(f"This band moves the peak by {chosen.shift_ms:.0f} ms. Raise --keep, or add files.")
    if chosen.low_hz == LOW_EDGES_HZ[-1] or chosen.high_hz == HIGH_EDGES_HZ[-1]:
        doubts.append("An edge reached the end of the sweep, so the response may be narrower than this band.")
    if chosen.high_hz >= HIGH_EDGES_HZ[2]:
        doubts.append("The peak needs high frequencies. It is noise, or a response much briefer than an MMN.")
    return doubts
