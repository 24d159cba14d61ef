"""The one engine behind live, replayed and offline analysis: chunks in, results out."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from realtime.analysis.averages import Average, Epoch
from realtime.analysis.blocks import BlockOpening
from realtime.analysis.continuous import Continuous
from realtime.analysis.doubts import doubts_about
from realtime.analysis.grid import Grid
from realtime.analysis.readings import Readings
from realtime.analysis.result import empty_result, standing
from realtime.analysis.screening import Screen
from realtime.analysis.store import Kept, TrialStore
from realtime.analysis.tally import Tally
from realtime.intake.breaks import BreakFinder, Piece
from realtime.intake.montage import choose_montage, find_channel
from realtime.intake.overrides import as_configured
from realtime.intake.positions import scalp_position
from realtime.intake.sounds import Sound, SoundQueue
from realtime.intake.timeline import Miss, Place, Segment, Timeline
from realtime.intake.triggers import TriggerDecoder
from realtime.intake.underruns import Underruns
from realtime.limits import MarkerGate
from realtime.rhythms.watch import RhythmWatch
from realtime.settings import STANDARD, AnalysisSettings, EngineSettings
from realtime.signals import Channel, Chunk, Json, Layout, Marker, Samples, Wave
from realtime.stopping.detector import Detector
from realtime.stopping.progress import Progress
from realtime.stopping.tuning import Tuning
from realtime.stopping.verdict import Finding
from realtime.views.quality import Quality
from realtime.views.trace import Trace
from stimulus.sequence import UNDERRUN

PATIENCE_S = 10  # of EEG without a sound, before that is worth a warning


class Engine:
    """It has no thread, clock, socket or file, and its result does not depend on the chunks' sizes."""

    def __init__(self, layout: Layout, settings: EngineSettings, tuning: Tuning | None = None) -> None:
        layout = as_configured(layout, settings)
        self._layout, self._settings = layout, settings
        self._montage = choose_montage(layout, settings)
        self._grid = Grid(layout.sample_rate, settings.analysis)
        self._continuous = Continuous(self._montage, self._grid, settings)
        self._breaks = BreakFinder(layout.sample_rate)
        self._underruns = Underruns(settings.analysis.epoch_ms)
        self._timeline = Timeline(layout.sample_rate, self._continuous.capacity)
        self._triggers = TriggerDecoder(layout.sample_rate, settings)
        self._gate = MarkerGate()
        self._queue = SoundQueue(settings.conditions)
        self._opening = BlockOpening(settings.analysis)
        self._screen = Screen(self._continuous, self._montage, settings.analysis, layout.sample_rate)
        self._tally = Tally(settings.conditions, self._montage, self._grid)
        self._store = TrialStore(settings.conditions, self._montage, self._grid)
        self._trace = Trace(self._continuous.filtered, self._montage, layout.sample_rate)
        self._rhythms = RhythmWatch(self._continuous, self._montage, settings.analysis, layout.sample_rate)
        self._detector = Detector(
            self._continuous.filtered,
            self._continuous.sections,
            self._montage,
            self._grid,
            settings,
            tuning or Tuning(),
        )
        self._progress = Progress(settings, self._tally)
        self._readings = Readings(self._tally, self._progress.error_rate)
        self._quality = Quality(self._continuous, self._montage.labels, settings.analysis, layout.sample_rate)
        self._settled = 0  # the samples that it took to settle the sounds so far
        self._is_finished = False
        self.on_sound: Callable[[Sound, Place | Miss], None] | None = None  # told of each as it is settled
        self.on_average: Callable[[str], None] | None = None  # told the condition whose average has grown

    @property
    def layout(self) -> Layout:
        return self._layout

    @property
    def averages(self) -> dict[str, Average]:
        return self._tally.averages

    @property
    def sounds(self) -> int:
        return self._progress.sounds

    @property
    def findings(self) -> dict[str, Finding]:
        return self._detector.findings

    @property
    def can_stop(self) -> bool:
        """Whether every deviant is done. Once true, it stays true."""
        return self._progress.can_stop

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
                self._trace.mark(marker, self._queue.add(marker))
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

    def result(self, channel: str | None = None) -> Json:
        """The analysis so far, in the analysis channel or in `channel`. Results share what is unchanged."""
        layout, montage = self._layout, self._montage
        shown = montage.analysis
        if channel is not None:
            shown = find_channel(channel, montage.labels, layout.name, "Choose one of those.")
        return self._constants | {
            "channel": montage.labels[shown],
            **self._screen.summary(),
            "lookahead_ms": 1000 * self._continuous.wait / layout.sample_rate,
            "duration_s": self.duration_s,
            "sounds": self.sounds,
            "markers_seen": dict(self._queue.seen),
            "warnings": self.warnings(),
            "rhythms": self._rhythms.summary(whole=self._is_finished),
            **standing(self._progress, self._readings.at(shown)),
        }

    def kept(self, deviant: str) -> Kept | None:
        """Its single trials so far, if it and the standard have any."""
        return self._store.kept(deviant, self.averages[STANDARD].waves.mean)

    def warnings(self) -> list[str]:
        montage, timeline = self._montage, self._timeline
        mismatch = self.unmatched_markers() if self.duration_s > PATIENCE_S else None
        return [
            *self._settings.analysis.cautions,
            *self._layout.warnings,
            *montage.warnings,
            *self._triggers.warnings(self._is_finished),
            *self._gate.warnings(),
            *([mismatch] if mismatch else []),
            *self._breaks.warnings(),
            *self._underruns.warnings(),
            *self._queue.doubts(timeline.first_s, timeline.latest_s, self._is_finished),
            *self._screen.warnings(),
            *doubts_about(self._tally, montage.analysis, montage.labels[montage.analysis], self._settings),
            *self._progress.warnings(self._is_finished),
        ]

    def unmatched_markers(self) -> str | None:
        return self._queue.mismatch()

    def trace(self, since: int | None) -> Json:
        return self._trace.since(since, self._timeline.latest_s)

    def rhythms(self) -> Json:
        """With the electrodes, regions and levels, which the result has only once it is finished."""
        return self._rhythms.summary(whole=True)

    def quality(self) -> list[Json]:
        return self._quality.electrodes()

    @cached_property
    def _constants(self) -> Json:
        layout, montage = self._layout, self._montage
        return empty_result(self._settings) | {
            "source": layout.name,
            "simulated": layout.simulated,
            "analysis_channel": montage.labels[montage.analysis],
            "channels": [_described(one) for one in montage.channels],
            "sample_rate": float(layout.sample_rate),
            "times_ms": self._grid.times_ms.tolist(),
        }

    def _take(self, piece: Piece) -> None:
        samples, stamps_s, jump_s = piece
        if jump_s is not None:
            self._close_segment()
            if stamps_s[0] < self._timeline.latest_s:
                self._queue.rewind(self._timeline.latest_s, stamps_s[0])
        for start in range(0, len(samples), block := self._continuous.block):
            segment = self._extend(samples[start : start + block], stamps_s[start : start + block])
            self._settle_sounds()
            self._rhythms.keep_up(segment)

    def _extend(self, samples: Samples, stamps_s: Wave) -> Segment:
        first = self._continuous.filtered.stop
        segment = self._timeline.extend(stamps_s)
        self._continuous.extend(samples)
        self._detector.keep_up()
        if self._montage.trigger_column is not None:
            for index, code in self._triggers.onsets(samples[:, self._montage.trigger_column]):
                trigger = Marker(float(stamps_s[index]), str(code))
                if self._gate.admits(trigger):
                    self._trace.mark(trigger, self._queue.add(trigger, Place(first + index, segment)))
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
                    self._continuous.prepare(place)
                return
            if sound := self._queue.take():
                self._settle(sound, place or Miss.INCOMPLETE)

    def _is_due(self, place: Place | Miss | None) -> bool:
        if not isinstance(place, Place):
            return place is not None
        return self._last_needed(place) <= self._continuous.filtered.stop

    def _last_needed(self, place: Place) -> int:
        wanted = place.index + self._grid.stop + self._continuous.wait
        return min(wanted, place.segment.stop or wanted)

    def _settle(self, sound: Sound, place: Place | Miss) -> None:
        if self.on_sound:
            self.on_sound(sound, place)
        if isinstance(place, Place):
            self._settled = max(self._settled, self._last_needed(place))
            place = self._if_whole(place)
        if self._underruns.spoil(sound.time_s):
            place = Miss.UNDERRUN
        if self._opening.skips(sound.steady_s, sound.condition):
            self._tally.averages[sound.condition].skipped += 1
        else:
            self._average(sound.condition, place)
            self._detector.hear(sound.condition, place)
        if isinstance(place, Place):
            self._rhythms.hear(sound.text, place)
        settled_s = self._settled / self._layout.sample_rate
        self._progress.hear(sound.condition, sound.steady_s, settled_s, self.findings)

    def _average(self, condition: str, place: Place | Miss) -> None:
        epoch = place if isinstance(place, Miss) else self._screen.epoch_at(condition, place)
        if isinstance(epoch, Epoch):
            self._tally.add(condition, epoch, self.on_average)
            self._store.add(condition, epoch)
        else:
            self._tally.averages[condition].rejections[epoch.value] += 1

    def _if_whole(self, place: Place) -> Place | Miss:
        start, end, segment = place.index + self._grid.first, place.index + self._grid.stop, place.segment
        if start < segment.start or end > (segment.stop or end):
            return Miss.INCOMPLETE
        return Miss.LATE if start < self._continuous.filtered.start else place


def _described(channel: Channel) -> Json:
    position = scalp_position(channel.label)
    return {"label": channel.label, "kind": channel.kind.value, "position": position and list(position)}


def compile_kernels() -> None:
    """Run a moment of noise through an engine, so that numba is ready before the first real sample."""
    layout = Layout("noise", 128, (Channel("FCz"), Channel("Cz")))
    markers = (Marker(1, "11"), Marker(1.5, "1"))
    samples_uv = np.random.default_rng(0).normal(0, 10, (512, 2))  # the detector would leave silence out
    for reference in ([], ["Cz"]):
        engine = Engine(
            layout, EngineSettings(analysis=AnalysisSettings(reference=reference, skip_standards=0))
        )
        engine.push(Chunk(samples_uv, np.arange(512) / 128, markers))
        engine.finish()
        engine.result()
