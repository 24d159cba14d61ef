"""The errors that a number of trials will leave, from a pilot recording or from a noise level alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mmnbase.problems import InputError, RunWarning
from mmnlive.config import Config
from mmnlive.planning.timetable import Played
from mmnlive.source import Source
from realtime.denoising.denoiser import Denoiser
from realtime.denoising.model import Prior
from realtime.denoising.pairs import Readings, TrialPairs
from realtime.epochs.pipeline import Pipeline
from realtime.epochs.trial import Trial
from realtime.measures.averages import FLAT_UV
from realtime.measures.tally import ENOUGH_TRIALS
from realtime.settings import STANDARD, EngineSettings
from realtime.signals import Chunk, Marker, Recording, Wave

# Without a pilot: the medians of half A of the cleaned people. `python -m benchmarks.planning` prints them.
TYPICAL_WORTH = 2.2
TYPICAL_WAVE_NOISE = 1.3  # a single time point's noise, against the mean amplitude's

FEWEST_PILOT_TRIALS = 60
FILTERS_AT = np.array([20.0, 40, 80, 160, 640, 5000])  # deviants; between them the noise is interpolated
STAND_IN, STAND_IN_S = "mmnlive/pilot", 0.5  # the marker and the interval of sounds that were not played


@dataclass(frozen=True)
class NoiseLevels:
    """Standard deviations of single trials. The plain ones are infinite if nearly all are rejected."""

    standards_each: float
    plain_uv: float  # of the mean amplitude
    wave_uv: float  # of a time point in the window
    kept: float  # the share that the plain average keeps
    denoised_uv: Wave  # of the mean amplitude, by the filter at each of FILTERS_AT

    def plain_error_uv(self, deviants: Wave) -> Wave:
        return self.plain_uv * self._left(deviants) / math.sqrt(self.kept or 1)

    def wave_error_uv(self, deviants: Wave) -> Wave:
        return self.wave_uv * self._left(deviants) / math.sqrt(self.kept or 1)

    def denoised_error_uv(self, deviants: Wave) -> Wave:
        trial_uv = np.interp(np.log(deviants), np.log(FILTERS_AT), self.denoised_uv)
        return np.asarray(trial_uv * self._left(deviants))

    def _left(self, deviants: Wave) -> Wave:
        return np.sqrt((1 + 1 / self.standards_each) / deviants)


def typical_levels(noise_uv: float, standards_each: float) -> NoiseLevels:
    denoised_uv = np.full(len(FILTERS_AT), noise_uv / math.sqrt(TYPICAL_WORTH))
    return NoiseLevels(standards_each, noise_uv, TYPICAL_WAVE_NOISE * noise_uv, 1.0, denoised_uv)


class Pilot:
    """A recording that has been through the pipeline, for its noise and its pace."""

    def __init__(self, recording: Recording, settings: EngineSettings) -> None:
        self.pipeline = pipeline = Pipeline(recording.layout, settings)
        self._denoiser = Denoiser(pipeline, settings, Prior())
        self._trials = TrialPairs(self._denoiser, pipeline)
        self.sounds: list[Played] = []
        pipeline.listeners += [self._denoiser, self._trials, self]
        pipeline.followers.append(self._denoiser)
        for chunk in recording.chunks():
            pipeline.push(chunk)
        pipeline.finish()

    @property
    def trials(self) -> int:
        return len(self._trials.conditions)

    @property
    def channel(self) -> str:
        return self.pipeline.montage.labels[self.pipeline.montage.analysis]

    def hear(self, trial: Trial) -> None:
        self.sounds.append(Played(trial.onset.steady_s, trial.condition, trial.is_skipped))

    def levels(self, standards_each: float) -> NoiseLevels:
        denoised_uv = np.array([self._denoised_uv(count, count * standards_each) for count in FILTERS_AT])
        if not FLAT_UV < denoised_uv[0] < math.inf:
            raise InputError(
                f"{self.channel} is flat or missing in the pilot, so it shows no noise to plan by. Set "
                "analysis.channel or analysis.reference, or give another pilot."
            )
        plain = self._trials.plain()
        plain_uv, kept = self._spread_uv(plain), float(plain.weights.mean())
        plain_uv *= math.sqrt(kept or 1)  # of a trial that is kept
        wave_uv = math.sqrt((plain_uv[1:] ** 2).mean())
        return NoiseLevels(standards_each, float(plain_uv[0]), wave_uv, kept, denoised_uv)

    def warnings(self) -> Iterator[RunWarning]:
        about_labels = ("no_standard", "no_deviant")  # noise needs none
        yield from (one for one in self.pipeline.warnings() if one.code not in about_labels)
        yield from self._denoiser.warnings()

    def _denoised_uv(self, deviants: float, standards: float) -> float:
        """The noise in one trial that would give their error, the filter's bias included."""
        if not (readings := self._trials.denoised(deviants, standards)):
            return 0.0
        return math.sqrt(
            self._spread_uv(readings)[0] ** 2 + readings.bias_uv2 / (1 / deviants + 1 / standards)
        )

    def _spread_uv(self, readings: Readings) -> Wave:
        """Each reading's error in a weighted mean, times the root of the trials that were played for it."""
        weights, values_uv, _ = readings
        conditions, residuals_uv = np.array(self._trials.conditions), values_uv.copy()
        count, names = np.count_nonzero(weights), set(conditions[weights > 0])
        if count - len(names) < ENOUGH_TRIALS:
            return np.full(values_uv.shape[1], math.inf)
        for its in (conditions == name for name in names):
            residuals_uv[its] -= np.average(values_uv[its], axis=0, weights=weights[its])
        squares_uv2 = weights**2 @ residuals_uv**2 * count / (count - len(names))
        return np.asarray(np.sqrt(squares_uv2 * len(weights)) / weights.sum())


def read_pilot(opened: Source) -> tuple[Pilot, bool]:
    """The pilot, and whether its own markers cut its trials."""
    recording, settings = opened.recording, opened.settings
    if (pilot := Pilot(recording, settings)).trials >= FEWEST_PILOT_TRIALS:
        return pilot, True
    return pilot_without_sounds(recording, settings), False


def pilot_without_sounds(recording: Recording, settings: Config) -> Pilot:
    """Its epochs are cut at a steady pace, whatever its markers."""
    conditions = {STANDARD: [STAND_IN], "none": [STAND_IN + "/"]}
    stand_ins = settings.model_copy(update={"conditions": conditions, "comparisons": {}})
    stand_ins = stand_ins.changed(analysis={"skip_standards": 0, "rhythm_levels": []})
    pilot = Pilot(replace(recording, chunks=lambda: _with_stand_ins(recording)), stand_ins)
    if pilot.trials < FEWEST_PILOT_TRIALS:
        raise InputError(
            f"{recording.layout.name} lasts {recording.duration_s:.0f} s and gives {pilot.trials} whole "
            f"epochs, and a plan needs {FEWEST_PILOT_TRIALS}. Record two minutes, or give --noise-uv."
        )
    return pilot


def _with_stand_ins(recording: Recording) -> Iterator[Chunk]:
    step, rows = max(1, round(STAND_IN_S * recording.layout.sample_rate)), 0
    for samples, stamps_s, _ in recording.chunks():
        markers = tuple(Marker(float(time_s), STAND_IN) for time_s in stamps_s[-rows % step :: step])
        yield Chunk(samples, stamps_s, markers)
        rows += len(stamps_s)
