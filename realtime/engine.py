"""The one engine behind live, replayed and offline analysis: chunks in, results out."""

import numpy as np

from mmnbase.problems import RunWarning
from realtime.denoising.denoiser import Denoiser
from realtime.denoising.model import Prior
from realtime.epochs.pipeline import Pipeline
from realtime.intake.montage import find_channel
from realtime.measures.averages import Average
from realtime.measures.halves import Halves
from realtime.measures.handover import EveryChannel
from realtime.measures.rhythms import RhythmWatch
from realtime.measures.spectra import Tuning
from realtime.measures.store import Kept, TrialStore
from realtime.measures.tally import Tally
from realtime.measures.views import Quality, Trace
from realtime.readout import conditions_of, empty_result, stopping_of
from realtime.result import BlinkCorrection, Electrode, Result, Rhythms
from realtime.settings import AnalysisSettings, EngineSettings
from realtime.signals import Channel, Chunk, Json, Layout, Marker
from realtime.stopping.bystander import Bystander
from realtime.stopping.detector import Detector, Finding
from realtime.stopping.goals import Measures
from realtime.stopping.progress import Progress


class Engine:
    """A pipeline and those who listen to it. It has no thread, clock, socket or file."""

    def __init__(self, layout: Layout, settings: EngineSettings, tuning: Tuning | None = None) -> None:
        self.pipeline = pipeline = Pipeline(layout, settings)
        montage, grid, rate = pipeline.montage, pipeline.grid, layout.sample_rate
        self._settings = settings
        self._tally = Tally(settings, montage, grid)
        self._store = TrialStore(settings, montage, grid)
        self._halves = Halves(settings, grid, montage.analysis)
        detector = Detector if settings.stopping.enabled and not settings.why_no_verdict else Bystander
        self._detector: Detector | Bystander = detector(pipeline, settings, tuning or Tuning())
        self._rhythms = RhythmWatch(pipeline.signal, montage, settings.analysis, rate)
        self.denoiser = Denoiser(pipeline, settings, Prior())
        measures, trouble = Measures(self._tally, self.denoiser), pipeline.screen.trouble
        self._progress = Progress(settings, measures, self._detector.findings, lambda: bool(trouble.standing))
        pipeline.listeners += [
            self._tally,
            self._store,
            self._halves,
            self.denoiser,
            self._detector,
            self._rhythms,
            self._progress,
        ]
        pipeline.followers += [self.denoiser, self._detector, self._rhythms, self._progress]
        self._trace = Trace(pipeline)
        self._quality = Quality(pipeline.signal, montage.labels, settings.analysis, rate)
        self._blank = _blank_result(pipeline, settings)

    @property
    def layout(self) -> Layout:
        return self.pipeline.layout

    @property
    def sounds(self) -> int:
        """Settled so far."""
        return self.pipeline.sounds

    @property
    def duration_s(self) -> float:
        return self.pipeline.signal.filtered.stop / self.layout.sample_rate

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

    @property
    def goal_met(self) -> bool:
        """Whether no deviant is done only by the limit. Once true, it stays true."""
        return self._progress.goal_met

    @property
    def has_rivals(self) -> bool:
        """Whether two marker streams supply one condition at different moments."""
        intake = self.pipeline.intake
        return any(intake.rivals.warnings(intake.has_ended))

    def push(self, chunk: Chunk) -> int:
        """Take in samples, markers or both. Returns how many sounds that settled."""
        before = self.sounds
        self.pipeline.push(chunk)
        return self.sounds - before

    def finish(self) -> None:
        self.pipeline.finish()

    def result(self, channel: str | None = None) -> Result:
        """The analysis so far, in the analysis channel or in `channel`."""
        pipeline, montage = self.pipeline, self.pipeline.montage
        shown = montage.analysis if channel is None else self._index_of(channel)
        blinks = pipeline.screen.blink_correction()
        estimates = self.denoiser.estimates() if shown == montage.analysis else {}
        halves_uv = self._halves.amplitudes_uv() if shown == montage.analysis else {}
        so_far = {
            "channel": montage.labels[shown],
            "set_aside": pipeline.screen.set_aside,
            "interpolated": pipeline.screen.interpolated,
            "unit_correction": pipeline.signal.unit.correction,
            "blink_correction": blinks and BlinkCorrection(**blinks),
            "declared_delay_ms": pipeline.intake.delays.applied_ms,
            "duration_s": self.duration_s,
            "sounds": self.sounds,
            "markers_seen": dict(pipeline.intake.sounds.seen),
            "rhythms": Rhythms(**self._rhythms.summary(whole=pipeline.intake.has_ended)),
            "stopping": stopping_of(self._progress),
            "conditions": conditions_of(self._tally, self._progress, estimates, halves_uv, shown),
        }
        every_channel = EveryChannel({name: average.snapshot() for name, average in self.averages.items()})
        return (
            self._blank.model_copy(update=so_far)
            .with_every_channel(every_channel)
            .with_warnings(self.warnings())
        )

    def kept(self, deviant: str) -> Kept | None:
        """Its single trials so far, if it and its standard have any."""
        return self._store.kept(deviant, self.averages[self._settings.standard_of(deviant)].waves.mean)

    def warnings(self) -> list[RunWarning]:
        return [
            *(RunWarning("design", caution, subject=caution) for caution in self._settings.analysis.cautions),
            *self.pipeline.warnings(),
            *self._tally.warnings(),
            *self.denoiser.warnings(),
            *self._detector.warnings(),
            *self._progress.warnings(self.pipeline.intake.has_ended),
        ]

    def unmatched_markers(self) -> RunWarning | None:
        return self.pipeline.intake.sounds.mismatch()

    def trace(self, since: int | None, channel: str | None = None) -> Json:
        """The last seconds of a few channels from all over the cap, or of `channel` alone."""
        return self._trace.since(since, None if channel is None else self._index_of(channel))

    def rhythms(self) -> Json:
        """With the electrodes, regions and levels, which the result has only once it is finished."""
        return self._rhythms.summary(whole=True)

    def quality(self) -> list[Json]:
        return self._quality.electrodes()

    def _index_of(self, channel: str) -> int:
        return find_channel(channel, self.pipeline.montage.labels, self.layout.name, "Choose one of those.")


def _blank_result(pipeline: Pipeline, settings: EngineSettings) -> Result:
    """With what the stream alone decides."""
    layout, montage = pipeline.layout, pipeline.montage
    constants = {
        "source": layout.name,
        "simulated": layout.simulated,
        "analysis_channel": montage.labels[montage.analysis],
        "channels": [
            Electrode(label=channel.label, kind=channel.kind.value, position=position)
            for channel, position in zip(montage.channels, montage.positions, strict=True)
        ],
        "restored_reference": None if montage.restored is None else montage.labels[montage.restored],
        "sample_rate": float(layout.sample_rate),
        "times_ms": pipeline.grid.times_ms.tolist(),
        "lookahead_ms": 1000 * pipeline.signal.wait / layout.sample_rate,
    }
    return empty_result(settings).model_copy(update=constants)


def compile_kernels() -> None:
    """Run a moment of noise through an engine, so that numba is ready before the first real sample."""
    layout = Layout("noise", 128, (Channel("FCz"), Channel("Cz")))
    engine = Engine(layout, EngineSettings(analysis=AnalysisSettings(skip_standards=0)))
    samples_uv = np.random.default_rng(0).normal(0, 10, (512, 2))
    engine.push(Chunk(samples_uv, np.arange(512) / 128, (Marker(1, "11"), Marker(1.5, "1"))))
    engine.result()
