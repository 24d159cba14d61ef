"""A group's figures for a journal: grand averages, scalp maps and each person's amplitude."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon
from matplotlib.ticker import MaxNLocator

from mmnlive.export.plot import SIGNED
from mmnlive.export.scalp import HEAD_RADIUS, NOSE, ScalpMap, pixel_centres, shared_limit_uv
from mmnlive.group.statistics import GrandAverage

COLUMN_MM, PAGE_MM, MM_PER_INCH = 85, 174, 25.4
PNG_DPI = 300
MOST_COLUMNS, MOST_HEADS = 3, 6
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "mmnlive",
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a name may hold dollar signs
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "figure.titlesize": 7,
    "lines.linewidth": 1.2,
}
# Dashes and marks tell the groups apart in grey.
_COLOURS = ("#000000", "#d55e00", "#0072b2", "#009e73", "#cc79a7")
_DASHES = ("-", "--", "-.", ":")
_MARKS = "os^Dv"


class Span(NamedTuple):
    """A significant cluster: of one group against zero or, with no `group`, between groups."""

    group: str | None
    start_ms: float
    end_ms: float


class Spread(NamedTuple):
    """Each person's amplitude, and the interval for their mean."""

    each_uv: Sequence[float]
    interval_uv: Sequence[float] | None


class Sheet(NamedTuple):
    """What the figures of one study share. `note` stands above each."""

    groups: Sequence[str]
    note: str

    def look(self, group: str) -> dict[str, Any]:
        index = self.groups.index(group)
        return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


Files = dict[str, bytes]  # by suffix


def waves_figure(
    sheet: Sheet,
    averages: Mapping[str, Mapping[str, GrandAverage]],
    spans: Mapping[str, Sequence[Span]],
    window_ms: Sequence[float],
) -> Files:
    """`averages` are by deviant and group."""
    with _styled():
        figure, panels = _panels(sheet, list(averages), "Deviant − standard (µV)")
        for deviant, axes in panels.items():
            if window_ms:
                axes.axvspan(window_ms[0], window_ms[1], color="0.94", linewidth=0)
            axes.axvline(0, color="0.6", linewidth=0.5)
            axes.margins(x=0)
            axes.set_xlabel("Time (ms)")
            for group, one in averages[deviant].items():
                look = sheet.look(group)
                axes.plot(one.times_ms, one.mean_uv, **look)
                if one.sem_uv is not None:
                    edges_uv = one.mean_uv - one.sem_uv, one.mean_uv + one.sem_uv
                    axes.fill_between(one.times_ms, *edges_uv, color=look["color"], alpha=0.18, linewidth=0)
        keys = {
            f"{group} (n = {_counts(counts)})": Line2D([], [], **sheet.look(group))
            for group in sheet.groups
            if (counts := [each[group].people for each in averages.values() if group in each])
        }
        keys |= _mark_spans(sheet, panels, spans)
        columns = 2 if len(panels) == 1 else 3
        figure.legend(
            list(keys.values()), list(keys), loc="outside lower center", ncols=columns, handlelength=3
        )
        return _files(figure)


def _counts(counts: Sequence[int]) -> str:
    return "–".join(map(str, sorted({min(counts), max(counts)})))


def _mark_spans(
    sheet: Sheet, panels: Mapping[str, Axes], spans: Mapping[str, Sequence[Span]]
) -> dict[str, Line2D]:
    """A row of bars under the waves for each kind of cluster. Gives the legend's keys."""
    kinds = [
        one
        for one in (*sheet.groups, None)
        if any(span.group == one for each in spans.values() for span in each)
    ]
    low_uv, high_uv = next(iter(panels.values())).get_ylim()
    keys = {}
    for row, kind in enumerate(kinds):
        look = {"color": "0.55", "linewidth": 4} if kind is None else sheet.look(kind) | {"linewidth": 2.4}
        look["solid_capstyle"] = "butt"
        keys["Cluster: groups differ" if kind is None else f"Cluster: {kind} ≠ 0"] = Line2D([], [], **look)
        level_uv = low_uv - 0.05 * row * (high_uv - low_uv)
        for deviant, axes in panels.items():
            for span in spans.get(deviant, ()):
                if span.group == kind:
                    axes.plot([span.start_ms, span.end_ms], [level_uv] * 2, **look)
    return keys


def amplitudes_figure(sheet: Sheet, spreads: Mapping[str, Mapping[str, Spread]]) -> Files:
    """`spreads` are by deviant and group."""
    with _styled():
        figure, panels = _panels(sheet, list(spreads), "Mean amplitude (µV)")
        for deviant, axes in panels.items():
            for at, (group, (each_uv, interval_uv)) in enumerate(spreads[deviant].items()):
                colour, mark = sheet.look(group)["color"], _MARKS[sheet.groups.index(group) % len(_MARKS)]
                # Neighbours in amplitude are set apart, the same way every time.
                beside = 0.25 * (np.arange(len(each_uv)) * 0.618 % 1)
                axes.plot(at - beside, sorted(each_uv), mark, color=colour, ms=3.5, mfc="none", mew=0.7)
                axes.plot(at + 0.17, np.mean(each_uv), mark, color=colour, ms=4.5)
                if interval_uv:
                    axes.plot([at + 0.17] * 2, interval_uv, color=colour)
            width = 44 // len(spreads[deviant]) if len(panels) < MOST_COLUMNS else 30 // len(spreads[deviant])
            labels = [
                f"{_wrapped(name, width)}\nn = {len(one.each_uv)}" for name, one in spreads[deviant].items()
            ]
            axes.set_xticks(range(len(labels)), labels)
            axes.set_xlim(-0.6, len(labels) - 0.4)
        return _files(figure)


def scalp_figure(sheet: Sheet, maps: Mapping[str, Mapping[str, ScalpMap]]) -> Files:
    """`maps` are by deviant and group. Each group has a row, or the deviants have if they are many."""
    limit_uv = shared_limit_uv(one for each in maps.values() for one in each.values())
    groups = [group for group in sheet.groups if any(group in each for each in maps.values())]
    is_turned = len(maps) == 1 or len(maps) > MOST_HEADS
    rows, columns = (list(maps), groups) if is_turned else (groups, list(maps))
    width_mm = COLUMN_MM if len(columns) < MOST_COLUMNS else PAGE_MM
    with _styled():
        figure = _figure(sheet, width_mm, 12 + len(rows) * min(40, (width_mm - 22) / len(columns)))
        grid = figure.subplots(len(rows), len(columns), squeeze=False)
        colours = LinearSegmentedColormap.from_list("signed", SIGNED)
        scale = {"cmap": colours, "vmin": -limit_uv, "vmax": limit_uv}
        for (row, column), axes in np.ndenumerate(grid):
            deviant, group = (rows[row], columns[column])[:: 1 if is_turned else -1]
            axes.set(xlim=(-1.4, 1.4), ylim=(-1.35, 1.45), aspect=1, xticks=[], yticks=[], frame_on=False)
            axes.set_title("" if row else _wrapped(columns[column], 14))
            axes.set_ylabel("" if column else _wrapped(rows[row], 14), fontweight="bold")
            if one := maps[deviant].get(group):
                dots = _head(axes, one, scale)
        figure.colorbar(dots, ax=grid, label="Mean amplitude (µV)", shrink=0.8, aspect=14 * len(rows))
        return _files(figure)


def _head(axes: Axes, scalp: ScalpMap, scale: dict[str, Any]) -> Any:
    """Negative contours are dashed, which gives the sign in grey."""
    if (outline := scalp.outline()) is not None:
        cap, surface_uv = Polygon(outline, transform=axes.transData), scalp.surface_uv()
        extent = (-HEAD_RADIUS, HEAD_RADIUS, -HEAD_RADIUS, HEAD_RADIUS)
        axes.imshow(
            surface_uv, origin="lower", extent=extent, interpolation="bilinear", **scale
        ).set_clip_path(cap)
        levels_uv = MaxNLocator(10).tick_values(scale["vmin"], scale["vmax"])
        centres = pixel_centres()
        axes.contour(centres, centres, surface_uv, levels_uv, colors="0.2", linewidths=0.4).set_clip_path(cap)
    axes.add_patch(Circle((0, 0), HEAD_RADIUS, fill=False, linewidth=0.8))
    axes.plot(*zip(*NOSE, strict=True), color="black", linewidth=0.8)
    size = 40 if outline is None else 5
    x, y = scalp.positions.T
    return axes.scatter(x, y, size, scalp.values_uv, edgecolors="black", linewidths=0.4, zorder=3, **scale)


@contextmanager
def _styled() -> Iterator[None]:
    """Whatever the user's own matplotlibrc says."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the SVG keeps such letters, for any font
        yield


def _figure(sheet: Sheet, width_mm: float, height_mm: float) -> Figure:
    figure = Figure((width_mm / MM_PER_INCH, height_mm / MM_PER_INCH), layout="constrained")
    figure.suptitle(_wrapped(sheet.note, int(width_mm * 0.68)))
    return figure


def _panels(sheet: Sheet, names: Sequence[str], y_label: str) -> tuple[Figure, dict[str, Axes]]:
    """A panel for each name, all on one scale."""
    columns = 2 if len(names) == 4 else min(len(names), MOST_COLUMNS)
    rows = math.ceil(len(names) / columns)
    figure = _figure(sheet, COLUMN_MM if columns == 1 else PAGE_MM, 20 + 48 * rows)
    panels: dict[str, Axes] = {}
    for index, name in enumerate(names):
        axes = panels[name] = figure.add_subplot(rows, columns, index + 1, sharey=panels.get(names[0]))
        axes.set_title(_wrapped(name, 28))
        axes.set_ylabel("" if index % columns else y_label)
        axes.axhline(0, color="0.6", linewidth=0.5)
    return figure, panels


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill("".join(one if one.isprintable() else " " for one in text), max(width, 6))


def _files(figure: Figure) -> Files:
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # laid out once, so that the three files are alike
    files = {}
    for suffix in ("svg", "pdf", "png"):
        figure.savefig(file := io.BytesIO(), format=suffix, dpi=PNG_DPI)
        files[suffix] = file.getvalue()
    return files
