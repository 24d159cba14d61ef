"""The one engine behind live, replayed and offline analysis: chunks in, results out."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from realtime.aligner import Aligner
from realtime.epochs.blocks import BlockOpening
from realtime.epochs.trial import Epoch
from realtime.intake.montage import find_channel
from realtime.intake.sounds import Onset
from realtime.intake.timeline import Miss, Place, Segment
from realtime.measures.averages import Average
from realtime.measures.rhythms import RhythmWatch
from realtime.measures.spectra import Tuning
from realtime.measures.store import Kept, TrialStore
from realtime.measures.tally import Tally
from realtime.measures.views import Quality, Trace
from realtime.result import Readings, doubts_about, empty_result, standing
from realtime.settings import STANDARD, AnalysisSettings, EngineSettings
from realtime.signals import Channel, Chunk, Json, Layout, Marker
from realtime.stopping.detector import Detector, Finding
from realtime.stopping.progress import Progress

PATIENCE_S = 10  # of EEG without a sound, before that is worth a warning


class Engine(Aligner):
    """It has no thread, clock, socket or file, and its result does not depend on the chunks' sizes."""

    def __init__(self, layout: Layout, settings: EngineSettings, tuning: Tuning | None = None) -> None:
        super().__init__(layout, settings)
        self._settings = settings
        self._opening = BlockOpening(settings.analysis)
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
        self._settled_s = 0.0  # the signal that it took to settle the sounds so far
        self.on_sound: Callable[[Onset, Place | Miss], None] | None = None  # told of each as it is settled
        self.on_average: Callable[[str], None] | None = None  # told whose `waves` grew; the rest follows

    @property
    def averages(self) -> dict[str, Average]:
        return self._tally.averages

    @property
    def findings(self) -> dict[str, Finding]:
        return self._detector.findings

    @property
    def can_stop(self) -> bool:
        """Whether every deviant is done. Once true, it stays true."""
        return self._progress.can_stop

    def finish(self) -> int:
        settled = super().finish()
        self._detector.finish()
        self._progress.follow(self.findings, self._settled_s)
        return settled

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
        return self._trace.since(since, self._timeline.latest_s, self._screen.reference)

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
            "channels": [
                {"label": channel.label, "kind": channel.kind.value, "position": position and list(position)}
                for channel, position in zip(montage.channels, montage.positions, strict=True)
            ],
            "sample_rate": float(layout.sample_rate),
            "times_ms": self._grid.times_ms.tolist(),
        }

    def _on_marker(self, marker: Marker, condition: str | None) -> None:
        self._trace.mark(marker, condition)

    def _before_sounds(self) -> None:
        self._detector.keep_up()

    def _after_sounds(self, segment: Segment) -> None:
        self._rhythms.keep_up(segment)

    def _prepare(self, sound: Onset, place: Place) -> None:
        self._tally.fold()
        if likely := self._screen.prepare(place):
            self.averages[sound.condition].waves.expect(*likely)

    def _settle(self, sound: Onset, place: Place | Miss) -> None:
        if self.on_sound:
            self.on_sound(sound, place)
        if isinstance(place, Place):
            self._settled_s = max(self._settled_s, self._last_needed(place) / self._layout.sample_rate)
        place = self._if_usable(sound, place)
        if self._opening.skips(sound.steady_s, sound.condition):
            self._tally.averages[sound.condition].skipped += 1
        else:
            self._average(sound.condition, place)
            self._detector.hear(sound.condition, place)
        if isinstance(place, Place):
            self._rhythms.hear(sound.text, place)
        self._progress.hear(sound.condition, sound.steady_s, self._settled_s, self.findings)

    def _average(self, condition: str, place: Place | Miss) -> None:
        epoch = place if isinstance(place, Miss) else self._screen.epoch_at(condition, place)
        if isinstance(epoch, Epoch):
            self._tally.add(condition, epoch, self.on_average)
            self._store.add(condition, epoch)
        else:
            self._tally.averages[condition].rejections[epoch.value] += 1


def compile_kernels() -> None:
    """Run a moment of noise through an engine, which calls every kernel."""
    layout = Layout("noise", 128, (Channel("FCz"), Channel("Cz")))
    markers = (Marker(1, "11"), Marker(1.5, "1"))
    samples_uv = np.random.default_rng(0).normal(0, 10, (512, 2))  # the detector would leave silence out
    for reference in ([], ["Cz"]):
        engine = Engine(
            layout, EngineSettings(analysis=AnalysisSettings(reference=reference, skip_standards=0))
        )
        stamps_s = np.arange(512) / 128.001  # exact ones would need no fit
        engine.push(Chunk(samples_uv[:256], stamps_s[:256], markers))
        due = 256 + (engine.samples_until_due() or 0)
        for part in (slice(256, due - 1), slice(due - 1, None)):  # an epoch is drafted, and then finished
            engine.push(Chunk(samples_uv[part], stamps_s[part], ()))
        engine.finish()
        engine.result()
