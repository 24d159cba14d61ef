"""A group's figures for a journal: grand averages, scalp maps, amplitudes and wavelet coefficients."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon
from matplotlib.ticker import MaxNLocator

from mmnlive.export.plot import SIGNED
from mmnlive.export.scalp import HEAD_RADIUS, NOSE, ScalpMap, pixel_centres, shared_limit_uv
from mmnlive.group.level6 import Coefficients, SoundsTest
from mmnlive.group.sheet import (
    COLUMN_MM,
    MOST_COLUMNS,
    PAGE_MM,
    Files,
    Sheet,
    files_of,
    new_figure,
    new_panels,
    styled,
    wrapped,
)
from mmnlive.group.statistics import ERROR_RATE, GrandAverage

MOST_HEADS = 6


class Span(NamedTuple):
    """A significant cluster: of one group against zero or, with no `group`, between groups."""

    group: str | None
    start_ms: float
    end_ms: float


class Spread(NamedTuple):
    """Each person's amplitude, and the interval for their mean."""

    each_uv: Sequence[float]
    interval_uv: Sequence[float] | None


def waves_figure(
    sheet: Sheet,
    averages: Mapping[str, Mapping[str, GrandAverage]],
    spans: Mapping[str, Sequence[Span]],
    window_ms: Sequence[float],
) -> Files:
    """`averages` are by deviant and group."""
    with styled():
        figure, panels = new_panels(sheet, list(averages), "Deviant − standard (µV)")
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
        return files_of(figure)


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
    with styled():
        figure, panels = new_panels(sheet, list(spreads), "Mean amplitude (µV)")
        for deviant, axes in panels.items():
            for at, (group, (each_uv, interval_uv)) in enumerate(spreads[deviant].items()):
                colour, mark = sheet.look(group)["color"], sheet.mark(group)
                # Neighbours in amplitude are set apart, the same way every time.
                beside = 0.25 * (np.arange(len(each_uv)) * 0.618 % 1)
                axes.plot(at - beside, sorted(each_uv), mark, color=colour, ms=3.5, mfc="none", mew=0.7)
                axes.plot(at + 0.17, np.mean(each_uv), mark, color=colour, ms=4.5)
                if interval_uv:
                    axes.plot([at + 0.17] * 2, interval_uv, color=colour)
            width = 44 // len(spreads[deviant]) if len(panels) < MOST_COLUMNS else 30 // len(spreads[deviant])
            labels = [
                f"{wrapped(name, width)}\nn = {len(one.each_uv)}" for name, one in spreads[deviant].items()
            ]
            axes.set_xticks(range(len(labels)), labels)
            axes.set_xlim(-0.6, len(labels) - 0.4)
        return files_of(figure)


def scalp_figure(sheet: Sheet, maps: Mapping[str, Mapping[str, ScalpMap]]) -> Files:
    """`maps` are by deviant and group. Each group has a row, or the deviants have if they are many."""
    limit_uv = shared_limit_uv(one for each in maps.values() for one in each.values())
    groups = [group for group in sheet.groups if any(group in each for each in maps.values())]
    is_turned = len(maps) == 1 or len(maps) > MOST_HEADS
    rows, columns = (list(maps), groups) if is_turned else (groups, list(maps))
    width_mm = COLUMN_MM if len(columns) < MOST_COLUMNS else PAGE_MM
    with styled():
        figure = new_figure(sheet, width_mm, 12 + len(rows) * min(40, (width_mm - 22) / len(columns)))
        grid = figure.subplots(len(rows), len(columns), squeeze=False)
        colours = LinearSegmentedColormap.from_list("signed", SIGNED)
        scale = {"cmap": colours, "vmin": -limit_uv, "vmax": limit_uv}
        for (row, column), axes in np.ndenumerate(grid):
            deviant, group = (rows[row], columns[column])[:: 1 if is_turned else -1]
            axes.set(xlim=(-1.4, 1.4), ylim=(-1.35, 1.45), aspect=1, xticks=[], yticks=[], frame_on=False)
            axes.set_title("" if row else wrapped(columns[column], 14))
            axes.set_ylabel("" if column else wrapped(rows[row], 14), fontweight="bold")
            if one := maps[deviant].get(group):
                dots = _head(axes, one, scale)
        figure.colorbar(dots, ax=grid, label="Mean amplitude (µV)", shrink=0.8, aspect=14 * len(rows))
        return files_of(figure)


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


def coefficients_figure(sheet: Sheet, panels: Sequence[Coefficients], tests: Sequence[SoundsTest]) -> Files:
    """A column for each of one wavelet's `panels`: the coefficients, above the `tests` of their mean."""
    pairs = list(dict.fromkeys((one.condition, one.versus) for one in tests))
    heights_mm = [50, 14 + 4 * len(pairs)]
    with styled():
        figure = new_figure(sheet, PAGE_MM, 20 + sum(heights_mm))
        grid = figure.subplots(2, len(panels), squeeze=False, sharey="row", height_ratios=heights_mm)
        keys = {}
        for panel, (above, below) in zip(panels, grid.T, strict=True):
            above.set(title=f"{panel.wave.capitalize()} waves (n = {len(panel.people)})", xlabel="Time (ms)")
            above.axhline(0, color="0.6", linewidth=0.5)
            for name, values in zip(panel.conditions, panel.values.swapaxes(0, 1), strict=True):
                errors = values.std(axis=0, ddof=1) / len(values) ** 0.5
                look = sheet.look(name) | {"marker": sheet.mark(name), "ms": 3, "elinewidth": 0.5}
                keys[wrapped(name, 28)] = above.errorbar(panel.times_ms, values.mean(axis=0), errors, **look)
            below.axvline(0, color="0.6", linewidth=0.5)
            below.set_xlabel("Difference in the mean coefficient")
            for one in tests:
                if one.wave == panel.wave and one.interval_low is not None and one.p_bonferroni is not None:
                    row = pairs.index((one.condition, one.versus))
                    fill = "black" if one.p_bonferroni < ERROR_RATE else "white"
                    below.plot([one.interval_low, one.interval_high], [row, row], color="black", lw=0.8)
                    below.plot(one.difference, row, "o", color="black", mfc=fill, ms=4, mew=0.8)
        grid[0, 0].set_ylabel("Level-6 coefficient")
        grid[1, 0].set_yticks(range(len(pairs)), [wrapped(" − ".join(pair), 40) for pair in pairs])
        grid[1, 0].set_ylim(len(pairs) - 0.5, -0.5)
        figure.legend(list(keys.values()), list(keys), loc="outside lower center", ncols=6, handlelength=3)
        return files_of(figure)
