"""The sweep of cut-offs over recordings or saved results."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mmnbase.problems import InputError
from mmnlive import api
from mmnlive.config import ConfigSource
from mmnlive.config.choice import SettingsChoice
from mmnlive.results import shared_times_ms
from realtime.dsp.peaks import within
from realtime.files.results import SavedResult, read_result, results_in
from realtime.methods.inputs import UnfitError
from realtime.methods.sweep import HIGH_EDGES_HZ, LOW_EDGES_HZ, Step, sweep_cutoffs
from realtime.recording import is_stored_run
from realtime.settings import sign_of
from realtime.signals import Json, Wave

FORMAT = 1
HARMLESS_SHIFT_MS = 10.0
FLATTERY = "A band flatters the data it was chosen on. Choose it on a pilot, and fix it before the study."


def find_band(
    paths: Sequence[Path], config: ConfigSource | SettingsChoice, names: Sequence[str], keep_percent: float
) -> Json:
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
        "warnings": [*averages.warnings, *_band_warnings(sweep.chosen), FLATTERY],
    }


def _band_warnings(chosen: Step) -> list[str]:
    warnings = []
    if chosen.shift_ms > HARMLESS_SHIFT_MS:
        warnings.append(f"This band moves the peak by {chosen.shift_ms:.0f} ms. Raise --keep, or add files.")
    if chosen.low_hz == LOW_EDGES_HZ[-1] or chosen.high_hz == HIGH_EDGES_HZ[-1]:
        warnings.append(
            "An edge reached the end of the sweep, so the response may be narrower than this band."
        )
    if chosen.high_hz >= HIGH_EDGES_HZ[2]:
        warnings.append(
            "The peak needs high frequencies. It is noise, or a response much briefer than an MMN."
        )
    return warnings


@dataclass(frozen=True)
class GrandAverages:
    waves_uv: Wave  # (n_deviants, n_times); each file weighs the same
    trials: dict[str, int]  # of each deviant, over all files
    times_ms: Wave
    window: slice
    sign: int
    warnings: list[str]


def grand_averages(
    paths: Sequence[Path], config: ConfigSource | SettingsChoice, names: Sequence[str]
) -> GrandAverages:
    results = {path: _result(path, config) for path in dict.fromkeys(paths)}
    first_path, first = next(iter(results.items()))
    for path, result in results.items():
        if not result.differences_uv:
            raise InputError(f"{path} has no difference wave, as no deviant was accepted. Leave it out.")
        if (result.window_ms, result.polarity) != (first.window_ms, first.polarity):
            raise InputError(
                f"{first_path} and {path} differ in analysis.window_ms or polarity. "
                "Sweep them apart, or give their recordings with one --config."
            )
    known = list(dict.fromkeys(name for result in results.values() for name in result.differences_uv))
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"No file has a deviant named {unknown[0]!r}. Give --condition one of {known}.")

    times_ms = shared_times_ms(result.times_ms for result in results.values())
    window = within(times_ms, first.window_ms)
    if len(times_ms[window]) < 2:
        raise InputError(f"The window {list(first.window_ms)} ms holds no peak. Widen analysis.window_ms.")
    waves_uv, trials, is_present = [], {}, False
    for name in dict.fromkeys(names or known):
        cells = [
            (result, result.deviants[name]) for result in results.values() if name in result.differences_uv
        ]
        each_uv = [np.interp(times_ms, result.times_ms, one.difference_uv or ()) for result, one in cells]
        waves_uv.append(np.mean(each_uv, axis=0))
        trials[name] = sum(one.accepted for _, one in cells)
        is_present |= any(one.verdict == "present" for _, one in cells)

    warnings = [f"{path}: {warning}" for path, result in results.items() for warning in result.warnings]
    if len(channels := {str(result.channel) for result in results.values()}) > 1:
        warnings.append(f"The files were analysed at different channels: {', '.join(sorted(channels))}.")
    if config is not None and any(map(_saved_result, paths)):
        warnings.append("Saved results keep their own settings: --config and --paradigm are for recordings.")
    if not is_present:
        warnings.append(
            "No file has the verdict 'present' for these deviants, so the band may fit only noise."
        )
    averages_uv = np.array(waves_uv)
    sign = sign_of(first.polarity)
    if first.polarity == "either":
        # One band serves all deviants, so one sign must: that of the larger peaks.
        leanings_uv = averages_uv[:, window].max(axis=1) + averages_uv[:, window].min(axis=1)
        sign = 1 if leanings_uv.sum() > 0 else -1
        if others := [name for name, uv in zip(trials, leanings_uv, strict=True) if sign * uv < 0]:
            warnings.append(
                f"The sweep follows the {'positive' if sign > 0 else 'negative'} peaks, but the larger peak "
                f"of {', '.join(others)} has the other sign. Sweep them apart, with --condition."
            )
    return GrandAverages(averages_uv, trials, times_ms, window, sign, warnings)


def _saved_result(path: Path) -> Path | None:
    if path.suffix.lower() == ".json":
        return path
    saved = results_in(path)
    return saved[-1] if saved and not is_stored_run(path) else None


def _result(path: Path, config: ConfigSource | SettingsChoice) -> SavedResult:
    saved = _saved_result(path)
    if saved is None:
        return SavedResult.model_validate_json(json.dumps(api.analyze(path, config).to_dict()))
    try:
        return read_result(saved)
    except OSError as error:
        raise InputError(f"Cannot read {saved}: {error.strerror}. Check the path.") from error


_HEADINGS = f"{'Band Hz':>11}{'Peak µV':>9}{'At ms':>7}{'Kept %':>8}{'Moved ms':>10}"


def sweep_lines(sweep: Json) -> list[str]:
    low_hz, high_hz = sweep["odf_hz"]
    return [
        "Trials: " + ", ".join(f"{name} {count}" for name, count in sweep["trials"].items()),
        *("", "Raising the low edge", _HEADINGS),
        *(_row(step) + " <" * (step["low_hz"] == low_hz) for step in sweep["high_pass"]),
        *("", "Lowering the high edge", _HEADINGS),
        *(_row(step) + " <" * (step["high_hz"] == high_hz) for step in sweep["low_pass"]),
        *("", f"Both, each as far in as keeps {sweep['keep_percent']:g}% of the peak", _row(sweep["chosen"])),
    ]


def setting_lines(sweep: Json) -> list[str]:
    low_hz, high_hz = sweep["odf_hz"]
    return [
        "",
        'To use it, add "odf" to methods under [analysis], and:',
        f"odf_hz = [{low_hz:g}, {high_hz:g}]",
    ]


def _row(step: Json) -> str:
    band = f"{step['low_hz']:g}-{step['high_hz']:g}"
    peak = f"{step['amplitude_uv']:9.2f}{step['latency_ms']:7.0f}"
    return f"{band:>11}{peak}{step['kept_percent']:8.0f}{step['shift_ms']:10.0f}"
