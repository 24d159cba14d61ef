"""Takes the detector's place in a run without verdicts. The sound can reach the leads there too."""

from collections import Counter
from collections.abc import Iterator

from mmnbase.problems import RunWarning
from realtime.epochs.pipeline import Pipeline
from realtime.epochs.trial import Trial
from realtime.intake.stream import Block
from realtime.measures.sensors import Sensors
from realtime.measures.spectra import Tuning
from realtime.settings import EngineSettings
from realtime.stopping.artefact import LeakWatch
from realtime.stopping.detector import CLEARED, GROUPS_PER_LOOK, PLAIN_TO_SEE, Finding


class Bystander:
    """It scores no trial, so its findings stay open. It only looks for that artefact."""

    def __init__(self, pipeline: Pipeline, settings: EngineSettings, tuning: Tuning) -> None:
        channels = Sensors(pipeline.montage, tuning.pattern_width).channels
        self._leaks = LeakWatch(pipeline.montage, pipeline.grid, channels, settings.conditions)
        self._standard_of = settings.standard_of
        self._epochs: Counter[str] = Counter()
        self._artefacts_at: dict[str, tuple[str, ...]] = dict.fromkeys(settings.deviants, ())
        threshold = 1 / settings.stopping.error_rate_each(len(settings.deviants))
        finding = Finding(threshold, is_withheld=pipeline.montage.question is not None)
        self.findings = dict.fromkeys(settings.deviants, finding)

    def follow(self, block: Block) -> None:
        pass

    def hear(self, trial: Trial) -> None:
        if trial.is_skipped or trial.recorded_uv is None:
            return
        name = trial.condition
        self._leaks.add_epoch(name, trial.recorded_uv)
        self._epochs[name] += 1
        if name in self._artefacts_at and self._epochs[name] % GROUPS_PER_LOOK == 0:
            leak = self._leaks.leak(name, self._standard_of(name))
            limit = CLEARED if self._artefacts_at[name] else PLAIN_TO_SEE
            self._artefacts_at[name] = leak.electrodes if leak.strength >= limit else ()

    def warnings(self) -> Iterator[RunWarning]:
        for name, electrodes in self._artefacts_at.items():
            if electrodes:
                yield RunWarning(
                    "sound_artefact",
                    f"The difference for {name} at {', '.join(electrodes)} seems too local or early for the "
                    "brain, so what is measured from it may be wrong. Keep an implant's coil and audio "
                    "cables away from the leads, or list those electrodes in analysis.exclude.",
                    subject=name,
                )
