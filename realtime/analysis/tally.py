"""All conditions' averages, and the course of each deviant's measures."""

from typing import NamedTuple

from realtime.analysis.averages import Average, Epoch
from realtime.analysis.contrast import Contrast, Snapshot
from realtime.analysis.grid import Grid
from realtime.analysis.history import History
from realtime.intake.montage import Montage
from realtime.settings import STANDARD, Conditions


class Milestone(NamedTuple):
    snr: float | None
    snapshot: Snapshot


class Tally:
    def __init__(self, conditions: Conditions, montage: Montage, grid: Grid) -> None:
        self._analysis_channel, self._grid = montage.analysis, grid
        self.averages = {name: Average(grid, len(montage.channels)) for name in conditions}
        self.histories = {name: History[Milestone]() for name in conditions if name != STANDARD}

    def add(self, condition: str, epoch: Epoch) -> None:
        average = self.averages[condition]
        average.add(epoch)
        if condition != STANDARD and self.histories[condition].wants(average.accepted):
            contrast = self.contrast(condition)
            if contrast.trials >= 2:
                self.histories[condition].add(
                    average.accepted, Milestone(contrast.snr(), contrast.snapshot())
                )

    def contrast(self, deviant: str, channel: int | None = None) -> Contrast:
        channel = self._analysis_channel if channel is None else channel
        return Contrast(
            self.averages[deviant],
            self.averages[STANDARD],
            self._grid,
            channel,
            channel == self._analysis_channel,
        )
