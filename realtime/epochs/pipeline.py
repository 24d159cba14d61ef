"""The path of a chunk: from a source's samples and markers to screened trials."""

import math
from collections.abc import Collection, Iterator
from typing import Protocol

from mmnbase.problems import RunWarning
from realtime.dsp.filters import less_baseline
from realtime.epochs.continuous import Continuous
from realtime.epochs.screening import Screen
from realtime.epochs.trial import Grid, Trial
from realtime.intake.channels import as_configured
from realtime.intake.montage import choose_montage
from realtime.intake.sounds import Onset
from realtime.intake.stream import Block, Intake
from realtime.intake.timeline import Miss, Place
from realtime.settings import STANDARD, AnalysisSettings, EngineSettings
from realtime.signals import Chunk, Layout


class TrialListener(Protocol):
    def hear(self, trial: Trial) -> None:
        """A sound is settled. Its samples are still in the signal."""


class SignalFollower(Protocol):
    def follow(self, block: Block) -> None:
        """The signal has taken in `block`, and the trials that it completed have been heard."""


class Pipeline:
    """It has no thread, clock, socket or file, and what it tells does not depend on the chunks' sizes."""

    def __init__(self, layout: Layout, settings: EngineSettings) -> None:
        self.layout = layout = as_configured(layout, settings)
        self.montage = choose_montage(layout, settings)
        self.grid = Grid(layout.sample_rate, settings.analysis)
        self.signal = Continuous(self.montage, self.grid, settings)
        needed = self.grid.stop + self.signal.wait
        self.intake = Intake(layout, self.montage, settings, self.signal.filtered.capacity, needed)
        self.screen = Screen(self.signal, self.montage, settings.analysis, layout.sample_rate)
        self.listeners: list[TrialListener] = []
        self.followers: list[SignalFollower] = []
        self.sounds = 0  # settled so far
        self._opening = BlockOpening(settings.analysis, settings.standards)
        self._settled = 0  # the samples that it took

    def push(self, chunk: Chunk) -> None:
        """Take in samples, markers or both."""
        self._pass_on(self.intake.blocks(chunk))

    def finish(self) -> None:
        """The data end here: settle the sounds still waiting, with what look-ahead there is."""
        self._pass_on(self.intake.last_blocks())

    def warnings(self) -> Iterator[RunWarning]:
        yield from (RunWarning.of(warning, "source") for warning in self.layout.warnings)
        yield from self.montage.warnings
        yield from self.intake.warnings()
        yield from self.screen.warnings()

    def _pass_on(self, blocks: Iterator[Block]) -> None:
        for block in blocks:  # clock and markers
            self.signal.extend(block)  # channels, forward filter, ring buffers and wavelet bank
            self.screen.trouble.signal.keep_up()
            for trial in self._due_trials():  # cut, filtered backward, screened
                for listener in self.listeners:  # averages, denoiser, detector, stopping, trainer
                    listener.hear(trial)
            for follower in self.followers:  # background noise, rhythms
                follower.follow(block)

    def _due_trials(self) -> Iterator[Trial]:
        for onset, needed in self.intake.due_sounds():
            self.sounds, self._settled = self.sounds + 1, max(self._settled, needed)
            for time_s in onset.unnamed_s:
                self._opening.skips(time_s, None)
            yield self._trial(onset, self._opening.skips(onset.steady_s, onset.condition))

    def _trial(self, onset: Onset, is_skipped: bool) -> Trial:
        settled_s = self._settled / self.layout.sample_rate
        if isinstance(place := self._whole_place(onset), Miss):
            return Trial(onset, place, is_skipped, settled_s)
        recorded_uv = self.signal.cut(place)
        levelled_uv = less_baseline(recorded_uv, self.grid.baseline.stop)
        outcome = self.screen.epoch_at(onset.condition, place, levelled_uv, is_skipped)
        return Trial(onset, outcome, is_skipped, settled_s, recorded_uv)

    def _whole_place(self, onset: Onset) -> Place | Miss:
        if self.intake.underruns.spoil(onset.time_s):
            return Miss.UNDERRUN
        if not isinstance(place := onset.place, Place):
            return place or Miss.INCOMPLETE
        start, end, segment = place.index + self.grid.first, place.index + self.grid.stop, place.segment
        if start < segment.start or end > (segment.stop or end):
            return Miss.INCOMPLETE
        return Miss.LATE if start < self.signal.filtered.start else place


class BlockOpening:
    """A block begins at the first sound and after each silence; its first deviant ends the opening."""

    def __init__(self, analysis: AnalysisSettings, standards: Collection[str] = (STANDARD,)) -> None:
        self._analysis, self._standards = analysis, standards
        self._latest_s = self._opens_s = self._closes_s = -math.inf
        self._left = 0

    def skips(self, time_s: float, condition: str | None) -> bool:
        """Whether to leave this sound out. Its marker may have been overtaken by later ones.

        A sound of no `condition`, such as the other tones of a control block, counts like a standard.
        """
        if time_s - self._latest_s > self._analysis.block_gap_s:
            self._opens_s, self._closes_s = time_s - self._analysis.block_gap_s, math.inf
            self._left = self._analysis.skip_standards
        self._latest_s = max(self._latest_s, time_s)
        if not self._opens_s <= time_s < self._closes_s:
            return False
        if condition is not None and condition not in self._standards:
            self._closes_s = time_s
            return False
        self._left -= 1
        return self._left >= 0
