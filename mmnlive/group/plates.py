"""Which figures a group's analysis gives, with their captions."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from mmnlive.export.methods import span
from mmnlive.export.scalp import ScalpMap
from mmnlive.group.amplitudes import mean_of
from mmnlive.group.analysis import GroupAnalysis
from mmnlive.group.clusters import NO_CLUSTER
from mmnlive.group.figures import (
    Span,
    Spread,
    amplitudes_figure,
    coefficients_figure,
    scalp_figure,
    waves_figure,
)
from mmnlive.group.roster import Attendance
from mmnlive.group.sheet import Plate, Sheet, origin
from mmnlive.group.statistics import ERROR_RATE
from mmnlive.group.task_figures import task_plates
from realtime.settings import MAIN_WINDOW

_WAVES = {"plain": "dw", "denoised": "denoised"}


def plates(analysis: GroupAnalysis) -> Iterator[Plate]:
    """Of those who are tested. Visits and windows are numbered in files' names, as they may be any text."""
    visits = analysis.roster.visits
    for (number, visit), estimate in product(enumerate(visits, start=1), _WAVES):
        suffix = "-denoised" * (estimate == "denoised") + f"-visit{number}" * (len(visits) > 1)
        if (part := _Drawer(analysis, visit, estimate, suffix)).tested:
            yield from (*part.waves(), *part.amplitudes(), *(part.scalp() if estimate == "plain" else ()))
    yield from _level6_plates(analysis)
    yield from task_plates(analysis.tasks)


def _level6_plates(analysis: GroupAnalysis) -> Iterator[Plate]:
    results = analysis.study.people.values()
    channel = " or ".join(dict.fromkeys(str(one.channel) for one in results))
    for method in dict.fromkeys(panel.method for panel in analysis.level6):
        panels = [panel for panel in analysis.level6 if panel.method == method]
        tests = [one for one in analysis.level6_tests if one.method == method and one.coefficient is None]
        sounds = list(dict.fromkeys(name for panel in panels for name in panel.conditions))
        sheet = Sheet(sounds, " · ".join([*origin(one.simulated for one in results), channel, method]))
        caption = (
            f"Level-6 coefficients by {method} of the plain average at {channel}, with all groups pooled. "
            "Above are their means with one standard error between people. Below, each pair of sounds is "
            "compared on the mean of the coefficients, with Bonferroni’s 95% interval; a filled mark has "
            f"Bonferroni’s p below {ERROR_RATE:g}."
        )
        yield Plate(f"group-level6-{method}", caption, coefficients_figure(sheet, panels, tests))


class _Drawer:
    """The figures of one visit, by one estimate."""

    def __init__(self, analysis: GroupAnalysis, visit: str | None, estimate: str, suffix: str) -> None:
        self._analysis, self._visit, self._estimate, self._suffix = analysis, visit, estimate, suffix
        roster = analysis.roster
        self.tested: dict[str, dict[str, list[Attendance]]] = {}  # by deviant and group
        for deviant, group in product(roster.deviants, roster.groups):
            members = roster.tested(group, visit, deviant)
            if members := [
                one for one in members if _WAVES[estimate] in one.result.conditions[deviant].waves()
            ]:
                self.tested.setdefault(deviant, {})[group] = members
        self._results = [
            one.result for each in self.tested.values() for some in each.values() for one in some
        ]
        self._channel = " or ".join(dict.fromkeys(str(one.channel) for one in self._results))

    def waves(self) -> Iterator[Plate]:
        averages = {
            deviant: {
                group: one
                for group in groups
                for one in self._analysis.group_averages[group, self._visit]
                if (one.condition, one.wave) == (deviant, _WAVES[self._estimate])
            }
            for deviant, groups in self.tested.items()
        }
        spans: dict[str, list[Span]] = {}
        clusters = [
            one
            for one in self._analysis.clusters
            if (one.visit, one.estimate) == (self._visit, self._estimate) and one.condition in averages
            if one.note in (None, NO_CLUSTER)
        ]
        for one in clusters:
            if one.start_ms is not None and one.end_ms is not None and (one.p_corrected or 1) < ERROR_RATE:
                group = one.group if one.test == "zero" else None
                spans.setdefault(one.condition, []).append(Span(group, one.start_ms, one.end_ms))
        marks = "No cluster was significant after correction." if clusters else "No cluster was tested."
        if spans:
            marks = f"Bars mark clusters with a corrected p below {ERROR_RATE:g}; their ends are not onsets."
        window_ms = self._window_ms(MAIN_WINDOW)
        column = " The grey column is the measuring window." if window_ms else ""
        caption = (
            f"Grand averages of the {self._estimate} difference wave at {self._channel}, with negative down. "
            f"Bands are one standard error between people.{column} {marks}"
        )
        files = waves_figure(self._sheet(self._channel, "mean ± SEM"), averages, spans, window_ms)
        yield Plate(f"group-waves{self._suffix}", caption, files)

    def scalp(self) -> Iterator[Plate]:
        maps: dict[str, dict[str, ScalpMap]] = {}
        for deviant, groups in self.tested.items():
            for group, members in groups.items():
                if found := mean_map(members, deviant):
                    maps.setdefault(deviant, {})[group] = found
        if maps:
            when = self._when(MAIN_WINDOW)
            caption = (
                f"The plain difference wave’s mean amplitude ({when}), seen from above with the nose up. "
                "Dots are the electrodes that at least half of the group had, each averaged over those who "
                "had it, and a thin-plate spline joins them. Negative contours are dashed."
            )
            yield Plate(f"group-scalp{self._suffix}", caption, scalp_figure(self._sheet(when), maps))

    def amplitudes(self) -> Iterator[Plate]:
        for number, window in enumerate(self._analysis.roster.windows, start=1):
            spreads: dict[str, dict[str, Spread]] = {}
            for deviant, groups in self.tested.items():
                for group, members in groups.items():
                    if found := _spread(members, deviant, window, self._estimate):
                        spreads.setdefault(deviant, {})[group] = found
            if spreads:
                when = self._when(window)
                caption = (
                    f"Each open mark is a person’s {self._estimate} mean amplitude at {self._channel} "
                    f"({when}). The filled mark is the group’s mean, with its 95% confidence interval."
                )
                name = f"group-amplitudes{f'-window{number}' * (window != MAIN_WINDOW)}{self._suffix}"
                yield Plate(name, caption, amplitudes_figure(self._sheet(self._channel, when), spreads))

    def _window_ms(self, window: str) -> Sequence[float]:
        """Empty unless all share it."""
        each = {found for one in self._results if (found := one.windows_ms.get(window))}
        return each.pop() if len(each) == 1 else ()

    def _when(self, window: str) -> str:
        ends_ms = self._window_ms(window)
        when = f"{span(ends_ms)} ms" if ends_ms else "each person’s own window"
        return when if window == MAIN_WINDOW else f"{window}, {when}"

    def _sheet(self, *facts: str) -> Sheet:
        visit = [f"visit {self._visit}"] * (self._visit is not None)
        known = [*origin(one.simulated for one in self._results), *visit, f"{self._estimate} average"]
        return Sheet(self._analysis.roster.groups, " · ".join([*known, *facts]))


def _spread(members: Sequence[Attendance], deviant: str, window: str, estimate: str) -> Spread | None:
    measures = [one.result.conditions[deviant].measures().get(window) for one in members]
    estimates = [one.denoised if one and estimate == "denoised" else one for one in measures]
    each_uv = [one.mean_amplitude_uv for one in estimates if one and one.mean_amplitude_uv is not None]
    mean = mean_of(each_uv)
    interval_uv = (mean["interval_low"], mean["interval_high"]) if len(each_uv) > 1 else None
    return Spread(each_uv, interval_uv) if each_uv else None


def mean_map(members: Sequence[Attendance], deviant: str) -> ScalpMap | None:
    """Matched by place, so caps may differ. A site that few have would show those few, and is left out."""
    places: dict[tuple[float, ...], list[float]] = {}
    for member in members:
        positions = [one.position if one.kind == "eeg" else None for one in member.result.channels]
        if own := ScalpMap.of(zip(positions, member.result.conditions[deviant].scalp_uv or (), strict=False)):
            for position, value_uv in zip(own.positions.tolist(), own.values_uv.tolist(), strict=True):
                places.setdefault(tuple(position), []).append(value_uv)
    return ScalpMap.of(
        (at, float(np.mean(each))) for at, each in places.items() if 2 * len(each) >= len(members)
    )
