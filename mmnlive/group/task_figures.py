"""The figures of a group's trainings and behavioural tests, with their captions."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mmnlive.group.arms import LIMEN, THRESHOLD, PersonChange, by_outcome, cohorts
from mmnlive.group.listening import RHYTHMS, Listeners
from mmnlive.group.rows import Hypothesis
from mmnlive.group.sheet import (
    COLUMN_MM,
    PAGE_MM,
    Files,
    Plate,
    Sheet,
    files_of,
    new_figure,
    origin,
    styled,
    wrapped,
)
from mmnlive.group.tasks import TaskAnalysis
from realtime.signals import Json

_ELECTRODE_COLUMNS = 6
_PLAIN_NUMBER = FuncFormatter(lambda value, _: f"{value:g}")
_CHANGES = {
    THRESHOLD: (
        "thresholds",
        "the fitted neural threshold, from the first to the last day of a typical course",
    ),
    LIMEN: ("limens", "the behavioural limen, from before to after"),
}


def task_plates(tasks: TaskAnalysis) -> Iterator[Plate]:
    """Features and groups are numbered in files' names, as they may be any text."""
    facts, outcomes = origin(tasks.are_simulated), by_outcome(tasks.changes)
    for measure, (name, words) in _CHANGES.items():
        if changes := {feature: each for (own, feature), each in outcomes.items() if own == measure}:
            tests = [one for one in tasks.tests if (one.measure, one.test) == (measure, "zero")]
            sheet = Sheet(list(dict.fromkeys(str(one.group) for one in tests)), " · ".join([*facts, name]))
            caption = (
                f"The change in {words}. Below 1 is better. Each open mark is a person, and the filled mark "
                "is the geometric mean with its 95% confidence interval."
            )
            yield Plate(f"group-change-{name}", caption, _changes_figure(sheet, changes, tests))
    with_eeg = [one for one in tasks.listeners if one.rhythms]
    for number, listeners in enumerate(with_eeg, start=1):
        yield from _rhythm_plates(listeners, facts, f"-{number}" * (len(with_eeg) > 1))


def _changes_figure(
    sheet: Sheet, changes: dict[str, list[PersonChange]], tests: Sequence[Hypothesis]
) -> Files:
    with styled():
        is_narrow = len(changes) == 1 and len(sheet.groups) < 4
        figure = new_figure(sheet, COLUMN_MM if is_narrow else PAGE_MM, 70)
        [panels] = figure.subplots(1, len(changes), squeeze=False, sharey=True)
        for axes, (feature, everyone) in zip(panels, changes.items(), strict=True):
            members, own = cohorts(everyone), {one.group: one for one in tests if one.condition == feature}
            days = next(iter(own.values())).days
            for at, (name, each) in enumerate(members.items()):
                logs = np.sort(np.array([one.value for one in each], float)) * (days - 1 if days else 1)
                look = {"color": sheet.look(name)["color"], "marker": sheet.mark(name), "linestyle": ""}
                beside = 0.25 * (np.arange(len(logs)) * 0.618 % 1)
                axes.plot(at - beside, np.exp(logs), ms=3.5, mfc="none", mew=0.7, **look)
                axes.plot(at + 0.17, np.exp(logs.mean()), ms=4.5, **look)
                if (low := own[name].ratio_low) and (high := own[name].ratio_high):
                    axes.plot([at + 0.17] * 2, [low, high], color=look["color"])
            labels = [f"{wrapped(name, 12)}\nn = {len(each)}" for name, each in members.items()]
            axes.set_xticks(range(len(labels)), labels)
            axes.set(
                xlim=(-0.6, len(labels) - 0.4), title=wrapped(feature, 28) + f", {days} days" * bool(days)
            )
            axes.axhline(1, color="0.6", linewidth=0.5)
        _logarithmic(panels[0], (1, 1.5, 2, 3, 5, 7))
        panels[0].set_ylabel("Last ÷ first")
        return files_of(figure)


def _logarithmic(axes: Axes, steps: Sequence[float]) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=steps))
    axes.yaxis.set_major_formatter(_PLAIN_NUMBER)
    axes.yaxis.set_minor_formatter(NullFormatter())


def _rhythm_plates(listeners: Listeners, facts: Sequence[str], suffix: str) -> Iterator[Plate]:
    """Figures 2 to 4 of Tsakiraki et al."""
    limen, regions = listeners.mean("limen"), listeners.sites("region")
    people = max(row["people"] for row in listeners.rhythms)
    note = " · ".join([*facts, listeners.feature, listeners.group, f"n = {people}"])
    band = ""
    if limen["people"] and listeners.reference is not None:
        band = f" The grey column is the reference ± the mean limen, {limen['mean']:.3g} {listeners.unit}."
    error = "with one standard error between people"
    if regions:
        caption = f"The mean normalised wavelet entropy of each region by level, {error}.{band}"
        yield Plate(
            f"group-entropy-regions{suffix}", caption, _regions_figure(Sheet(list(regions), note), listeners)
        )
    caption = f"The mean normalised wavelet entropy of each electrode by level, {error}.{band}"
    yield Plate(f"group-entropy{suffix}", caption, _electrodes_figure(Sheet(["entropy"], note), listeners))
    caption = (
        f"Each rhythm’s mean share of the wavelet energy by level, on a logarithmic scale, {error}.{band}"
    )
    yield Plate(f"group-energy{suffix}", caption, _electrodes_figure(Sheet(RHYTHMS, note), listeners))


def _regions_figure(sheet: Sheet, listeners: Listeners) -> Files:
    with styled():
        figure = new_figure(sheet, PAGE_MM, 80)
        axes = figure.subplots()
        for region, rows in listeners.sites("region").items():
            _course(
                axes, rows, "entropy", label=region, marker=sheet.mark(region), ms=3, **sheet.look(region)
            )
        _limen_column(axes, listeners)
        axes.set(xlabel=f"Comparison ({listeners.unit})", ylabel="Normalised entropy")
        _legend(figure, axes)
        return files_of(figure)


def _electrodes_figure(sheet: Sheet, listeners: Listeners) -> Files:
    """A line for each of the sheet's groups, which are the entropy or the rhythms."""
    electrodes, is_energy = listeners.sites("electrode"), len(sheet.groups) > 1
    columns = min(len(electrodes), _ELECTRODE_COLUMNS)
    rows = math.ceil(len(electrodes) / columns)
    with styled():
        figure = new_figure(sheet, PAGE_MM, 30 + 28 * rows)
        grid = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
        for axes, (site, own) in zip(grid, electrodes.items(), strict=False):
            axes.set_title(wrapped(site, 14))
            for name in sheet.groups:
                _course(axes, own, name, label=name, linewidth=0.9, **sheet.look(name))
            _limen_column(axes, listeners)
        for at in range(len(electrodes), len(grid)):
            grid[at].remove()
            grid[at - columns].tick_params(labelbottom=True)
        grid[0].xaxis.set_major_locator(MaxNLocator(3))
        figure.supylabel("Relative energy" if is_energy else "Normalised entropy", fontsize=8)
        grid[len(electrodes) - 1 - (len(electrodes) - 1) % columns].set_xlabel(
            f"Comparison ({listeners.unit})"
        )
        if is_energy:
            _logarithmic(grid[0], (1, 3))
            _legend(figure, grid[0])
        return files_of(figure)


def _course(axes: Axes, rows: Sequence[Json], measure: str, **look: Any) -> None:
    levels, means, errors = np.array(
        [[row["level"], row[measure], row[f"{measure}_sem"]] for row in rows], float
    ).T
    [line] = axes.plot(levels, means, **look)
    axes.fill_between(levels, means - errors, means + errors, color=line.get_color(), alpha=0.15, linewidth=0)


def _limen_column(axes: Axes, listeners: Listeners) -> None:
    levels = [row["level"] for row in listeners.rhythms]
    if (limen := listeners.mean("limen")["mean"]) and (reference := listeners.reference) is not None:
        axes.axvspan(reference - limen, reference + limen, color="0.93", linewidth=0, zorder=0)
    if levels[0] < levels[-1]:
        axes.set_xlim(levels[0], levels[-1])


def _legend(figure: Figure, axes: Axes) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, handlelength=3)
