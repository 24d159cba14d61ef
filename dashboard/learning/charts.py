"""The charts of one feature."""

from dashboard.learning.chart import Scale, Series, chart
from dashboard.learning.runs import Entry
from realtime.signals import Json

BLUE, ORANGE, GREEN = range(3)
MOST_TRACK_POINTS = 400
GOLDEN_RATIO = (1 + 5**0.5) / 2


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
    return chart("Level track", Scale("Minutes", including=(0, 1)), _deviance(feature), series)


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
    return chart("MMN by level", _deviance(feature), Scale("Amplitude (µV)", including=(0,)), series)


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
    y = Scale(f"Limen ({tests[-1].summary.get('unit', '')})", including=(0,))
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
    x = Scale(f"Level ({test.get('unit', '')})", including=test.get("levels", ()))
    return chart("Psychometric function", x, Scale("Yes (%)", including=(0, 100)), series)


def _course(label: str, estimates: dict[int, tuple[float | None, list[float] | None]], hue: int) -> Series:
    ends = [interval or (None, None) for _, interval in estimates.values()]
    values = [value for value, _ in estimates.values()]
    return Series(label, "joined", list(estimates), values, [e[0] for e in ends], [e[1] for e in ends], hue)


def _days(entries: list[Entry]) -> Scale:
    return Scale("Run, by month and day", names=[one.day[5:] or "This run" for one in entries])


def _deviance(feature: Json) -> Scale:
    return Scale(f"Deviance ({feature.get('unit', '')})", is_log=True)
