"""A result's deviants, and what each method made of them."""

from typing import NamedTuple

from realtime.settings import STANDARD
from realtime.signals import Json


class Outcome(NamedTuple):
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


def outcomes(result: Json, name: str) -> list[Outcome]:
    """One for each of the result's methods. The standard's are empty."""
    return [outcome(result, name, method) for method in result["methods"]]


def outcome(result: Json, name: str, method: str) -> Outcome:
    condition = result["conditions"][name]
    waves = condition.get("waves_uv", {}) | {"dw": condition.get("difference_uv")}
    extraction = condition.get("extractions", {}).get(method, {})
    peak = condition.get("peaks", {}).get(method, {})
    measures = ((result["insights"] or {}).get(name) or {}).get("methods", {}).get(method, {})
    return Outcome(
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
    """Each doubt that `method` has of its own peaks, with the deviants that it concerns."""
    found: dict[str, list[str]] = {}
    for name in deviants(result):
        if caution := outcome(result, name, method).caution:
            found.setdefault(caution, []).append(name)
    return found
