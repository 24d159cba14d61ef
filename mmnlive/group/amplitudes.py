"""Each person's plain and denoised figures side by side, and the group's mean of each."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy.special import stdtrit

from mmnlive.export.tables import denoised_columns
from mmnlive.group.roster import Attendance, Roster
from mmnlive.group.statistics import ERROR_RATE
from realtime.files.results import SavedCondition
from realtime.settings import MAIN_WINDOW
from realtime.signals import Json

# By estimate: the columns of its mean amplitude, its peak and the peak's latency.
AVERAGED = {
    "denoised": ("denoised_uv", "denoised_peak_uv", "denoised_peak_ms"),
    "plain": ("mean_amplitude_uv", "peak_uv", "peak_ms"),
}
SAVED_EARLIER = "saved by an earlier version"
_OF_THE_MMN = ("verdict", "sign", "explanation")
_STANDING = ("verdict", "sign", "explanation", "goal_met", "shortfall", "early_amplitude")


def person_rows(roster: Roster) -> Iterator[Json]:
    """A row for each person, visit, deviant and window. `excluded` says why it is in no test."""
    for member in roster.members:
        for name in roster.deviants:
            if one := member.result.deviants.get(name):
                for window in one.measures():
                    own = _row(member, name, window) | {"excluded": roster.why_excluded(member, name)}
                    who = {"participant": member.participant, "visit": member.visit}
                    yield (
                        who
                        | {
                            f"table_{key}"
                            if key in own or key in (*who, "format")
                            else key: member.columns.get(key)
                            for key in roster.columns
                        }
                        | own
                    )


def _row(member: Attendance, deviant: str, window: str) -> Json:
    result, one = member.result, member.result.conditions[deviant]
    measures, is_main = one.measures()[window], window == MAIN_WINDOW
    low_uv, high_uv = (one.amplitude_interval_uv if is_main else None) or (None, None)
    start_ms, end_ms = result.windows_ms.get(window, (None, None))
    odd_uv, even_uv = one.halves_uv.get(window, (None, None))
    denoised = None
    if one.denoised and measures.denoised:
        denoised = one.denoised.model_dump() | {"worth": None} | measures.denoised.model_dump()
    standard = result.conditions.get(one.standard)
    return {
        "condition": deviant,
        "window": window,
        "mean_amplitude_uv": measures.mean_amplitude_uv,
        "sme_uv": measures.sme_uv,
        "interval_low_uv": low_uv,
        "interval_high_uv": high_uv,
        "peak_uv": measures.peak.amplitude_uv,
        "peak_ms": measures.peak.latency_ms,
        "on_edge": measures.peak.on_edge,
        "accepted": one.accepted,
        **denoised_columns({"denoised": denoised}),
        "denoised_missing": _why_not_denoised(one),
        "goal": result.goal,
        **{key: getattr(one, key) if is_main or key not in _OF_THE_MMN else None for key in _STANDING},
        **result.model_dump(include={"source", "simulated", "channel"}),
        "area_latency_ms": measures.area_latency_ms,
        "window_start_ms": start_ms,
        "window_end_ms": end_ms,
        "rejected": one.rejected,
        "standard": one.standard,
        "standard_accepted": standard.accepted if standard else None,
        "odd_uv": odd_uv,
        "even_uv": even_uv,
        "run": member.label,
    }


def mean_rows(deviants: Sequence[str], people: Sequence[Json]) -> Iterator[Json]:
    """Over everyone who has the figure, each weighing the same. The interval is Student's, between people."""
    for window, name in product(dict.fromkeys(row["window"] for row in people), deviants):
        for estimate, columns in AVERAGED.items():
            for column in columns:
                values = [
                    row[column] for row in people if (row["condition"], row["window"]) == (name, window)
                ]
                known = {"condition": name, "window": window, "estimate": estimate, "measure": column}
                yield known | mean_of([value for value in values if value is not None])


def mean_of(values: Sequence[float]) -> Json:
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


def _why_not_denoised(one: SavedCondition) -> str | None:
    if one.denoised:
        return None
    return "too little usable EEG" if "denoised" in one.model_fields_set else SAVED_EARLIER
