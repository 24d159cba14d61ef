"""A result's dump, read and put into words. Importing it loads none of the report's libraries."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmnbase.problems import InputError, clock
from realtime.settings import STANDARD
from realtime.signals import Json, Wave

BLIND = "blind"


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


class AmplitudeFigures(NamedTuple):
    """A deviant's figures by the plain average or by the denoised estimate."""

    trials: int = 0
    mean_amplitude_uv: float | None = None
    error_uv: float | None = None
    interval_uv: list[float] | None = None
    amplitude_uv: float | None = None  # of the peak
    latency_ms: float | None = None
    on_edge: bool | None = None
    worth: float | None = None


def plain_estimate(deviant: Json) -> AmplitudeFigures:
    keys = ("accepted", "mean_amplitude_uv", "sme_uv", "amplitude_interval_uv")
    return AmplitudeFigures(*(deviant[key] for key in keys), **deviant["peaks"]["dw"])


def denoised_estimate(condition: Json) -> AmplitudeFigures:
    """Empty if it has none."""
    if not (denoised := condition.get("denoised")):
        return AmplitudeFigures()
    keys = ("trials", "mean_amplitude_uv", "error_uv", "interval_uv", "worth")
    return AmplitudeFigures(**{key: denoised[key] for key in keys}, **denoised["peak"])


def deviants(result: Json) -> Json:
    return {name: one for name, one in result["conditions"].items() if "verdict" in one}


def has_goal(result: Json) -> bool:
    """Not in a training or a behavioural test, where every deviant stays "undecided"."""
    return bool(result["stopping"]["goal"] != "none")


def has_verdicts(result: Json) -> bool:
    """A paradigm can have a goal and still allow no verdict. There too, every deviant stays "undecided"."""
    return has_goal(result) and "why_no_verdict" not in result["stopping"]


def standard_of(deviant: Json) -> str:
    return str(deviant.get("standard", STANDARD))


def own_standards(result: Json) -> dict[str, str]:
    """Each deviant's standard, or nothing if all have the usual one."""
    each = {name: standard_of(one) for name, one in deviants(result).items()}
    return each if set(each.values()) - {STANDARD} else {}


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
        f"{caution} The {confidence(result)} interval for the plain mean amplitude at {result['channel']}, "
        f"which allows for that, is {low_uv:+.2f} to {high_uv:+.2f} µV."
    )


def sham_of(training: Json) -> bool | str:
    """Whether a training was a sham, or `BLIND` where that is kept from the operator."""
    sham = training.get("sham", False)
    return BLIND if sham is None else bool(sham)


def whose(result: Json) -> str | None:
    """The participant's id and visit, as a title has them."""
    if not (person := result.get("participant")):
        return None
    return f"{person['id']}, visit {person['visit']}" if person.get("visit") else str(person["id"])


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


def stop_notice(result: Json, needed_s: float | None = None, planned_s: float | None = None) -> str:
    """For when `can_stop` is true. The goal took `needed_s` of a sequence's `planned_s`, if known."""
    by_name = deviants(result)
    if lacks := [f"{name} has {one['shortfall']}" for name, one in by_name.items() if one.get("shortfall")]:
        limit = result["settings"]["stopping"]["max_deviants"]
        return (
            f"Limit reached, but the goal is not met. After {limit} of each deviant (stopping.max_deviants), "
            f"{'; '.join(lacks)}."
        )
    endings = ", ".join(
        f"{name} {one['verdict']}" + (f" ({one['sign']} response)" if one.get("sign") else "")
        for name, one in by_name.items()
    )
    notice = f"You can stop. Every deviant is done{f': {endings}' * has_verdicts(result)}."
    if any(one["done_reason"] == "limit" for one in by_name.values()):
        return f"{notice} The goal was met after the limit."
    if needed_s and planned_s and planned_s - needed_s >= 6:
        needed, planned = round(needed_s / 60, 1), round(planned_s / 60, 1)
        return f"{notice} That took {needed} of {planned} minutes, with {planned - needed:.1f} to spare."
    return notice


def verdict_lines(result: Json) -> list[str]:
    """A line per deviant with its explanation, then where the recording could have stopped."""
    by_name, lines = deviants(result), []
    for name, one in by_name.items():
        verdict = _verdict(one) if has_verdicts(result) else "no verdict in this paradigm"
        lines.append(f"{name}: {verdict}; {ending(result, one)}{_interval(one)}")
        if has_verdicts(result) and one["explanation"]:
            lines.append(f"  {one['explanation']}")
    if has_verdicts(result) and any(one["verdict"] == "undecided" for one in by_name.values()):
        lines.append('"Undecided" is not "absent": a response has not been ruled out.')
    return [*lines, *stop_lines(result)]


def stop_lines(result: Json) -> Iterator[str]:
    """What became of the goal. Reaching the limit is not meeting it."""
    by_name, stopping = deviants(result), result["stopping"]
    if not stopping["can_stop"]:
        waiting = ", ".join(name for name, one in by_name.items() if not one["done"])
        yield f"The recording ended before it could stop. Not done: {waiting}."
        return
    moment = (
        f"{clock(stopping['could_stop_at_s'])} of {clock(result['duration_s'])}, after "
        f"{stopping['could_stop_after_sounds']} of {result['sounds']} sounds"
    )
    if short := [name for name, one in by_name.items() if not one["goal_met"]]:
        yield f"The goal was not met for {', '.join(short)}. The trial limit came first, at {moment}."
    elif late := [name for name, one in by_name.items() if one["done_reason"] == "limit"]:
        yield f"The goal was met, but for {', '.join(late)} only by recording on past the trial limit."
    else:
        yield f"The recording could have stopped at {moment}."


def ending(result: Json, deviant: Json) -> str:
    """How far it got toward the goal."""
    reason, count = deviant["done_reason"], deviant["done_after"]
    if not reason:
        return "not done"
    if reason == "limit" and deviant["goal_met"]:
        return f"met the goal only after the limit of {count}"
    if reason == "limit":
        return f"reached the limit of {count} and ended short of the goal{lacking(deviant)}"
    if reason == "absent":
        return f"done after {count}, ruled out"
    has_target = result["stopping"]["goal"] != "verdict" and deviant["precision"]["target"]
    return f"done after {count}, {'measured to the target' if has_target else 'with no target'}"


def lacking(deviant: Json) -> str:
    return f", with {deviant['shortfall']}" if deviant["shortfall"] else ""


def _verdict(deviant: Json) -> str:
    count = deviant["presented"] if deviant["decided_after"] is None else deviant["decided_after"]
    sign = f" (a {deviant['sign']} response)" if deviant["sign"] else ""
    return f"{deviant['verdict']} after {counted(count, 'deviant')}{sign}"


def _interval(deviant: Json) -> str:
    interval_uv = deviant["amplitude_interval_uv"]
    return f"; plain mean amplitude {interval_uv[0]:+.2f} to {interval_uv[1]:+.2f} µV" if interval_uv else ""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
