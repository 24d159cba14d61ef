"""One deviant's methods side by side, and the pictures of its trials."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mmnlive.export.drawing.figures import BLACK, BLUE, GREY, MARKS, ORANGE, series_look
from mmnlive.export.drawing.heatmap import RISING, SIGNED, Heatmap, row_ticks
from mmnlive.export.drawing.plot import Axis, Line, Plot
from mmnlive.results.outcomes import Outcome, outcomes
from realtime.signals import Json

TIME = "Time from the sound (ms)"
DRAWN_POINTS = 240


class Comparison(NamedTuple):
    outcomes: list[Outcome]
    plots: dict[str, Plot]


def comparison(result: Json, name: str) -> Comparison:
    each = outcomes(result, name)
    insight = (result["insights"] or {}).get(name) or {}
    plots = [
        _overlay(result, each),
        *_maps(insight, result["window_ms"]),
        *_coefficients(result, insight.get("level6") or {}),
    ]
    return Comparison(each, {plot.title: plot for plot in plots})


def _overlay(result: Json, each: Sequence[Outcome]) -> Plot:
    step = max(1, len(result["times_ms"]) // DRAWN_POINTS)
    times_ms = result["times_ms"][::step]
    reach_uv = max(abs(uv) for one in each if one.wave and one.is_in_uv for uv in one.wave)
    lines = []
    for index, one in enumerate(each):
        if not one.wave:
            continue
        stretch = 1 if one.is_in_uv else reach_uv / (max(map(abs, one.wave)) or 1)
        wave = [stretch * value for value in one.wave[::step]]
        label = one.method if one.is_in_uv else f"{one.method} (shape only)"
        if one.method == result["lead_method"]:
            lines.append(Line(label, times_ms, wave, BLACK, 2.2))
        else:
            colour, dashes = series_look(index - 1) if index else (GREY, "")
            lines.append(Line(label, times_ms, wave, colour, 1.2 if index else 0.7, dashes=dashes))
    x, y = Axis.spanning(TIME, times_ms), Axis.upright("Amplitude (µV)", lines)
    return Plot("Methods overlaid", x, y, lines, result["window_ms"])


def _maps(insight: Json, window_ms: Sequence[float]) -> Iterator[Plot]:
    def plot(title: str, times_ms: list[float], label: str, values: list[float], heatmap: Heatmap) -> Plot:
        half_ms = (times_ms[1] - times_ms[0]) / 2
        x = Axis(TIME, times_ms[0] - half_ms, times_ms[-1] + half_ms)
        y = Axis(label, -0.5, len(values) - 0.5, row_ticks(values))
        return Plot(title, x, y, (), window_ms, heatmap=heatmap)

    if one := insight.get("scalogram"):
        heatmap = Heatmap(one["power_uv2"], 0, max(map(max, one["power_uv2"])), "µV²", RISING)
        yield plot("Scalogram", one["times_ms"], "Frequency (Hz)", one["frequencies_hz"], heatmap)
    if one := insight.get("image"):
        limit_uv = max(abs(uv) for row in one["uv"] for uv in row)
        heatmap = Heatmap(one["uv"], -limit_uv, limit_uv, "µV", SIGNED)
        yield plot("Single trials", one["times_ms"], "Trial", one["trials"], heatmap)


def _coefficients(result: Json, level6: Json) -> Iterator[Plot]:
    looks = {
        "standard": (GREY, 1, MARKS[2]),
        "deviant": (ORANGE, 1, MARKS[1]),
        "difference": (BLUE, 2, MARKS[0]),
    }
    for method, table in level6.items():
        lines = [
            Line(wave.capitalize(), table["times_ms"], table[wave], colour, width, mark=mark)
            for wave, (colour, width, mark) in looks.items()
        ]
        x, y = Axis.spanning(TIME, table["times_ms"], margin=0.03), Axis.upright("Coefficient", lines)
        yield Plot(f"Level 6: {result['method_titles'][method]}", x, y, lines, result["window_ms"])
