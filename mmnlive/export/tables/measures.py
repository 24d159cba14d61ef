"""The measures as a table, with one row for each condition."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from mmnlive.export.amplitudes import early_caution
from mmnlive.export.outcomes import outcomes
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
# A spreadsheet set to another separator starts a cell after a semicolon or a tab, whatever the quotes.
_FORMULA_START = re.compile(r"""(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")
_CONTROL = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")


def measures_csv(result: Json) -> str:
    return table_csv(_row(result, name) for name in result["conditions"])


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
