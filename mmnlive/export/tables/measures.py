"""The measures as a table, with one row for each condition."""

from mmnlive.results.amplitudes import early_caution
from mmnlive.results.outcomes import outcomes
from realtime.signals import Json

FORMAT = 1
_COUNTS = ("accepted", "rejected", "skipped", "presented", "verdict", "decided_after", "done_reason")
_MEASURES = ("sme_uv", "snr", "area_latency_ms")
_OUTCOME = (
    "amplitude_uv",
    "latency_ms",
    "on_edge",
    "trials",
    "single_trial_snr",
    "trials_saved_percent",
    "sar_db",
    "reason",
    "caution",
)


def measure_rows(result: Json) -> list[Json]:
    return [_row(result, name) for name in result["conditions"]]


def _row(result: Json, name: str) -> Json:
    condition = result["conditions"][name]
    is_deviant = "verdict" in condition
    low_uv, high_uv = condition.get("amplitude_interval_uv") or (None, None)
    return {
        "format": FORMAT,
        **{key: result[key] for key in ("source", "simulated", "channel")},
        "window_start_ms": result["window_ms"][0],
        "window_end_ms": result["window_ms"][1],
        "condition": name,
        **{key: condition.get(key) for key in _COUNTS},
        "mean_amplitude_uv": condition.get("mean_amplitude_uv"),
        "interval_low_uv": low_uv,
        "interval_high_uv": high_uv,
        "interval_level": 1 - result["stopping"]["error_rate_per_deviant"] if is_deviant else None,
        "early_amplitude": condition.get("early_amplitude"),
        "caution": early_caution(result, condition) if is_deviant else None,
        **{key: condition.get(key) for key in _MEASURES},
        **{f"{one.method}_{key}": getattr(one, key) for one in outcomes(result, name) for key in _OUTCOME},
        "warnings": " | ".join(result["warnings"]),
    }
