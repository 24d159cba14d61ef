"""For each feature of a run: its neural threshold, the tests around the training, and the charts."""

import math
import re
from typing import NamedTuple

from dashboard.learning.chart import ChartAxis, Series, chart
from realtime.signals import Json

RESTATEMENT = re.compile(r"^Threshold [^()]*\([^()]*\)\. ?")  # the figures have a place of their own
BLUE, ORANGE, GREEN = range(3)
MOST_TRACK_POINTS = 400
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Entry(NamedTuple):
    """One feature's part of one run. `day` is empty if the run is not stored."""

    kind: str
    day: str
    summary: Json
    is_current: bool
    is_sham: bool


def entries_by_feature(kind: str, current: Json) -> dict[str, list[Entry]]:
    """For the features of the `current` summary. It replaces its stored entry, which may be seconds old."""
    runs = list(current.get("history") or ())
    at = next((at for at, run in enumerate(runs) if run["run_id"] == current.get("run_id")), len(runs))
    runs[at : at + 1] = [{"kind": kind, "date": runs[at]["date"] if runs[at:] else "", "summary": current}]
    entries: dict[str, list[Entry]] = {name: [] for name in _features(kind, current)}
    for index, run in enumerate(runs):
        for name, summary in _features(run["kind"], run["summary"]).items():
            if name in entries and (index == at or _has_trials(summary)):
                is_sham = bool(run["summary"].get("sham"))
                entries[name].append(Entry(run["kind"], run["date"][:10], summary, index == at, is_sham))
    return entries


def before_and_after(entries: list[Entry]) -> dict[str, Entry]:
    """The last test before the first training and the last one since, and this run if it is another."""
    start = next((at for at, entry in enumerate(entries) if entry.kind == "training"), len(entries))
    tests: dict[str, tuple[int, str, Entry]] = {}
    for at, entry in enumerate(entries):
        if entry.kind != "discrimination":
            continue
        is_last = all(later.kind != "training" for later in entries[at:])
        label = "Before training" if at < start else "After training" if is_last else "Between trainings"
        if start == len(entries):
            label = "This test" if entry.is_current else "Earlier test"
        side = "current" if entry.is_current else "before" if at < start else "after"
        # A test that was broken off does not displace one that gave a limen.
        if side not in tests or entry.summary.get("limen") or not tests[side][2].summary.get("limen"):
            tests[side] = (at, label, entry)
    return {
        f"{label} (this test)" if entry.is_current and start < len(entries) else label: entry
        for _, label, entry in sorted(tests.values(), key=lambda test: test[0])
    }


def _features(kind: str, summary: Json) -> dict[str, Json]:
    return dict(summary.get("features", {})) if kind == "training" else {summary.get("feature", ""): summary}


def _has_trials(summary: Json) -> bool:
    trials = summary.get("trials", 0)
    return bool(sum(trials) if isinstance(trials, list) else trials)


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
    neural = [learning_curve(trainings)] if trainings else []
    behavioural = [psychometric_function(chosen)] if tests else []
    if current.kind == "training":
        drawn = [level_track(current.summary), response_by_level(current.summary)]
        drawn += neural + behavioural
    else:
        drawn = behavioural + ([limen_curve(tests)] if len(tests) > 1 else []) + neural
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


def level_track(feature: Json) -> Json:
    times_s, levels = feature["track"]["time_s"], feature["track"]["level"]
    # Easy and hard levels take turns, so every n-th could show one kind alone.
    shown = [at for at in range(len(levels)) if at * GOLDEN_RATIO % 1 < MOST_TRACK_POINTS / len(levels)]
    minutes = [times_s[at] / 60 for at in shown]
    series = [Series("Deviants", "dots", minutes, [levels[at] for at in shown])]
    if minutes and feature["threshold"] is not None:
        ends, (low, high) = [0, minutes[-1]], feature["interval"] or (None, None)
        series += [
            Series("", "band", ends, [feature["threshold"]] * 2, [low] * 2, [high] * 2, ORANGE),
            Series("Threshold", "dashed", ends, [feature["threshold"]] * 2, hue=ORANGE),
        ]
    return chart("Level track", ChartAxis("Minutes", including=(0, 1)), _deviance(feature), series)


def response_by_level(feature: Json) -> Json:
    bins = feature["by_level"]
    pairs = list(zip(bins["amplitude_uv"], bins["error_uv"], strict=True))
    low, high = (
        [None if mean is None or error is None else mean + sign * error for mean, error in pairs]
        for sign in (-1, 1)
    )
    series = [Series("Mean ± standard error", "points", bins["level"], bins["amplitude_uv"], low, high)]
    if heights := [value for value in (*bins["amplitude_uv"], *low, *high) if value is not None]:
        ends = [min(0, *heights), max(0, *heights)]
        series.append(Series("Threshold", "dashed", [feature["threshold"]] * 2, ends, hue=ORANGE))
    return chart("MMN by level", _deviance(feature), ChartAxis("Amplitude (µV)", including=(0,)), series)


def learning_curve(trainings: list[Entry]) -> Json:
    """A run without a threshold keeps its place, and has no point."""
    series = []
    for label, is_sham, hue in (("Threshold", False, ORANGE), ("Sham run", True, GREEN)):
        runs = {at: one.summary for at, one in enumerate(trainings) if one.is_sham == is_sham}
        estimates = {at: (one.get("threshold"), one.get("interval")) for at, one in runs.items()}
        series.append(_course(label, estimates, hue))
    return chart("Learning curve", _days(trainings), _deviance(trainings[-1].summary), series)


def limen_curve(tests: list[Entry]) -> Json:
    limens = [one.summary.get("limen") or {} for one in tests]
    estimates = {at: (limen.get("value"), limen.get("interval")) for at, limen in enumerate(limens)}
    y = ChartAxis(f"Limen ({tests[-1].summary.get('unit', '')})", including=(0,))
    return chart("Limen by test", _days(tests), y, [_course("Limen", estimates, BLUE)])


def psychometric_function(tests: dict[str, Entry]) -> Json:
    series = []
    for hue, (label, (_, _, test, _, _)) in enumerate(tests.items()):
        counts = zip(test.get("yes", ()), test.get("trials", ()), strict=False)
        shares = [100 * yes / trials if trials else None for yes, trials in counts]
        curve = test.get("curve") or {}
        series += [
            Series("", "line", curve.get("level", ()), [100 * p for p in curve.get("p", ())], hue=hue),
            Series(label, "points", test.get("levels", ()), shares, hue=hue),
        ]
    x = ChartAxis(f"Level ({test.get('unit', '')})", including=test.get("levels", ()))
    return chart("Psychometric function", x, ChartAxis("Yes (%)", including=(0, 100)), series)


def _course(label: str, estimates: dict[int, tuple[float | None, list[float] | None]], hue: int) -> Series:
    ends = [interval or (None, None) for _, interval in estimates.values()]
    values = [value for value, _ in estimates.values()]
    return Series(label, "joined", list(estimates), values, [e[0] for e in ends], [e[1] for e in ends], hue)


def _days(entries: list[Entry]) -> ChartAxis:
    return ChartAxis("Run, by month and day", names=[one.day[5:] or "This run" for one in entries])


def _deviance(feature: Json) -> ChartAxis:
    return ChartAxis(f"Deviance ({feature.get('unit', '')})", is_log=True)
