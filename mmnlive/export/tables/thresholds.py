"""A training's neural thresholds as a table, with one row for each feature of each run so far."""

from realtime.signals import Json
from realtime.training.feature import INTERVAL_LEVEL

FORMAT = 1


def threshold_rows(result: Json) -> list[Json]:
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
            "date": date,
            "simulated": result["simulated"] if summary is training else None,
            "sham": bool(summary.get("sham")),
            "feature": name,
            **_estimate(feature),
        }
        for number, (date, summary) in enumerate(runs, start=1)
        for name, feature in summary.get("features", {}).items()
    ]


def _estimate(feature: Json) -> Json:
    low, high = feature.get("interval") or (None, None)
    return {
        **{key: feature.get(key) for key in ("unit", "threshold")},
        "interval_low": low,
        "interval_high": high,
        "interval_level": INTERVAL_LEVEL if feature.get("interval") else None,
        **{key: feature.get(key) for key in ("measurable", "trials", "rejected", "message")},
    }
