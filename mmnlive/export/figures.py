"""The plots of one person's result, by the deviant's name."""

import math

from mmnlive.export.amplitudes import deviants
from mmnlive.export.plot import Axis, Line, Plot
from realtime.settings import STANDARD
from realtime.signals import Json

GREY, ORANGE, BLUE, BLACK = "#7a8491", "#d55e00", "#0072b2", "#1b2430"
LEAST_EVIDENCE = 0.01


def wave_plots(result: Json) -> dict[str, Plot]:
    times_ms, lead = result["times_ms"], result["lead_method"]
    standard_uv = result["conditions"][STANDARD]["average_uv"]
    lines = {
        name: [
            Line("Standard", times_ms, standard_uv, GREY, 1),
            Line("Deviant", times_ms, one["average_uv"], ORANGE, 1),
            Line("Difference", times_ms, one["difference_uv"], BLUE, 2, band=one["band_uv"]),
            Line(lead, times_ms, one["waves_uv"][lead], BLACK, dashed=True),
        ]
        for name, one in deviants(result).items()
        if one["difference_uv"]
    }
    x = Axis.spanning("Time from the sound (ms)", times_ms)
    y = Axis.upright("Amplitude (µV)", (line for each in lines.values() for line in each))
    return {name: Plot(f"Waves: {name}", x, y, each, result["window_ms"]) for name, each in lines.items()}


def evidence_plots(result: Json) -> dict[str, Plot]:
    return {
        name: _evidence_plot(name, one)
        for name, one in deviants(result).items()
        if one["history"]["evidence"]["presented"]
    }


def _evidence_plot(name: str, deviant: Json) -> Plot:
    history, now = deviant["history"]["evidence"], deviant["evidence"]
    counts = [0, *history["presented"], deviant["presented"]]
    lines = [
        Line(f"For “{key}”", counts, [_decades(one) for one in (1, *history[key], now[key])], colour, 2)
        for key, colour in (("present", BLUE), ("absent", ORANGE))
    ]
    threshold = _decades(now["threshold"])
    heights = [_decades(LEAST_EVIDENCE), threshold + 0.4, *lines[0].y, *lines[1].y]
    return Plot(
        f"Evidence: {name}",
        Axis.spanning("Deviants presented", counts),
        Axis.spanning("Evidence (log₁₀)", heights, margin=0.05),
        lines,
        levels=[("Verdict", threshold)],
    )


def _decades(evidence: float) -> float:
    return math.log10(max(evidence, LEAST_EVIDENCE))
