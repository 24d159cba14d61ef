"""The plots of one person's result: waves, evidence, learning, the methods side by side and the rhythms."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from mmnlive.export.plot import RISING, SIGNED, Axis, Heatmap, Line, Plot, row_ticks
from mmnlive.results import MethodFinding, deviants, outcome, outcomes, own_standards, standard_of
from realtime.signals import Json

GREY, ORANGE, BLUE, GREEN, BLACK = "#7a8491", "#d55e00", "#0072b2", "#009e73", "#1b2430"
TIME = "Time from the sound (ms)"
LEAST_EVIDENCE = 0.01
HUES = (BLUE, ORANGE, GREEN)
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
    labels = {name: f"Standard: {standard}" for name, standard in own_standards(result).items()}
    lines = {
        name: [
            Line(
                labels.get(name, "Standard"),
                times_ms,
                result["conditions"][standard_of(one)]["average_uv"],
                GREY,
                1,
            ),
            Line("Deviant", times_ms, one["average_uv"], ORANGE, 1),
            Line("Difference", times_ms, one["difference_uv"], BLUE, 2, band=one["band_uv"]),
            *_lead_line(result, name),
        ]
        for name, one in deviants(result).items()
        if one["difference_uv"]
    }
    return alike_plots("Waves", lines, result["window_ms"])


def denoised_plots(result: Json) -> dict[str, Plot]:
    """Each denoised wave with its band, over the plain one if there is one."""
    times_ms = result["times_ms"]
    lines = {
        name: [
            *(
                [Line("Plain average", times_ms, one["difference_uv"], GREY, 1)]
                if one["difference_uv"]
                else []
            ),
            Line("Denoised", times_ms, denoised["difference_uv"], GREEN, 2.2, band=denoised["band_uv"]),
        ]
        for name, one in deviants(result).items()
        if (denoised := one["denoised"])
    }
    return alike_plots("Denoised wave", lines, result["window_ms"])


def alike_plots(
    title: str, lines: Mapping[str, Sequence[Line]], window_ms: Sequence[float]
) -> dict[str, Plot]:
    """A plot of waves for each name, all on the same axes."""
    every = [line for each in lines.values() for line in each]
    x, y = Axis.spanning(TIME, every[0].x if every else []), Axis.upright("Amplitude (µV)", every)
    return {name: Plot(f"{title}: {name}", x, y, each, window_ms) for name, each in lines.items()}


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


DRAWN_POINTS = 240


class MethodComparison(NamedTuple):
    outcomes: list[MethodFinding]
    plots: dict[str, Plot]


def comparison(result: Json, name: str) -> MethodComparison:
    each = outcomes(result, name)
    insight = (result["insights"] or {}).get(name) or {}
    plots = [
        _overlay(result, each),
        *_projections(result, name),
        *_maps(insight, result["window_ms"]),
        *_coefficients(result, insight.get("level6") or {}),
    ]
    return MethodComparison(each, {plot.title: plot for plot in plots})


def _overlay(result: Json, each: Sequence[MethodFinding]) -> Plot:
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


def _projections(result: Json, name: str) -> Iterator[Plot]:
    """What each ICA took for the MMN at the analysis channel, and what for something else."""
    looks = {"mmn_like_uv": ("MMN-like", BLUE), "other_uv": ("Other", ORANGE)}
    for method, extraction in result["conditions"][name].get("extractions", {}).items():
        if found := extraction["details"].get("projections"):
            times_ms, channel = found["times_ms"], result["analysis_channel"]
            lines = [Line(label, times_ms, found[key][channel], hue) for key, (label, hue) in looks.items()]
            x, y = Axis.spanning(TIME, times_ms), Axis.upright("Amplitude (µV)", lines)
            yield Plot(f"Components of {method}", x, y, lines, result["window_ms"])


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


_SQUARE = "m-1.5 -1.5h3v3h-3z"  # for a value between two gaps


def rhythm_plots(rhythms: Json) -> dict[str, Plot]:
    trace = rhythms["trace"]

    def lines(label: str, values: list[float | None], scale: float, colour: str, dashes: str) -> list[Line]:
        """One for each stretch between gaps. The longest stands in the legend."""
        points = zip(trace["time_s"], values, strict=True)
        stretches = [
            [(s / 60, scale * value) for s, value in stretch if value is not None]
            for _, stretch in groupby(points, lambda point: point[1] is None)
        ]
        return [
            Line(
                "" if at else label,
                [minutes for minutes, _ in stretch],
                [height for _, height in stretch],
                colour,
                dashes=dashes,
                mark=_SQUARE if len(stretch) == 1 else "",
            )
            for at, stretch in enumerate(sorted(filter(None, stretches), key=len, reverse=True))
        ]

    entropy = lines("", trace["entropy"], 1, BLACK, "")
    minutes = [x for line in entropy for x in line.x]
    if len(minutes) < 2:
        return {}
    shares = [
        line
        for at, name in enumerate(rhythms["names"])
        for line in lines(name, trace["energy"][name], 100, *series_look(at))
    ]
    x = Axis.spanning("Time (min)", minutes)
    percent = Axis("Share (%)", 0, 1.05 * max(y for one in shares for y in one.y))
    plots = [Plot("Energy", x, percent, shares), Plot("Entropy", x, Axis("Entropy", 0, 1), entropy)]
    return {plot.title: plot for plot in plots}
