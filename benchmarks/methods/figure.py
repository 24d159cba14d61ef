"""Each method's latency error and amplitude bias, with their intervals."""

from pathlib import Path

import numpy as np

from benchmarks.methods.cases import COMPARED, COUNTS, Case
from benchmarks.methods.scores import Scores
from benchmarks.methods.tables import guess_error_ms
from realtime.methods import PLAIN

COLOURS = ("#e69f00", "#0072b2", "#1b2430")
MARKERS = "^os"
GREY = "#7a8491"


def draw_figure(cases: list[Case], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((10, 6), layout="constrained")
    latency, amplitude = figure.subplots(1, 2, sharey=True)
    for place, (count, colour, marker) in enumerate(zip(COUNTS, COLOURS, MARKERS, strict=True)):
        scores, rows = Scores.at(cases, count), np.arange(len(COMPARED)) + 0.24 * (place - 1)
        for axes, columns in (
            (latency, [np.abs(scores.late_ms(name)) for name in COMPARED]),
            (amplitude, [scores.excess_uv(name) for name in COMPARED]),
        ):
            values, lows, highs, _ = np.transpose([scores.estimate(column) for column in columns])
            axes.hlines(rows, lows, highs, colour, linewidth=1)
            axes.plot(values, rows, marker, color=colour, markersize=4, label=f"{count} deviants")
    whole = Scores.at(cases, max(COUNTS))
    latency.axvline(np.abs(whole.late_ms(PLAIN)).mean(), color=GREY, linestyle="--", label="dw at 120")
    latency.axvline(guess_error_ms(whole).mean(), color=GREY, linestyle=":", label="Guessing the middle")
    latency.set_yticks(range(len(COMPARED)), list(COMPARED))
    latency.set(xlabel="Mean absolute error of peak latency (ms)", xlim=0, ylim=(len(COMPARED) - 0.5, -0.5))
    amplitude.axvline(0, color=GREY, linewidth=1)
    amplitude.set_xlabel("Bias of peak amplitude (µV): too deep ← → too shallow")
    for axes in (latency, amplitude):
        axes.spines[["top", "right"]].set_visible(False)
        for row in range(0, len(COMPARED), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#f1f3f5", zorder=0)
    figure.legend(*latency.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(path, dpi=100)
