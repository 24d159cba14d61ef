"""A result's numbers as rows, and rows as CSV in which a user's text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from mmnlive.results import (
    denoised_estimate,
    deviants,
    early_caution,
    has_goal,
    has_verdicts,
    outcomes,
    sham_of,
    standard_of,
)
from realtime.signals import Json
from realtime.training.definition import definition_of
from realtime.training.feature import INTERVAL_LEVEL

FORMAT = 1
UNKNOWN = "unknown"
# A spreadsheet set to another separator starts a cell after a semicolon or a tab, whatever the quotes.
_FORMULA_START = re.compile(r"""(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")
_CONTROL = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")


def table_csv(records: Iterable[Json]) -> str:
    """Records with the same keys, under a header. Without any, it is empty."""
    rows = list(records)
    return csv_text([list(rows[0]), *(list(row.values()) for row in rows)]) if rows else ""


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Rows of any values, none of which a spreadsheet will take for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def inert(text: str) -> str:
    """`text` on one line, with an apostrophe before whatever could start a formula."""
    return _FORMULA_START.sub(r"\1'", _CONTROL.sub(" ", text))


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{value:.6g}"
    return inert(value) if isinstance(value, str) else value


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
    """A row for each condition."""
    return [_measure_row(result, name) for name in result["conditions"]]


def _measure_row(result: Json, name: str) -> Json:
    condition = result["conditions"][name]
    is_deviant = "verdict" in condition
    if not has_verdicts(result):  # "undecided" would pass for a test that was made
        condition = condition | {"verdict": None}
    if not has_goal(result):
        condition = condition | {"goal_met": None}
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
        **denoised_columns(condition),
        "goal": result["stopping"]["goal"],
        **{key: condition.get(key) for key in ("goal_met", "shortfall", "sign", "explanation")},
        **_person_columns(result),
        "standard": standard_of(condition) if is_deviant else None,
        "interpolated": " | ".join(result.get("interpolated", ())),
    }


def window_rows(result: Json) -> Iterator[Json]:
    """A row for each deviant and each of `analysis.windows`."""
    spans_ms = result["settings"]["analysis"].get("windows", {})
    for name, deviant in deviants(result).items():
        for window, (start_ms, end_ms) in spans_ms.items():
            if not (one := deviant["windows"].get(window)):
                continue
            denoised = one["denoised"] or {}
            low_uv, high_uv = denoised.get("interval_uv", (None, None))
            yield {
                "format": FORMAT,
                **{key: result[key] for key in ("source", "simulated", "channel")},
                "condition": name,
                "standard": standard_of(deviant),
                "window": window,
                "window_start_ms": start_ms,
                "window_end_ms": end_ms,
                "accepted": deviant["accepted"],
                **{key: one[key] for key in ("mean_amplitude_uv", "sme_uv", "area_latency_ms")},
                **_peak_columns(one["peak"]),
                "denoised_uv": denoised.get("mean_amplitude_uv"),
                "denoised_error_uv": denoised.get("error_uv"),
                "denoised_interval_low_uv": low_uv,
                "denoised_interval_high_uv": high_uv,
                **_peak_columns(denoised.get("peak", {}), "denoised_"),
                **_person_columns(result),
            }


def _peak_columns(peak: Json, prefix: str = "") -> Json:
    columns = {"peak_uv": "amplitude_uv", "peak_ms": "latency_ms", "on_edge": "on_edge"}
    return {prefix + column: peak.get(key) for column, key in columns.items()}


def _person_columns(result: Json) -> Json:
    person = result.get("participant") or {}
    return {"participant": person.get("id"), "visit": person.get("visit")}


def denoised_columns(condition: Json) -> Json:
    one = denoised_estimate(condition)
    low_uv, high_uv = one.interval_uv or (None, None)
    return {
        "denoised_uv": one.mean_amplitude_uv,
        "denoised_error_uv": one.error_uv,
        "denoised_interval_low_uv": low_uv,
        "denoised_interval_high_uv": high_uv,
        "denoised_peak_uv": one.amplitude_uv,
        "denoised_peak_ms": one.latency_ms,
        "denoised_on_edge": one.on_edge,
        "denoised_trials": one.trials or None,
        "denoised_worth": one.worth,
    }


_WAVES = ("deviant", "standard", "difference")


def coefficient_rows(result: Json) -> Iterator[Json]:
    """A row for each level-6 wavelet coefficient."""
    for name, insight in (result["insights"] or {}).items():
        for method, table in ((insight or {}).get("level6") or {}).items():
            for index, time_ms in enumerate(table["times_ms"]):
                yield {
                    "format": FORMAT,
                    **{key: result[key] for key in ("source", "simulated")},
                    "channel": result["analysis_channel"],
                    "condition": name,
                    "trials": insight["trials"],
                    "method": method,
                    "coefficient": index + 1,
                    "time_ms": time_ms,
                    **{wave: table[wave][index] for wave in _WAVES},
                    **_person_columns(result),
                }


def rhythm_rows(result: Json) -> Iterator[Json]:
    """A row for each region and electrode: in the whole recording (level None), and at each level."""
    rhythms = result["rhythms"]
    for level, part in [(None, rhythms), *rhythms["levels"].items()]:
        for kind in ("region", "electrode"):
            for site, cell in part.get(f"{kind}s", {}).items():
                yield {
                    "format": FORMAT,
                    **{key: result[key] for key in ("source", "simulated")},
                    "level": level,
                    "kind": kind,
                    "site": site,
                    "windows": cell["windows"],
                    **{name: (cell["energy"] or {}).get(name) for name in rhythms["names"]},
                    "entropy": cell["entropy"],
                    **_person_columns(result),
                }


def threshold_rows(result: Json) -> list[Json]:
    """A row for each feature's neural threshold, in each training so far."""
    training = result.get("training") or {}
    if not training.get("features"):
        return []
    earlier = [one for one in training.get("history", ()) if one["kind"] == "training"]
    runs = [*((one["date"], one["summary"]) for one in earlier), (None, training)]
    return [
        {
            "format": FORMAT,
            "participant": training.get("participant"),
            "run": number,
            "this_run": summary is training,
            "date": _date(summary, saved),
            "simulated": result["simulated"] if summary is training else summary.get("simulated", UNKNOWN),
            "sham": sham_of(summary),
            "feature": name,
            **_threshold(feature),
            "definition": definition_of(feature).value,
            "unrewarded": feature.get("unrewarded"),
        }
        for number, (saved, summary) in enumerate(runs, start=1)
        for name, feature in summary.get("features", {}).items()
    ]


def _date(summary: Json, saved: str | None) -> str:
    """When its recording began. Older progress knows only when it was first `saved`."""
    return summary.get("started") or saved or UNKNOWN


def _threshold(feature: Json) -> Json:
    low, high = feature.get("interval") or (None, None)
    return {
        **{key: feature.get(key) for key in ("unit", "threshold")},
        "interval_low": low,
        "interval_high": high,
        "interval_level": INTERVAL_LEVEL if feature.get("interval") else None,
        **{key: feature.get(key) for key in ("measurable", "trials", "rejected", "message")},
    }


def limen_rows(result: Json) -> Iterator[Json]:
    """The tests stored with a training or a test, of any feature, and then this run if it is one."""
    test = result.get("discrimination")
    current = test or result.get("training") or {}
    tests = [
        (one["date"], one["summary"])
        for one in current.get("history") or ()
        if one["kind"] == "discrimination" and one["run_id"] != current.get("run_id")
    ]
    for number, (saved, summary) in enumerate([*tests, *([(None, test)] if test else [])], start=1):
        yield {
            "format": FORMAT,
            "participant": current.get("participant"),
            "test": number,
            "this_run": summary is test,
            "date": _date(summary, saved),
            **{key: summary.get(key) for key in ("feature", "unit", "reference")},
            "answers": sum(summary.get("trials", ())),
            **{key: value for name in ("pse", "limen", "weber") for key, value in _estimate(summary, name)},
            "interval_level": summary.get("confidence"),
            "message": summary.get("message"),
            "simulated": result["simulated"] if summary is test else summary.get("simulated", UNKNOWN),
        }


def _estimate(summary: Json, name: str) -> list[tuple[str, float | None]]:
    estimate = summary.get(name) or {}
    low, high = estimate.get("interval") or (None, None)
    return [(name, estimate.get("value")), (f"{name}_low", low), (f"{name}_high", high)]
