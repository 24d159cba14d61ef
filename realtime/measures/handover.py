"""A result as MNE's evoked responses and as a pandas table. `result` has the shape of result.json."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np

from realtime.measures.averages import MeanWaves
from realtime.settings import MAIN_WINDOW
from realtime.signals import Json, Wave

FORMAT = 1
VOLTS_PER_UV = 1e-6
_MNE_KINDS = {"eog": "eog", "cluster": "misc"}  # a cluster has no place in a scalp map or a reference


@dataclass(frozen=True)
class EveryChannel:
    """What a result carries beside its fields, by condition. It has no part in whether two are equal."""

    means: Mapping[str, MeanWaves] = field(default_factory=dict, compare=False)


def evokeds_of(
    result: Json,
    means: Mapping[str, MeanWaves],
    notes: Iterable[str] = (),
    spelled: Callable[[str], str] = str,
) -> dict[str, Any]:
    """Each condition that has a trial, then each difference as "deviant - its standard"."""
    import mne

    kept = {name: one for name, one in means.items() if one.accepted}
    if not kept:
        return {}
    waves = {name: (one.mean_uv, one.accepted) for name, one in kept.items()}
    for name, one in kept.items():
        if (against := result["conditions"][name].get("standard")) in kept:
            standard = kept[against]
            # The number of trials whose average is as noisy as the difference, as in mne.combine_evoked.
            trials = max(1, round(1 / (1 / one.accepted + 1 / standard.accepted)))
            waves[f"{name} - {against}"] = one.mean_uv - standard.mean_uv, trials
    times_s = np.array(result["times_ms"]) / 1000

    def evoked(name: str, mean_uv: Wave, trials: int) -> Any:
        baseline_s = (None, times_s[times_s < 0][-1])
        volts = mean_uv.T * VOLTS_PER_UV
        return mne.EvokedArray(volts, info, times_s[0], spelled(name), trials, baseline=baseline_s)

    heading = f"mmnlive {version('mmnlive')}, evoked format {FORMAT}. Electrode positions are a template's."
    with mne.use_log_level("error"):
        info = _info(result, kept, spelled)
        info["description"] = spelled("\n".join([heading, *notes, *_shortfalls(result, kept)]))
        return {name: evoked(name, *wave) for name, wave in waves.items()}


def frame_of(result: Json) -> Any:
    """One row for each deviant and window. What could not be measured is NaN."""
    import pandas as pd

    frame = pd.DataFrame(_rows(result))
    return frame.astype({column: float for column in frame if column.endswith(("_uv", "_ms"))})


def _rows(result: Json) -> Iterator[Json]:
    conditions, analysis = result["conditions"], result["settings"]["analysis"]
    spans_ms = {MAIN_WINDOW: result["window_ms"], **analysis["windows"]}
    for name, deviant in conditions.items():
        if "standard" not in deviant:
            continue
        windows = {MAIN_WINDOW: deviant | {"peak": deviant["peaks"]["dw"]}, **deviant["windows"]}
        for window, measures in windows.items():
            peak, denoised = measures["peak"], measures["denoised"] or {}
            yield {
                "participant": (result["participant"] or {}).get("id"),
                "deviant": name,
                "standard": deviant["standard"],
                "channel": result["channel"],
                "window": window,
                "start_ms": spans_ms[window][0],
                "end_ms": spans_ms[window][1],
                "mean_amplitude_uv": measures["mean_amplitude_uv"],
                "sme_uv": measures["sme_uv"],
                "peak_amplitude_uv": peak["amplitude_uv"],
                "peak_latency_ms": peak["latency_ms"],
                "peak_on_edge": peak["on_edge"],
                "area_latency_ms": measures["area_latency_ms"],
                "denoised_amplitude_uv": denoised.get("mean_amplitude_uv"),
                "denoised_error_uv": denoised.get("error_uv"),
                "trials": deviant["trials"],
                "standard_trials": conditions[deviant["standard"]]["trials"],
                "verdict": deviant["verdict"] if window == MAIN_WINDOW else None,
            }


def _info(result: Json, means: Mapping[str, MeanWaves], spelled: Callable[[str], str]) -> Any:
    import mne

    analysis, channels = result["settings"]["analysis"], result["channels"]
    kinds = [_MNE_KINDS.get(channel["kind"], "eeg") for channel in channels]
    info = mne.create_info([spelled(one["label"]) for one in channels], result["sample_rate"], kinds)
    # MNE lets only its own steps note a band and a reference, so they are run on silence.
    silence = mne.io.RawArray(np.zeros((len(kinds), 100)), info)
    silence.filter(*analysis["band_hz"], picks="all", method="iir")
    if analysis["reference"] and "eeg" in kinds:
        silence.set_eeg_reference([])
    info = silence.info
    if len({name.lower() for name in info.ch_names}) == len(kinds):
        template = (
            "colin27_1005" if "colin27_1005" in mne.channels.get_builtin_montages() else "standard_1005"
        )
        info.set_montage(template, match_case=False, on_missing="ignore")
    fewest = np.min([one.counts for one in means.values()], axis=0)
    info["bads"] = [name for name, count in zip(info.ch_names, fewest, strict=True) if not count]
    return info


def _shortfalls(result: Json, means: Mapping[str, MeanWaves]) -> Iterator[str]:
    for name, one in means.items():
        counts = zip(result["channels"], one.counts, strict=True)
        if short := [f"{channel['label']} {count}" for channel, count in counts if count < one.accepted]:
            yield f"{name}: channels with fewer trials than nave: {', '.join(short)}."
