"""From a source's chunks to blocks of regular samples, and sounds that can be found among them."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mmnbase.problems import RunWarning
from realtime.intake.breaks import BreakFinder, Piece
from realtime.intake.montage import Montage
from realtime.intake.sounds import MarkerGate, SoundQueue, Underruns
from realtime.intake.timeline import Place, Segment, Timeline
from realtime.intake.triggers import TriggerDecoder
from realtime.settings import EngineSettings
from realtime.signals import Chunk, Marker, Samples, Wave
from stimulus.sequence import UNDERRUN

BLOCK_S = 4.0  # the most that is passed on before waiting epochs are cut
PATIENCE_S = 10  # of EEG without a sound, before that is worth a warning
_NO_SAMPLES = np.empty((0, 0))


class Block(NamedTuple):
    """Samples that follow on from each other. With none, and so no segment, only markers have come."""

    samples: Samples = _NO_SAMPLES
    segment: Segment | None = None
    follows_break: bool = False
    is_last: bool = False


class Intake:
    """Sounds can be placed among the last `capacity` samples."""

    def __init__(self, sample_rate: float, montage: Montage, settings: EngineSettings, capacity: int) -> None:
        self._rate, self._trigger_column = sample_rate, montage.trigger_column
        self._breaks = BreakFinder(sample_rate)
        self._triggers = TriggerDecoder(sample_rate, settings)
        self._gate = MarkerGate()
        self._count = 0
        self.timeline = Timeline(sample_rate, capacity)
        self.sounds = SoundQueue(settings.conditions)
        self.underruns = Underruns(settings.analysis.epoch_ms)
        self.marker_listeners: list[Callable[[Marker, str | None], None]] = []  # told its condition too
        self.has_ended = False

    def blocks(self, chunk: Chunk) -> Iterator[Block]:
        for marker in chunk.markers:
            self._queue(marker)
        yield from self._split(self._breaks.pieces(chunk.samples, np.asarray(chunk.stamps_s, np.float64)))
        if not (len(chunk.samples) or self._breaks.may_rewind):
            yield Block()

    def last_blocks(self) -> Iterator[Block]:
        """The data end here."""
        yield from self._split(self._breaks.remainder())
        self.timeline.close_segment()
        self.has_ended = True
        yield Block(follows_break=True, is_last=True)

    def warnings(self) -> Iterator[RunWarning]:
        yield from self._triggers.warnings(self.has_ended)
        yield from self._gate.warnings()
        if self._count > PATIENCE_S * self._rate and (mismatch := self.sounds.mismatch()):
            yield mismatch
        yield from self._breaks.warnings()
        yield from self.underruns.warnings()
        yield from self.sounds.warnings(self.timeline.first_s, self.timeline.latest_s, self.has_ended)

    def _split(self, pieces: Iterable[Piece]) -> Iterator[Block]:
        size = round(BLOCK_S * self._rate)
        for samples, stamps_s, jump_s in pieces:
            if jump_s is not None:
                self.timeline.close_segment()
                if stamps_s[0] < self.timeline.latest_s:
                    self.sounds.rewind(self.timeline.latest_s, stamps_s[0])
            for start in range(0, len(samples), size):
                rows = slice(start, start + size)
                segment = self._place(samples[rows], stamps_s[rows])
                yield Block(samples[rows], segment, follows_break=jump_s is not None and start == 0)

    def _place(self, samples: Samples, stamps_s: Wave) -> Segment:
        segment = self.timeline.extend(stamps_s)
        if self._trigger_column is not None:
            for index, code in self._triggers.onsets(samples[:, self._trigger_column]):
                self._queue(Marker(float(stamps_s[index]), str(code)), Place(self._count + index, segment))
        self._count += len(samples)
        return segment

    def _queue(self, marker: Marker, place: Place | None = None) -> None:
        if not self._gate.admits(marker):
            return
        if marker.text == UNDERRUN:
            self.underruns.report(marker.time_s)
        else:
            condition = self.sounds.queue_marker(marker, place)
            for listener in self.marker_listeners:
                listener(marker, condition)
