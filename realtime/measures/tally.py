"""All conditions' averages, and the course of each deviant's measures."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any, Generic, TypeVar

from realtime.epochs.trial import Epoch, Grid
from realtime.intake.montage import Montage
from realtime.measures.averages import Average, Contrast
from realtime.measures.filters import FilterInput, Filters
from realtime.methods import ALWAYS
from realtime.settings import STANDARD, Conditions

MOST_POINTS = 200
Point = TypeVar("Point")


class History(Generic[Point]):
    """Evenly spaced points by trial count. Every other one is dropped when there are too many."""

    def __init__(self) -> None:
        self.points: dict[int, Point] = {}
        self._stride = 1
        self._columns: dict[str, list[Any]] = {}

    def wants(self, trials: int) -> bool:
        return trials % self._stride == 0

    def add(self, trials: int, point: Point) -> None:
        """`trials` never falls, so only the last point can be replaced."""
        self.points[trials] = point
        if len(self.points) > MOST_POINTS:
            self._stride *= 2
            self.points = {count: kept for count, kept in self.points.items() if self.wants(count)}
            self._columns.clear()

    def column(self, attribute: str) -> list[Any]:
        """That attribute of each point. A finished point is read only once."""
        known = self._columns.get(attribute, [])[:-1]
        new = [getattr(point, attribute) for point in islice(self.points.values(), len(known), None)]
        self._columns[attribute] = known + new
        return self._columns[attribute]


MOST_UNMEASURED = 50  # milestones, which hold their waves until then; a batch is far quicker than one by one


@dataclass
class Milestone:
    snr: float | None
    peaks_uv: dict[str, float] = field(default_factory=dict)  # by filter, after `Tally.measure`


class Tally:
    def __init__(self, conditions: Conditions, montage: Montage, grid: Grid) -> None:
        self._analysis_channel, self._grid = montage.analysis, grid
        self.averages = {name: Average(grid, len(montage.channels)) for name in conditions}
        self.histories = {name: History[Milestone]() for name in conditions if name != STANDARD}
        self.filters = Filters(grid.analysis, grid)
        paired = self.histories if grid.analysis.standard == "preceding" else ()
        self._preceding = {name: Average(grid, len(montage.channels)) for name in paired}
        self._last_standard: Epoch | None = None
        self._unfolded: list[Average] = []
        self._unmeasured: list[tuple[Milestone, FilterInput]] = []
        self._contrasts: dict[str, Contrast] = {}  # in the analysis channel; each remembers its measures

    def add(self, condition: str, epoch: Epoch, on_average: Callable[[str], None] | None = None) -> None:
        self.fold()  # while the last epoch is still in the processor's cache
        average = self.averages[condition]
        average.add(epoch, on_average and partial(on_average, condition))
        self._unfolded.append(average)
        if condition == STANDARD:
            self._contrasts.clear()
            self._last_standard = epoch if self._preceding else None
            return
        self._contrasts.pop(condition, None)
        if self._preceding and self._last_standard:
            self._preceding[condition].add(self._last_standard)
            self._unfolded.append(self._preceding[condition])
        if self.histories[condition].wants(average.accepted):
            contrast, drawn = self.contrast(condition), self.drawn(condition)
            if min(contrast.trials, drawn.trials) >= 2:
                milestone = Milestone(contrast.snr())
                self.histories[condition].add(average.accepted, milestone)
                self._unmeasured.append((milestone, self.filters.snapshot(drawn)))
        # The further filters gain nothing from a batch, which would hold up ingest.
        if len(self._unmeasured) >= MOST_UNMEASURED or len(self.filters.names) > len(ALWAYS):
            self.measure()

    def measure(self) -> None:
        """Give every milestone its peaks."""
        found = self.filters.peaks_uv([snapshot for _, snapshot in self._unmeasured])
        for (milestone, _), peaks_uv in zip(self._unmeasured, found, strict=True):
            milestone.peaks_uv = peaks_uv
        self._unmeasured.clear()

    def fold(self) -> None:
        while self._unfolded:
            self._unfolded.pop().waves.fold()

    def drawn(self, deviant: str, channel: int | None = None) -> Contrast:
        """Against the standard that the settings ask for. The stopping rule never sees this one."""
        contrast = self.contrast(deviant, channel)
        return replace(contrast, standard=self._preceding[deviant]) if self._preceding else contrast

    def contrast(self, deviant: str, channel: int | None = None) -> Contrast:
        averages = self.averages[deviant], self.averages[STANDARD]
        if channel is not None and channel != self._analysis_channel:
            return Contrast(*averages, self._grid, channel, False)
        if deviant not in self._contrasts:
            self._contrasts[deviant] = Contrast(*averages, self._grid, self._analysis_channel, True)
        return self._contrasts[deviant]
