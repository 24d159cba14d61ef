"""The measurement as a page with two plots."""

from mmnlive.export.figures import DOT
from mmnlive.export.plot import Axis, Line, Plot
from mmnlive.export.report import Section, page_html
from mmnlive.timing.measure import Timing

_BLUE, _ORANGE = "#0072b2", "#d55e00"
_MARGIN_MS = 40


def timing_html(timing: Timing, simulated: bool) -> str:
    plots = {plot.title: plot for plot in (_envelope_plot(timing), _delay_plot(timing))}
    sections = [Section("warnings", "Warnings", {"warnings": timing.warnings})] if timing.warnings else []
    sections.append(Section("timing", "From marker to sound", {"plots": plots, "setting": timing.setting()}))
    return page_html(f"Timing: {timing.source}", " · ".join(timing.lines()), sections, simulated=simulated)


def _envelope_plot(timing: Timing) -> Plot:
    low_ms, high_ms = min(0, timing.delay_ms) - _MARGIN_MS, max(0, timing.delay_ms) + 2 * _MARGIN_MS
    points = zip(timing.envelope_times_ms, timing.envelope, strict=True)
    times_ms, levels = zip(*(point for point in points if low_ms <= point[0] <= high_ms), strict=True)
    lines = [
        Line("Root mean square of all sounds", times_ms, levels, _BLUE),
        Line("Delay", [timing.delay_ms] * 2, [0, 1], _ORANGE, dashes="5 3"),
    ]
    x = Axis("Time from the marker (ms)", low_ms, high_ms)
    return Plot("The sound", x, Axis.upright("Share of the peak", lines), lines)


def _delay_plot(timing: Timing) -> Plot:
    ends = [min(timing.minutes), max(timing.minutes)]
    middle = sum(timing.minutes) / timing.sounds
    trend_ms = [timing.delay_ms + timing.drift_ms_per_minute * (end - middle) for end in ends]
    lines = [
        Line("Each sound", timing.minutes, timing.delays_ms, _BLUE, width=0, joined=False, mark=DOT),
        Line("Drift", ends, trend_ms, _ORANGE),
    ]
    y = Axis.spanning("Delay (ms)", [*timing.delays_ms, timing.delay_ms - 2, timing.delay_ms + 2], 0.05)
    return Plot("Each sound’s delay", Axis.spanning("Time (min)", ends, 0.02), y, lines)
