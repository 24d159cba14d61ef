"""A training's neural thresholds as a table, with one row for each feature of each run so far."""

from mmnlive.export.tables.measures import table_csv
from realtime.signals import Json

FORMAT = 1
INTERVAL_LEVEL = 0.9


def thresholds_csv(result: Json) -> str:
    training = result["training"]
    earlier = [one for one in training.get("history", ()) if one["kind"] == "training"]
    runs = [*((one["date"], one["summary"]) for one in earlier), (None, training)]
    rows = [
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
    return table_csv(rows)


def _estimate(feature: Json) -> Json:
    low, high = feature.get("interval") or (None, None)
    return {
        **{key: feature.get(key) for key in ("unit", "threshold")},
        "interval_low": low,
        "interval_high": high,
        "interval_level": INTERVAL_LEVEL if feature.get("interval") else None,
        **{key: feature.get(key) for key in ("measurable", "trials", "rejected", "message")},
    }
