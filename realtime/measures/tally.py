"""All conditions' averages, and the course of each deviant's measures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from mmnbase.problems import RunWarning, Severity
from realtime.epochs.trial import Epoch, Grid, Trial
from realtime.intake.montage import Montage
from realtime.intake.timeline import Miss
from realtime.measures.averages import FLAT_UV, Average, Contrast
from realtime.measures.filters import FilterInput, Filters
from realtime.measures.windows import named_windows
from realtime.methods import ALWAYS
from realtime.settings import EngineSettings

MOST_POINTS = 200
ENOUGH_TRIALS = 10  # to tell that something is amiss
Point = TypeVar("Point")


class History(Generic[Point]):
    """Evenly spaced points by trial count. Every other one is dropped when there are too many."""

    def __init__(self) -> None:
        self.points: dict[int, Point] = {}
        self._stride = 1

    def wants(self, trials: int) -> bool:
        return trials % self._stride == 0

    def record(self, trials: int, point: Point) -> None:
        """`trials` never falls, so only the last point can be replaced."""
        self.points[trials] = point
        if len(self.points) > MOST_POINTS:
            self._stride *= 2
            self.points = {count: kept for count, kept in self.points.items() if self.wants(count)}


MOST_UNMEASURED = 50  # milestones, which hold their waves until then; a batch is far quicker than one by one


@dataclass
class Milestone:
    snr: float | None
    peaks_uv: dict[str, float] = field(default_factory=dict)  # by filter, after `Tally.measure`


class Tally:
    def __init__(self, settings: EngineSettings, montage: Montage, grid: Grid) -> None:
        self._settings, conditions = settings, settings.conditions
        self._label = montage.labels[montage.analysis]
        self._analysis_channel, self._grid = montage.analysis, grid
        self.averages = {name: Average(grid, len(montage.channels)) for name in conditions}
        self.histories = {name: History[Milestone]() for name in settings.deviants}
        self.standard_of = {name: settings.standard_of(name) for name in self.histories}
        self.windows = named_windows(grid)
        self.filters = Filters(grid.analysis, grid)
        # A standard of another block precedes no deviant, so a comparison always takes its average.
        is_paired = grid.analysis.standard == "preceding"
        paired = [name for name in self.histories if is_paired and name not in settings.comparisons]
        self._preceding = {name: Average(grid, len(montage.channels)) for name in paired}
        self._last_standards: dict[str, Epoch] = {}
        self._since_late = 0  # trials
        self._unmeasured: list[tuple[Milestone, FilterInput]] = []
        self._contrasts: dict[str, Contrast] = {}  # in the analysis channel; each remembers its measures

    def hear(self, trial: Trial) -> None:
        average = self.averages[trial.condition]
        self._since_late = 0 if trial.outcome is Miss.LATE else self._since_late + 1
        if trial.is_skipped:
            average.skipped += 1
        elif isinstance(trial.outcome, Epoch):
            self._append_epoch(trial.condition, trial.outcome)
        else:
            average.rejections[trial.outcome.value] += 1

    def warnings(self) -> Iterator[RunWarning]:
        """About averages that are empty, or that look fuller than they are."""
        averages = self.averages.values()
        standards = [self.averages[name] for name in self._settings.standards]
        if any(average.rejections[Miss.LATE] for average in averages):
            yield RunWarning(
                "late_markers",
                f"Some markers came over {self._settings.stream.late_marker_s:g} s after their EEG, so "
                "their trials are lost. Check the sender's clock, or raise stream.late_marker_s.",
                Severity.ALARM,
                has_ended=self._since_late >= ENOUGH_TRIALS,
            )
        most_skipped = self._settings.analysis.skip_standards + ENOUGH_TRIALS
        if any(one.skipped > most_skipped and not one.presented for one in standards):
            yield RunWarning(
                "all_skipped",
                "Every standard is skipped as the opening of a block. Set analysis.block_gap_s above "
                "the time between two sounds, or analysis.skip_standards to 0.",
                Severity.ALARM,
            )
        if self._grid.analysis.standard == "preceding" and (own := self._settings.comparisons):
            yield RunWarning(
                "not_preceding",
                f'analysis.standard = "preceding" does not apply to {", ".join(own)}: a deviant in '
                "[comparisons] is compared with the average of its own standard.",
            )
        if sum(average.accepted for average in averages) >= ENOUGH_TRIALS and all(
            abs(average.waves.mean[:, self._analysis_channel]).max() < FLAT_UV for average in averages
        ):
            yield RunWarning(
                "flat_channel",
                f"{self._label} is flat, so its peaks measure nothing. It may be unplugged, or be the "
                "amplifier's reference. Set analysis.channel or analysis.reference.",
                Severity.ALARM,
            )

    def measure(self) -> None:
        """Give every milestone its peaks."""
        found = self.filters.peaks_uv([given for _, given in self._unmeasured])
        for (milestone, _), peaks_uv in zip(self._unmeasured, found, strict=True):
            milestone.peaks_uv = peaks_uv
        self._unmeasured.clear()

    def plain_error_uv(self, deviant: str, presented: int) -> float:
        """The error that its plain mean amplitude would have after `presented`, by the run so far.

        Noise and rejections are pooled over the conditions, so that the deviants are judged alike.
        """
        averages, channel = self.averages.values(), self._analysis_channel
        accepted = sum(one.accepted for one in averages)
        standards = self.averages[self.standard_of[deviant]].presented
        freedom = accepted - sum(one.accepted > 0 for one in averages)
        if freedom < ENOUGH_TRIALS or not standards:
            return math.inf
        variance_uv2 = sum(one.window_means.sum_of_squares(channel) for one in averages) / freedom
        kept = presented * accepted / sum(one.presented for one in averages)
        ratio = self.averages[deviant].presented / standards
        if deviant in self._settings.comparisons:  # its standard's block may have only just begun
            deviants = sum(self.averages[name].presented for name in self.histories)
            ratio = min(ratio, deviants / (sum(one.presented for one in averages) - deviants))
        return math.sqrt(variance_uv2 * (1 + ratio) / kept)

    def sides(self, deviant: str) -> tuple[str, ...]:
        """The conditions whose trials count toward its goal. Its own standard may come in another block."""
        is_own = deviant in self._settings.comparisons
        return (deviant, self.standard_of[deviant]) if is_own else (deviant,)

    def drawn(self, deviant: str, channel: int | None = None) -> Contrast:
        """Against the standard that the settings ask for. The stopping rule never sees this one."""
        contrast = self.contrast(deviant, channel)
        return (
            replace(contrast, standard=self._preceding[deviant]) if deviant in self._preceding else contrast
        )

    def contrast(self, deviant: str, channel: int | None = None) -> Contrast:
        averages = self.averages[deviant], self.averages[self.standard_of[deviant]]
        if channel is not None and channel != self._analysis_channel:
            return Contrast(*averages, self._grid, channel, False)
        if deviant not in self._contrasts:
            self._contrasts[deviant] = Contrast(*averages, self._grid, self._analysis_channel, True)
        return self._contrasts[deviant]

    def _append_epoch(self, condition: str, epoch: Epoch) -> None:
        average = self.averages[condition]
        average.append_epoch(epoch)
        if condition not in self.histories:
            self._contrasts.clear()
            if self._preceding:
                self._last_standards[condition] = epoch
            return
        self._contrasts.pop(condition, None)
        if condition in self._preceding and (before := self._last_standards.get(self.standard_of[condition])):
            self._preceding[condition].append_epoch(before)
        if self.histories[condition].wants(average.accepted):
            contrast, drawn = self.contrast(condition), self.drawn(condition)
            if min(contrast.trials, drawn.trials) >= 2:
                milestone = Milestone(contrast.snr())
                self.histories[condition].record(average.accepted, milestone)
                self._unmeasured.append((milestone, self.filters.input_of(drawn)))
        # The further filters gain nothing from a batch, which would hold up the next trial.
        if len(self._unmeasured) >= MOST_UNMEASURED or len(self.filters.names) > len(ALWAYS):
            self.measure()
