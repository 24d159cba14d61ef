"""Filters the EEG as it comes, and brings each sound together with its samples."""

from abc import ABC, abstractmethod

import numpy as np

from realtime.epochs.continuous import Continuous
from realtime.epochs.screening import Screen
from realtime.epochs.trial import Grid
from realtime.intake.breaks import BreakFinder, Piece
from realtime.intake.channels import as_configured
from realtime.intake.montage import choose_montage
from realtime.intake.sounds import MarkerGate, Onset, SoundQueue, Underruns
from realtime.intake.timeline import Miss, Place, Segment, Timeline
from realtime.intake.triggers import TriggerDecoder
from realtime.settings import RHYTHM_WINDOW_S, EngineSettings
from realtime.signals import Chunk, Layout, Marker, Samples, Wave
from stimulus.sequence import UNDERRUN


class Aligner(ABC):
    """What the engine and the trainer share. A subclass says what becomes of each sound."""

    def __init__(self, layout: Layout, settings: EngineSettings) -> None:
        self._layout = layout = as_configured(layout, settings)
        self._montage = choose_montage(layout, settings)
        self._grid = Grid(layout.sample_rate, settings.analysis)
        self._continuous = Continuous(self._montage, self._grid, settings, raw_span_s=RHYTHM_WINDOW_S)
        self._breaks = BreakFinder(layout.sample_rate)
        self._underruns = Underruns(settings.analysis.epoch_ms)
        self._timeline = Timeline(layout.sample_rate, self._continuous.capacity)
        self._triggers = TriggerDecoder(layout.sample_rate, settings)
        self._gate = MarkerGate()
        self._queue = SoundQueue(settings.conditions)
        self._screen = Screen(self._continuous, self._montage, settings.analysis, layout.sample_rate)
        self._is_finished = False
        self.sounds = 0  # settled so far

    @property
    def layout(self) -> Layout:
        return self._layout

    @property
    def duration_s(self) -> float:
        return self._continuous.filtered.stop / self._layout.sample_rate

    def samples_until_due(self) -> int | None:
        """How many more it takes to settle the next sound: an estimate until that has its place."""
        if not (waiting := self._queue.first()):
            return None
        if isinstance(waiting.place, Place):
            return max(1, self._last_needed(waiting.place) - self._continuous.filtered.stop)
        return self._timeline.samples_until(waiting.time_s, self._grid.stop + self._continuous.wait)

    def push(self, chunk: Chunk) -> int:
        """Take in samples, markers or both. Returns how many sounds that settled."""
        before = self.sounds
        for marker in filter(self._gate.admits, chunk.markers):
            if marker.text == UNDERRUN:
                self._underruns.add(marker.time_s)
            else:
                self._on_marker(marker, self._queue.add(marker))
        for piece in self._breaks.pieces(chunk.samples, np.asarray(chunk.stamps_s, np.float64)):
            self._take(piece)
        if not (len(chunk.samples) or self._breaks.may_rewind):
            self._settle_sounds()
        return self.sounds - before

    def finish(self) -> int:
        """The data end here: settle the sounds still waiting, with what look-ahead there is."""
        before = self.sounds
        for piece in self._breaks.remainder():
            self._take(piece)
        self._close_segment()
        self._settle_sounds(at_end=True)
        self._is_finished = True
        return self.sounds - before

    @abstractmethod
    def _settle(self, sound: Onset, place: Place | Miss) -> None:
        """Deal with a sound whose EEG is in, or never will be."""

    @abstractmethod
    def _before_sounds(self) -> None:
        """New samples are in, and the sounds that they complete come next."""

    def _after_sounds(self, segment: Segment) -> None:  # noqa: B027 - optional
        """The place for work that no average should wait for."""

    def _on_marker(self, marker: Marker, condition: str | None) -> None:  # noqa: B027 - optional
        """A marker or trigger has come."""

    def _prepare(self, sound: Onset, place: Place) -> None:
        """Use the wait for this sound's last samples."""
        self._screen.prepare(place)

    def _take(self, piece: Piece) -> None:
        samples, stamps_s, jump_s = piece
        if jump_s is not None:
            self._close_segment()
            if stamps_s[0] < self._timeline.latest_s:
                self._queue.rewind(self._timeline.latest_s, stamps_s[0])
        for start in range(0, len(samples), block := self._continuous.block):
            segment = self._extend(samples[start : start + block], stamps_s[start : start + block])
            self._settle_sounds()
            self._after_sounds(segment)

    def _extend(self, samples: Samples, stamps_s: Wave) -> Segment:
        first = self._continuous.filtered.stop
        segment = self._timeline.extend(stamps_s)
        self._continuous.extend(samples)
        self._before_sounds()
        if self._montage.trigger_column is not None:
            for index, code in self._triggers.onsets(samples[:, self._montage.trigger_column]):
                trigger = Marker(float(stamps_s[index]), str(code))
                if self._gate.admits(trigger):
                    self._on_marker(trigger, self._queue.add(trigger, Place(first + index, segment)))
        return segment

    def _close_segment(self) -> None:
        self._timeline.close_segment()
        self._continuous.close_segment()

    def _settle_sounds(self, at_end: bool = False) -> None:
        before = self.sounds
        while waiting := self._queue.first():
            place = waiting.place = waiting.place or self._timeline.locate(waiting.time_s)
            if not (at_end or self._is_due(place)):
                if isinstance(place, Place) and self.sounds == before:  # else a result is waiting to go out
                    self._prepare(waiting, place)
                return
            if sound := self._queue.take():
                self._settle(sound, place or Miss.INCOMPLETE)
                self.sounds += 1

    def _is_due(self, place: Place | Miss | None) -> bool:
        if not isinstance(place, Place):
            return place is not None
        return self._last_needed(place) <= self._continuous.filtered.stop

    def _last_needed(self, place: Place) -> int:
        wanted = place.index + self._grid.stop + self._continuous.wait
        return min(wanted, place.segment.stop or wanted)

    def _if_usable(self, sound: Onset, place: Place | Miss) -> Place | Miss:
        """`place`, if its epoch is whole and the sound was played without a glitch."""
        if self._underruns.spoil(sound.time_s):
            return Miss.UNDERRUN
        if isinstance(place, Miss):
            return place
        start, end, segment = place.index + self._grid.first, place.index + self._grid.stop, place.segment
        if start < segment.start or end > (segment.stop or end):
            return Miss.INCOMPLETE
        return Miss.LATE if start < self._continuous.filtered.start else place
