"""Each person's plain and denoised figures side by side, and the group's mean of each."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import stdtrit

from mmnlive.export.tables import denoised_columns
from mmnlive.group.statistics import ERROR_RATE
from mmnlive.group.study import Study
from realtime.files.results import SavedCondition, SavedPeak
from realtime.signals import Json

WINDOW = "mmn"  # the name of analysis.window_ms
# By estimate: the columns of its mean amplitude, its peak and the peak's latency.
AVERAGED = {
    "denoised": ("denoised_uv", "denoised_peak_uv", "denoised_peak_ms"),
    "plain": ("mean_amplitude_uv", "peak_uv", "peak_ms"),
}
SAVED_EARLIER = "saved by an earlier version"
_NO_PEAK = SavedPeak(amplitude_uv=None, latency_ms=None)
_STANDING = ("verdict", "sign", "explanation", "goal_met", "shortfall", "early_amplitude")


def person_rows(study: Study) -> Iterator[Json]:
    """A row for each person and each deviant that they have."""
    for person, result in study.people.items():
        for name in study.deviants:
            if one := result.conditions.get(name):
                yield {
                    "participant": person,
                    "condition": name,
                    "window": WINDOW,
                    **_plain_columns(one),
                    **denoised_columns(one.model_dump(include={"denoised"})),
                    "denoised_missing": _why_not_denoised(one),
                    "goal": result.goal,
                    **{key: getattr(one, key) for key in _STANDING},
                    **result.model_dump(include={"source", "simulated", "channel"}),
                }


def mean_rows(deviants: Sequence[str], people: Sequence[Json]) -> Iterator[Json]:
    """Over everyone who has the figure, each weighing the same. The interval is Student's, between people."""
    for name in deviants:
        for estimate, columns in AVERAGED.items():
            for column in columns:
                values = [row[column] for row in people if row["condition"] == name]
                known = {"condition": name, "window": WINDOW, "estimate": estimate, "measure": column}
                yield known | _mean([value for value in values if value is not None])


def _mean(values: Sequence[float]) -> Json:
    count = len(values)
    row: Json = {"people": count} | dict.fromkeys(("mean", "sd", "sem", "interval_low", "interval_high"))
    if count:
        row["mean"] = float(np.mean(values))
    if count > 1:
        row["sd"] = float(np.std(values, ddof=1))
        row["sem"] = row["sd"] / count**0.5
        reach = row["sem"] * float(stdtrit(count - 1, 1 - ERROR_RATE / 2))
        row |= {"interval_low": row["mean"] - reach, "interval_high": row["mean"] + reach}
    return row


def _plain_columns(one: SavedCondition) -> Json:
    low_uv, high_uv = one.amplitude_interval_uv or (None, None)
    peak = one.peaks.get("dw", _NO_PEAK)
    return {
        "mean_amplitude_uv": one.mean_amplitude_uv,
        "sme_uv": one.sme_uv,
        "interval_low_uv": low_uv,
        "interval_high_uv": high_uv,
        "peak_uv": peak.amplitude_uv,
        "peak_ms": peak.latency_ms,
        "on_edge": peak.on_edge,
        "accepted": one.accepted,
    }


def _why_not_denoised(one: SavedCondition) -> str | None:
    if one.denoised:
        return None
    return "too little usable EEG" if "denoised" in one.model_fields_set else SAVED_EARLIER
