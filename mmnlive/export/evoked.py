"""The averages of every channel, as an MNE evoked file."""

from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mmnlive.results import provenance
from realtime.measures.averages import Average
from realtime.settings import STANDARD
from realtime.signals import Json, Wave

FORMAT = 1
VOLTS_PER_UV = 1e-6


def write_evoked(result: Json, averages: Mapping[str, Average], path: Path) -> None:
    """Each condition that has a trial, then each difference as "name - standard". Without any, no file."""
    kept = {name: average for name, average in averages.items() if average.accepted}
    if not kept:
        return
    info, times_s = _info(result, kept), np.array(result["times_ms"]) / 1000

    def evoked(name: str, mean_uv: Wave, trials: int) -> Any:
        baseline_s = (None, times_s[times_s < 0][-1])
        volts = mean_uv.T * VOLTS_PER_UV
        return mne.EvokedArray(volts, info, times_s[0], _storable(name), trials, baseline=baseline_s)

    evokeds = [evoked(name, one.waves.mean, one.accepted) for name, one in kept.items()]
    if standard := kept.pop(STANDARD, None):
        for name, one in kept.items():
            # The number of trials whose average is as noisy as the difference, as in mne.combine_evoked.
            trials = max(1, round(1 / (1 / one.accepted + 1 / standard.accepted)))
            evokeds.append(evoked(f"{name} - {STANDARD}", one.waves.mean - standard.waves.mean, trials))
    mne.write_evokeds(path, evokeds)


def _info(result: Json, averages: Mapping[str, Average]) -> Any:
    analysis, channels = result["settings"]["analysis"], result["channels"]
    kinds = ["eog" if channel["kind"] == "eog" else "eeg" for channel in channels]
    info = mne.create_info([_storable(one["label"]) for one in channels], result["sample_rate"], kinds)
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
    fewest = np.min([one.waves.counts for one in averages.values()], axis=0)
    info["bads"] = [name for name, count in zip(info.ch_names, fewest, strict=True) if not count]
    heading = f"mmnlive {version('mmnlive')}, evoked format {FORMAT}. Electrode positions are a template's."
    info["description"] = _storable("\n".join([heading, *provenance(result), *_shortfalls(result, averages)]))
    return info


def _shortfalls(result: Json, averages: Mapping[str, Average]) -> Iterator[str]:
    for name, average in averages.items():
        counts = zip(result["channels"], average.waves.counts, strict=True)
        if short := [f"{channel['label']} {count}" for channel, count in counts if count < average.accepted]:
            yield f"{name}: channels with fewer trials than nave: {', '.join(short)}."


def _storable(text: str) -> str:
    """MNE reads text in a FIF file as Latin-1, so other letters are kept as escapes."""
    return text.encode("latin-1", "backslashreplace").decode("latin-1")
