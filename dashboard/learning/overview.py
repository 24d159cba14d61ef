"""For each feature of a run: its neural threshold, the tests around the training, and the charts."""

import math
import re

from dashboard.learning import charts
from dashboard.learning.runs import Entry, before_and_after, entries_by_feature
from realtime.signals import Json

RESTATEMENT = re.compile(r"^Threshold [^()]*\([^()]*\)\. ?")  # the figures have a place of their own


def overview(result: Json) -> Json | None:
    """None unless `result` is of a training or a behavioural test."""
    kind = next((kind for kind in ("training", "discrimination") if result.get(kind)), None)
    if kind is None:
        return None
    current = result[kind]
    return {
        "kind": kind,
        "participant": current.get("participant"),
        "sham": bool(current.get("sham")),
        "features": [_feature(name, entries) for name, entries in entries_by_feature(kind, current).items()],
    }


def _feature(name: str, entries: list[Entry]) -> Json:
    current = next(entry for entry in entries if entry.is_current)
    trainings = [entry for entry in entries if entry.kind == "training"]
    tests = [entry for entry in entries if entry.kind == "discrimination"]
    chosen = before_and_after(entries)
    neural = [charts.learning_curve(trainings)] if trainings else []
    behavioural = [charts.psychometric_function(chosen)] if tests else []
    if current.kind == "training":
        drawn = [charts.level_track(current.summary), charts.response_by_level(current.summary)]
        drawn += neural + behavioural
    else:
        drawn = behavioural + ([charts.limen_curve(tests)] if len(tests) > 1 else []) + neural
    latest = current if current.kind == "training" else trainings[-1] if trainings else None
    return {
        "name": name,
        "message": RESTATEMENT.sub("", current.summary.get("message", "")),
        "threshold": latest and _threshold(latest),
        "trainings": [_threshold(entry) for entry in trainings],
        "tests": [_test(label, entry) for label, entry in chosen.items()],
        "charts": drawn,
    }


def _threshold(entry: Entry) -> Json:
    feature = entry.summary
    unit, value = feature.get("unit", ""), feature.get("threshold")
    return {
        "day": entry.day,
        "is_current": entry.is_current,
        "sham": entry.is_sham,
        "value": "No threshold" if value is None else _quantity(value, unit),
        "interval": "" if value is None else _span(feature.get("interval"), unit),
        "trials": feature.get("trials", 0),
        "rejected": feature.get("rejected", 0),
    }


def _test(label: str, entry: Entry) -> Json:
    test = entry.summary
    row = {"label": label, "day": entry.day, "trials": sum(test.get("trials", ()))}
    for key, unit in (("pse", test.get("unit", "")), ("limen", test.get("unit", "")), ("weber", "")):
        estimate = test.get(key) or {}
        # A PSE of 1003.2 Hz needs the decimals of its limen.
        like = (test.get("limen") or {}).get("value") if key == "pse" else None
        row[key] = {
            "value": _quantity(estimate.get("value"), unit, like),
            "interval": _span(estimate.get("interval"), "", like),
        }
    return row | {"message": test.get("message", "")}


def _span(interval: list[float | None] | None, unit: str, like: float | None = None) -> str:
    return f"{_quantity(interval[0], '', like)} to {_quantity(interval[1], unit, like)}" if interval else ""


def _quantity(value: float | None, unit: str, like: float | None = None) -> str:
    """To three significant digits of `like`, or else of itself."""
    if value is None or not math.isfinite(value):
        return "–"
    decimals = min(4, max(0, 2 - math.floor(math.log10(abs(like or value) or 1))))
    return f"{value:z.{decimals}f} {unit}".strip().replace("-", "−")
