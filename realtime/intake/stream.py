"""From a source's chunks to blocks of regular samples, and sounds that can be found among them."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np

from mmnbase.problems import RunWarning
from realtime.intake.breaks import HOLD_S, BreakFinder, Piece
from realtime.intake.delays import Delays
from realtime.intake.montage import Montage
from realtime.intake.origins import RivalWatch
from realtime.intake.rewinds import RewindGuard, could_follow_jump
from realtime.intake.sounds import MarkerGate, Onset, SoundQueue, Underruns
from realtime.intake.timeline import Miss, Place, Segment, Timeline
from realtime.intake.triggers import TriggerDecoder
from realtime.settings import EngineSettings
from realtime.signals import FAR_S, Chunk, Layout, Marker, Samples, Wave
from stimulus.sequence import UNDERRUN

BLOCK_S = 4.0  # the most that is passed on before waiting epochs are cut
PATIENCE_S = 10  # of EEG without a sound, before that is worth a warning
LINGER_S = 10  # for which a fault of one moment counts as going on
_NO_SAMPLES = np.empty((0, 0))


class Block(NamedTuple):
    """Samples that follow on from each other. With none, and so no segment, only markers have come."""

    samples: Samples = _NO_SAMPLES
    segment: Segment | None = None
    follows_break: bool = False
    is_last: bool = False


class SoundBeat:
    """When the last sound's marker came, and how far apart the last few were."""

    def __init__(self) -> None:
        self.heard_at_s: float | None = None  # seconds of signal
        self.stamp_s = -math.inf
        self._intervals_s: deque[float] = deque(maxlen=9)

    @property
    def interval_s(self) -> float:
        return median(self._intervals_s) if self._intervals_s else 0.0

    def hear(self, stamp_s: float, signal_s: float) -> None:
        if self.heard_at_s is not None:
            self._intervals_s.append(abs(stamp_s - self.stamp_s))
        self.heard_at_s, self.stamp_s = signal_s, stamp_s


class Intake:
    """Sounds can be placed among the last `capacity` samples. Each needs `needed` from its onset on."""

    def __init__(
        self, layout: Layout, montage: Montage, settings: EngineSettings, capacity: int, needed: int
    ) -> None:
        sample_rate = layout.sample_rate
        self._rate, self._trigger_column = sample_rate, montage.trigger_column
        self._breaks, self._are_gaps_marked = BreakFinder(sample_rate), layout.are_gaps_marked
        self._triggers = TriggerDecoder(sample_rate, settings)
        self._earlier_s = np.empty(0)  # the last stamps, among which a trigger's onset may still be found
        self._gate = MarkerGate()
        self.rivals = RivalWatch()
        self._guard = RewindGuard(sample_rate, needed, settings.stream.late_marker_s)
        self._count, self._needed = 0, needed
        self.delays = Delays(layout, settings.stream)
        self.timeline = Timeline(sample_rate, capacity)
        self.sounds = SoundQueue(settings.conditions, settings.comparisons)
        self.underruns = Underruns(settings.analysis.epoch_ms)
        self.marker_listeners: list[Callable[[Marker, str | None], None]] = []  # told its condition too
        self.has_ended = False
        self.beat = SoundBeat()
        self._refused_at_s = self._rewound_at = -math.inf  # a marker's stamp, and a count of samples

    @property
    def silence_s(self) -> float:
        """The EEG since the last sound. Its marker may have come late, or ahead of EEG that was queued."""
        since_arrival_s = self._count / self._rate - (self.beat.heard_at_s or 0.0)
        return min(since_arrival_s, self.timeline.latest_s - self.beat.stamp_s)

    @property
    def has_just_rewound(self) -> bool:
        return self._count < self._rewound_at + LINGER_S * self._rate

    def blocks(self, chunk: Chunk) -> Iterator[Block]:
        for marker in chunk.markers:
            self._queue(self.delays.on_eeg_clock(marker))
        stamps_s = np.asarray(chunk.stamps_s, np.float64)
        if len(stamps_s):
            self._guard.receive(int(np.count_nonzero(np.isfinite(stamps_s))), stamps_s.item(-1))
        yield from self._split(self._breaks.pieces(chunk.samples, stamps_s))
        if not len(stamps_s) and self._breaks.may_rewind_to_s is None:
            yield Block()

    def last_blocks(self) -> Iterator[Block]:
        """The data end here."""
        yield from self._split(self._breaks.remainder())
        self.timeline.close_segment()
        self.has_ended = True
        yield Block(follows_break=True, is_last=True)

    def due_sounds(self) -> Iterator[tuple[Onset, int]]:
        """The sounds that the blocks so far have settled, each with the count of samples that it took."""
        while waiting := self.sounds.first():
            place = waiting.place or self.timeline.locate(waiting.time_s, self.delays.offset_samples)
            waiting.place, needed = place, 0
            if isinstance(place, Place):
                needed = min(wanted := place.index + self._needed, place.segment.stop or wanted)
                if not self.has_ended and (needed > self._count or self._is_in_doubt(waiting)):
                    return
                if self._guard.forbids(waiting, place):
                    waiting.place = Miss.CLOCK
                elif self.delays.offset_samples and not place.segment.holds(place.index):
                    waiting.place = Miss.INCOMPLETE
            elif place is None and not self.has_ended:
                return
            if sound := self.sounds.take():
                if not sound.is_trigger:
                    self.delays.note_use(Marker(sound.time_s, sound.text))
                yield sound, needed

    def warnings(self) -> Iterator[RunWarning]:
        yield from self.delays.warnings()
        yield from self._triggers.warnings(self.has_ended)
        is_over = self.timeline.latest_s > self._refused_at_s + LINGER_S
        yield from (one.ended() if is_over else one for one in self._gate.warnings())
        yield from self.rivals.warnings(self.has_ended)
        if self._count > PATIENCE_S * self._rate and (mismatch := self.sounds.mismatch()):
            yield mismatch
        yield from self._breaks.warnings(self._are_gaps_marked)
        yield from self.underruns.warnings()
        yield from self.sounds.warnings(self.timeline.first_s, self.timeline.latest_s, self.has_ended)

    def _is_in_doubt(self, sound: Onset) -> bool:
        """Whether the EEG may yet show that this marker is from after a jump back."""
        to_s = self._breaks.may_rewind_to_s
        is_held = to_s is not None and could_follow_jump(sound, to_s, to_s + 2 * HOLD_S)
        return is_held or self._count < sound.waits_until

    def _reject_overlaps(self, pieces: list[Piece]) -> None:
        """At once, or the EEG ahead of a jump back would settle markers from after it."""
        reach_s = FAR_S
        for _, stamps_s, jump_s in pieces:
            if jump_s is not None and jump_s < 0:
                from_s = stamps_s[0] - jump_s
                first_s, last_s = (
                    max(stamps_s[0], from_s - reach_s),
                    min(from_s, pieces[-1].stamps_s[-1] + HOLD_S),
                )
                self.sounds.reject(partial(could_follow_jump, first_s=first_s, last_s=last_s))
            reach_s += len(stamps_s) / self._rate

    def _split(self, pieces: list[Piece]) -> Iterator[Block]:
        self._reject_overlaps(pieces)
        size = round(BLOCK_S * self._rate)
        for samples, stamps_s, jump_s in pieces:
            if jump_s is not None:
                self.timeline.close_segment()
                if stamps_s[0] < self.timeline.latest_s:
                    self.sounds.rewind(self.timeline.latest_s, stamps_s[0])
                    self._guard.rewind(self._count)
                    self._rewound_at = self._count
            for start in range(0, len(samples), size):
                rows = slice(start, start + size)
                segment = self._place(samples[rows], stamps_s[rows])
                yield Block(samples[rows], segment, follows_break=jump_s is not None and start == 0)

    def _place(self, samples: Samples, stamps_s: Wave) -> Segment:
        segment = self.timeline.extend(stamps_s)
        if self._trigger_column is not None:
            known_s = np.concatenate((stamps_s, self._earlier_s))  # so a negative index counts back
            self._earlier_s = np.concatenate((self._earlier_s, stamps_s))[-self._triggers.lag :]
            for index, code in self._triggers.onsets(samples[:, self._trigger_column]):
                place = Place(self._count + index + round(self.delays.offset_samples), segment)
                self._queue(Marker(float(known_s[index]), str(code)), place)
        self._count += len(samples)
        return segment

    def _queue(self, marker: Marker, place: Place | None = None) -> None:
        if not self._gate.admits(marker):
            self._refused_at_s = marker.time_s
            return
        if marker.text == UNDERRUN:
            self.underruns.report(marker.time_s)
        else:
            sound = self.sounds.queue_marker(marker, place)
            if sound and not sound.is_trigger:
                self._guard.watch(sound)
            if sound:
                self.beat.hear(sound.time_s, self._count / self._rate)
            condition = sound.condition if sound else None
            self.rivals.hear(marker, condition)
            for listener in self.marker_listeners:
                listener(marker, condition)
