"""The plots of one person's result, by name."""

import math

from mmnlive.export.drawing.plot import Axis, Line, Plot
from mmnlive.results.outcomes import deviants, outcome
from realtime.settings import STANDARD
from realtime.signals import Json

GREY, ORANGE, BLUE, BLACK = "#7a8491", "#d55e00", "#0072b2", "#1b2430"
LEAST_EVIDENCE = 0.01
HUES = (BLUE, ORANGE, "#009e73")
DASHED = "5 3"
DOT = "m-2 0a2 2 0 0 0 4 0a2 2 0 0 0-4 0"
MARKS = ("m-4 0a4 4 0 0 0 8 0a4 4 0 0 0-8 0", "m-3.5-3.5h7v7h-7z", "m0-5l4.5 8h-9z")
_SERIES_HUES = (*HUES, "#cc79a7", "#e69f00", "#56b4e9")
_SERIES_DASHES = ("", "6 3", "2 2", "8 3 2 3", "12 4")


def series_look(index: int) -> tuple[str, str]:
    """A colour and a dash pattern, as on the page. No pair comes twice among thirty."""
    return _SERIES_HUES[index % len(_SERIES_HUES)], _SERIES_DASHES[index % len(_SERIES_DASHES)]


def wave_plots(result: Json) -> dict[str, Plot]:
    times_ms = result["times_ms"]
    standard_uv = result["conditions"][STANDARD]["average_uv"]
    lines = {
        name: [
            Line("Standard", times_ms, standard_uv, GREY, 1),
            Line("Deviant", times_ms, one["average_uv"], ORANGE, 1),
            Line("Difference", times_ms, one["difference_uv"], BLUE, 2, band=one["band_uv"]),
            *_lead_line(result, name),
        ]
        for name, one in deviants(result).items()
        if one["difference_uv"]
    }
    x = Axis.spanning("Time from the sound (ms)", times_ms)
    y = Axis.upright("Amplitude (µV)", (line for each in lines.values() for line in each))
    return {name: Plot(f"Waves: {name}", x, y, each, result["window_ms"]) for name, each in lines.items()}


def evidence_plots(result: Json) -> dict[str, Plot]:
    sides = {"present": BLUE} | ({"absent": ORANGE} if result["settings"]["stopping"]["allow_absent"] else {})
    return {
        name: _evidence_plot(name, one, sides)
        for name, one in deviants(result).items()
        if one["history"]["evidence"]["presented"]
    }


def chart_plot(chart: Json) -> Plot:
    """A chart of dashboard.learning, which the page draws too."""
    x, y = (Axis(one["label"], one["low"], one["high"], one["ticks"]) for one in (chart["x"], chart["y"]))
    return Plot(chart["title"], x, y, [_chart_line(series) for series in chart["series"]])


def _lead_line(result: Json, name: str) -> list[Line]:
    lead = outcome(result, name, result["lead_method"])
    if not (lead.wave and lead.is_in_uv):
        return []
    return [Line(lead.method, result["times_ms"], lead.wave, BLACK, dashes=DASHED)]


def _chart_line(series: Json) -> Line:
    style, colour, mark = series["style"], HUES[series["hue"]], MARKS[series["hue"]]
    spans = list(zip(series["x"], series["low"], series["high"], strict=False))
    if style == "band":
        middles = [(low + high) / 2 for _, low, high in spans]
        halves = [(high - low) / 2 for _, low, high in spans]
        return Line("", series["x"], middles, colour, band=halves, joined=False)
    return Line(
        series["label"],
        series["x"],
        series["y"],
        colour,
        dashes=DASHED if style == "dashed" else "",
        joined=style not in ("dots", "points"),
        mark={"dots": DOT, "points": mark, "joined": mark}.get(style, ""),
        bars=spans,
    )


def _evidence_plot(name: str, deviant: Json, sides: dict[str, str]) -> Plot:
    history, now = deviant["history"]["evidence"], deviant["evidence"]
    counts = [0, *history["presented"], deviant["presented"]]
    lines = [
        Line(f"For “{key}”", counts, [_decades(one) for one in (1, *history[key], now[key])], colour, 2)
        for key, colour in sides.items()
    ]
    threshold = _decades(now["threshold"])
    heights = [_decades(LEAST_EVIDENCE), threshold + 0.4, *(y for line in lines for y in line.y)]
    return Plot(
        f"Evidence: {name}",
        Axis.spanning("Deviants presented", counts),
        Axis.spanning("Evidence (log₁₀)", heights, margin=0.05),
        lines,
        levels=[("Verdict", threshold)],
    )


def _decades(evidence: float) -> float:
    return math.log10(max(evidence, LEAST_EVIDENCE))
