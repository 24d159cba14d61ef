"""For each feature of a run: its neural threshold, the tests around the training, and the charts."""

import math
import re
from typing import NamedTuple

from dashboard.learning.chart import ChartAxis, Series, chart
from realtime.signals import Json
from realtime.training.definition import definition_of
from realtime.training.trend import DatedRun, TrainingDays, TrendLine, fit_trend

RESTATEMENT = re.compile(r"^Threshold [^()]*\([^()]*\)\. ?")  # the figures have a place of their own
BLUE, ORANGE, GREEN = range(3)
MOST_TRACK_POINTS = 400
GOLDEN_RATIO = (1 + 5**0.5) / 2
Estimate = tuple[float | None, list[float] | None]  # a value and its interval


class Entry(NamedTuple):
    """One feature's part of one run. What is not known, or not to be shown, is empty or None."""

    kind: str
    day: str
    summary: Json
    is_current: bool
    is_sham: bool | None
    is_simulated: bool | None


def entries_by_feature(kind: str, current: Json) -> dict[str, list[Entry]]:
    """For the features of the `current` summary. It replaces its stored entry, which may be seconds old."""
    runs = list(current.get("history") or ())
    at = next((at for at, run in enumerate(runs) if run["run_id"] == current.get("run_id")), len(runs))
    date = runs[at]["date"] if runs[at:] else current.get("started") or ""
    runs[at : at + 1] = [{"kind": kind, "date": date, "summary": current}]
    entries: dict[str, list[Entry]] = {name: [] for name in _features(kind, current)}
    for index, run in enumerate(runs):
        for name, summary in _features(run["kind"], run["summary"]).items():
            if name in entries and (index == at or _has_trials(summary)):
                origin = _is_sham(run["summary"]), run["summary"].get("simulated")
                entries[name].append(Entry(run["kind"], run["date"][:10], summary, index == at, *origin))
    return entries


def _is_sham(summary: Json) -> bool | None:
    return None if summary.get("blind") else summary.get("sham", False)


def training_runs(entries: list[Entry]) -> list[DatedRun]:
    return [DatedRun(entry.day, entry.summary) for entry in entries if entry.kind == "training"]


def trend_in_words(entries: list[Entry]) -> str:
    """The fit is the same for an operator who is blind to sham, so only these words tell of it."""
    trainings = [entry for entry in entries if entry.kind == "training"]
    trend = fit_trend(training_runs(trainings))
    if not trend.days_used:
        return ""
    words = trend.message
    if {True, False} <= {entry.is_sham for entry in trainings}:
        words += " Real and sham runs are mixed, so a change cannot be credited to either."
    if {True, False} <= {entry.is_simulated for entry in trainings}:
        words += " Some of these runs were simulated, so this is no person's trend."
    return words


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
    is_over = "run" not in result or result["run"]["phase"] == "finished"
    entries = entries_by_feature(kind, current)
    return {
        "kind": kind,
        "participant": current.get("participant"),
        "sham": _is_sham(current),
        "features": [_feature(name, each, is_over) for name, each in entries.items()],
    }


def _feature(name: str, entries: list[Entry], is_over: bool) -> Json:
    current = next(entry for entry in entries if entry.is_current)
    trainings = [entry for entry in entries if entry.kind == "training"]
    tests = [entry for entry in entries if entry.kind == "discrimination"]
    chosen = before_and_after(entries)
    # A verdict that followed a run in progress would be looked at far more often than once a day.
    is_waiting = not is_over and current.kind == "training" and _has_line(trainings)
    fitted = trainings[:-1] if is_waiting else trainings
    neural = [learning_curve(trainings, fitted)] if trainings else []
    behavioural = [psychometric_function(chosen)] if tests else []
    if current.kind == "training":
        is_blind = current.is_sham is None
        drawn = [] if is_blind else [level_track(current.summary), response_by_level(current.summary)]
        drawn += neural + behavioural
    else:
        drawn = behavioural + ([limen_curve(tests)] if len(tests) > 1 else []) + neural
    trend = trend_in_words(fitted) + " This run joins the trend when it ends." * is_waiting
    if not is_over and trainings == [current]:  # what a day can tell apart is not known before its end
        trend = ""
    latest = current if current.kind == "training" else trainings[-1] if trainings else None
    return {
        "name": name,
        "message": RESTATEMENT.sub("", current.summary.get("message", "")),
        "trend": trend,
        "threshold": latest and _threshold(latest),
        "trainings": [_threshold(entry) for entry in trainings],
        "definitions": _definitions(trainings),
        "tests": [_test(label, entry) for label, entry in chosen.items()],
        "charts": drawn,
    }


def _has_line(trainings: list[Entry]) -> bool:
    return len(TrainingDays.of(training_runs(trainings)).days) > 1


def _definitions(trainings: list[Entry]) -> list[str]:
    """In words, in the order of their first use."""
    placed = [entry.summary for entry in trainings if entry.summary.get("threshold") is not None]
    return list(dict.fromkeys(definition_of(feature).words for feature in placed))


def _threshold(entry: Entry) -> Json:
    feature = entry.summary
    unit, value = feature.get("unit", ""), feature.get("threshold")
    return {
        "day": entry.day,
        "is_current": entry.is_current,
        "sham": entry.is_sham,
        "value": "No threshold" if value is None else _quantity(value, unit),
        "interval": "" if value is None else _span(feature.get("interval"), unit),
        "definition": "" if value is None else definition_of(feature).words,
        "trials": feature.get("trials", 0),
        "rejected": feature.get("rejected", 0),
        "unrewarded": feature.get("unrewarded", 0),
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


def learning_curve(trainings: list[Entry], fitted: list[Entry]) -> Json:
    """A run without a threshold keeps its place, and has no point. `fitted` are the first of `trainings`."""
    definition = TrainingDays.of(training_runs(trainings)).definition
    hues = {"Threshold": ORANGE, "Sham run": GREEN, "Other definition": BLUE}
    estimates: dict[str, dict[int, Estimate]] = {label: {} for label in hues}
    for at, (_, _, feature, _, is_sham, _) in enumerate(trainings):
        label = "Sham run" if is_sham else "Threshold"
        label = label if definition_of(feature) == definition else "Other definition"
        estimates[label][at] = (feature.get("threshold"), feature.get("interval"))
    trend = _trend_line(TrainingDays.of(training_runs(fitted)))
    style = "points" if trend else "joined"
    series = [_course(label, estimates[label], hue, style) for label, hue in hues.items()]
    return chart("Learning curve", _days(trainings), _deviance(trainings[-1].summary), series + trend)


def _trend_line(course: TrainingDays) -> list[Series]:
    """The axis counts runs and the fit counts days, so the line is level across the runs of one date."""
    if len(course.days) < 2:
        return []
    line, spanned = TrendLine.through(course.days), range(course.days[0].number, course.days[-1].number + 1)
    numbers = {
        at: number for at, number in enumerate(course.numbers) if number is not None and number in spanned
    }
    middles, lows, highs = zip(*map(line.threshold_on, numbers.values()), strict=True)
    return [
        Series("", "band", list(numbers), middles, lows, highs, ORANGE),
        Series("Trend, 95% band", "dashed", list(numbers), middles, hue=ORANGE),
    ]


def limen_curve(tests: list[Entry]) -> Json:
    limens = [one.summary.get("limen") or {} for one in tests]
    estimates = {at: (limen.get("value"), limen.get("interval")) for at, limen in enumerate(limens)}
    y = ChartAxis(f"Limen ({tests[-1].summary.get('unit', '')})", including=(0,))
    return chart("Limen by test", _days(tests), y, [_course("Limen", estimates, BLUE)])


def psychometric_function(tests: dict[str, Entry]) -> Json:
    series = []
    for hue, (label, (_, _, test, *_)) in enumerate(tests.items()):
        counts = zip(test.get("yes", ()), test.get("trials", ()), strict=False)
        shares = [100 * yes / trials if trials else None for yes, trials in counts]
        curve = test.get("curve") or {}
        series += [
            Series("", "line", curve.get("level", ()), [100 * p for p in curve.get("p", ())], hue=hue),
            Series(label, "points", test.get("levels", ()), shares, hue=hue),
        ]
    x = ChartAxis(f"Level ({test.get('unit', '')})", including=test.get("levels", ()))
    return chart("Psychometric function", x, ChartAxis("Yes (%)", including=(0, 100)), series)


def _course(label: str, estimates: dict[int, Estimate], hue: int, style: str = "joined") -> Series:
    ends = [interval or (None, None) for _, interval in estimates.values()]
    values = [value for value, _ in estimates.values()]
    return Series(label, style, list(estimates), values, [e[0] for e in ends], [e[1] for e in ends], hue)


def _days(entries: list[Entry]) -> ChartAxis:
    return ChartAxis("Run, by month and day", names=[one.day[5:] or "This run" for one in entries])


def _deviance(feature: Json) -> ChartAxis:
    return ChartAxis(f"Deviance ({feature.get('unit', '')})", is_log=True)
