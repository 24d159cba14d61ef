"""A result's dump, read and put into words. Importing it loads none of the report's libraries."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmnbase.problems import InputError
from realtime.settings import STANDARD
from realtime.signals import Json, Wave


class MethodFinding(NamedTuple):
    method: str
    title: str
    wave: list[float] | None
    is_in_uv: bool
    amplitude_uv: float | None
    latency_ms: float | None
    on_edge: bool | None
    trials: int | None
    single_trial_snr: float | None
    trials_saved_percent: float | None
    sar_db: float | None
    reason: str | None
    caution: str | None


def deviants(result: Json) -> Json:
    return {name: one for name, one in result["conditions"].items() if name != STANDARD}


def outcomes(result: Json, name: str) -> list[MethodFinding]:
    """One for each of the result's methods. The standard's are empty."""
    return [outcome(result, name, method) for method in result["methods"]]


def outcome(result: Json, name: str, method: str) -> MethodFinding:
    condition = result["conditions"][name]
    waves = condition.get("waves_uv", {}) | {"dw": condition.get("difference_uv")}
    extraction = condition.get("extractions", {}).get(method, {})
    peak = condition.get("peaks", {}).get(method, {})
    measures = ((result["insights"] or {}).get(name) or {}).get("methods", {}).get(method, {})
    return MethodFinding(
        method,
        result["method_titles"][method],
        waves.get(method),
        extraction.get("is_in_uv", True),
        **{key: peak.get(key) for key in ("amplitude_uv", "latency_ms", "on_edge")},
        trials=extraction.get("trials", condition["accepted"]) if waves.get(method) else None,
        **{key: measures.get(key) for key in ("single_trial_snr", "trials_saved_percent", "sar_db")},
        reason=extraction.get("reason"),
        caution=extraction.get("details", {}).get("caution"),
    )


def method_cautions(result: Json, method: str) -> dict[str, list[str]]:
    """Each caution that `method` gives about its own peaks, with the deviants that it concerns."""
    found: dict[str, list[str]] = {}
    for name in deviants(result):
        if caution := outcome(result, name, method).caution:
            found.setdefault(caution, []).append(name)
    return found


def shared_times_ms(each_times_ms: Iterable[ArrayLike]) -> Wave:
    """The finest of these grids, over the span that all of them cover."""
    grids = [np.asarray(times_ms, float) for times_ms in each_times_ms]
    start_ms, end_ms = max(grid[0] for grid in grids), min(grid[-1] for grid in grids)
    shared: Wave = max((grid[(grid >= start_ms) & (grid <= end_ms)] for grid in grids), key=len)
    if len(shared) < 2:
        raise InputError("The epochs of these files do not overlap. Give waves of one epoch_ms, in ms.")
    return shared


def confidence(result: Json) -> str:
    """The level of `amplitude_interval_uv`, such as "95%"."""
    return f"{100 * (1 - result['stopping']['error_rate_per_deviant']):.4g}%"


def early_caution(result: Json, deviant: Json) -> str:
    """Empty unless the recording ended where this amplitude could have been chosen for how it looks."""
    if not deviant["early_amplitude"]:
        return ""
    effect = "shrink" if deviant["verdict"] == "absent" else "inflate"
    caution = f"Stopping early can {effect} this amplitude."
    if not deviant["amplitude_interval_uv"]:
        return f"{caution} There are too few trials for an interval."
    low_uv, high_uv = deviant["amplitude_interval_uv"]
    return (
        f"{caution} The {confidence(result)} interval for the mean amplitude at {result['channel']}, "
        f"which allows for that, is {low_uv:+.2f} to {high_uv:+.2f} µV."
    )


def provenance(result: Json) -> list[str]:
    """What a reader of a data file should know, a line each."""
    return [
        *(["Simulated data. No person was recorded."] if result["simulated"] else []),
        *(
            f"{name}: {caution}"
            for name, one in deviants(result).items()
            if (caution := early_caution(result, one))
        ),
        *(f"Warning: {warning}" for warning in result["warnings"]),
    ]


_REASONS = {"measured": "measured to the target", "absent": "ruled out", "limit": "at the trial limit"}


def stop_notice(result: Json) -> str:
    endings = ", ".join(f"{name} {one['verdict']}" for name, one in deviants(result).items())
    return f"You can stop. Every deviant is done: {endings}."


def verdict_lines(result: Json) -> list[str]:
    """A line per deviant, then where the recording could have stopped."""
    by_name = deviants(result)
    lines = [f"{name}: {_verdict(one)}; {_ending(one)}{_interval(one)}" for name, one in by_name.items()]
    if any(one["verdict"] == "undecided" for one in by_name.values()):
        lines.append('"Undecided" is not "absent": the evidence has reached neither line.')
    stopping = result["stopping"]
    if stopping["can_stop"]:
        lines.append(
            f"The recording could have stopped at {clock(stopping['could_stop_at_s'])} of "
            f"{clock(result['duration_s'])}, after {stopping['could_stop_after_sounds']} of "
            f"{result['sounds']} sounds."
        )
    else:
        waiting = ", ".join(name for name, one in by_name.items() if not one["done"])
        lines.append(f"The recording ended before it could stop. Not done: {waiting}.")
    return lines


def _verdict(deviant: Json) -> str:
    count = deviant["presented"] if deviant["decided_after"] is None else deviant["decided_after"]
    return f"{deviant['verdict']} after {counted(count, 'deviant')}"


def _ending(deviant: Json) -> str:
    if not deviant["done"]:
        return "not done"
    reason = deviant["done_reason"]
    is_verdict_alone = reason == "measured" and not deviant["precision"]["target"]
    return f"done after {deviant['done_after']}, {'with no target' if is_verdict_alone else _REASONS[reason]}"


def _interval(deviant: Json) -> str:
    interval_uv = deviant["amplitude_interval_uv"]
    return f"; mean amplitude {interval_uv[0]:+.2f} to {interval_uv[1]:+.2f} µV" if interval_uv else ""


def clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02d}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
