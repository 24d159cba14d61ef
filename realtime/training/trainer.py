"""Chunks in; levels, feedback and thresholds out."""

import math

from realtime.epochs.pipeline import Pipeline
from realtime.settings import EngineSettings
from realtime.signals import Chunk, Json, Layout, Marker, marker_code
from realtime.training.feature import FeatureTraining, Sham
from realtime.training.schedule import TrainingSettings
from realtime.training.trials import Batcher
from stimulus.levels import FEATURES, parse_level

MOST_TRACK_POINTS = 20_000  # more than the longest schedule has deviants


class Trainer:
    """Pure, like the engine. It learns the levels from the markers, so a recording gives the same result.

    `start` is the "features" of an earlier result, whose thresholds guide the first levels. Given an engine's
    `pipeline`, which must have the training's conditions, it listens to that and needs no `push` or `finish`.
    """

    def __init__(
        self,
        layout: Layout,
        engine_settings: EngineSettings,
        training_settings: TrainingSettings,
        start: dict[str, Json] | None = None,
        pipeline: Pipeline | None = None,
    ) -> None:
        names = training_settings.features
        self._names = {str(FEATURES[name].code): name for name in names}
        self._courses = {
            name: FeatureTraining(FEATURES[name], _earlier_threshold(start, name)) for name in names
        }
        self._shams = {
            name: Sham(FEATURES[name], _earlier_threshold(start, name))
            for name in names
            if training_settings.sham
        }
        self._tracks: dict[str, list[tuple[float, float]]] = {name: [] for name in names}
        self._first_s: float | None = None
        self._sign = engine_settings.analysis.sign
        if pipeline is None:
            analysis = engine_settings.analysis.model_copy(update={"correct_blinks": False})
            changes = {"conditions": training_settings.conditions, "analysis": analysis}
            pipeline = Pipeline(layout, engine_settings.model_copy(update=changes))
        self._pipeline = pipeline
        self._batcher = Batcher(pipeline, lambda name, batch: self._courses[name].learn(batch))
        pipeline.intake.marker_listeners.append(self._note)
        pipeline.listeners.append(self._batcher)
        pipeline.followers.append(self._batcher)

    def push(self, chunk: Chunk) -> None:
        self._pipeline.push(chunk)

    def finish(self) -> None:
        """The data end here: score the trials still waiting."""
        self._pipeline.finish()

    def next_level(self, feature: str) -> float:
        """Asking changes nothing."""
        return (self._shams or self._courses)[feature].level(len(self._tracks[feature]))

    def feedback(self) -> float | None:
        """The recent MMN, from 0 to 1; None until a trial has been scored."""
        courses = [sham.course for sham in self._shams.values()] or list(self._courses.values())
        values = [value for course in courses if (value := course.feedback()) is not None]
        return sum(values) / len(values) if values else None

    def result(self) -> Json:
        """In sham mode too, the thresholds come from the participant's own EEG."""
        features = {
            name: course.estimate()
            | {
                "rejected": self._batcher.rejected[name],
                "track": {
                    "time_s": [time_s for time_s, _ in self._tracks[name]],
                    "level": [level for _, level in self._tracks[name]],
                },
                "by_level": course.by_level(self._sign),
            }
            for name, course in self._courses.items()
        }
        return {"sham": bool(self._shams), "features": features}

    def _note(self, marker: Marker, _: str | None) -> None:
        name, level = self._names.get(marker_code(marker.text)), parse_level(marker.text)
        if name is None or level is None or not math.isfinite(marker.time_s):
            return
        if self._first_s is None:
            self._first_s = marker.time_s
        self._batcher.levels.append((marker.time_s, level))
        if len(self._tracks[name]) < MOST_TRACK_POINTS:
            self._tracks[name].append((round(marker.time_s - self._first_s, 3), level))
        if sham := self._shams.get(name):
            sham.hear(marker.time_s, level)


def _earlier_threshold(start: dict[str, Json] | None, name: str) -> float | None:
    entry = (start or {}).get(name)
    threshold = entry.get("threshold") if isinstance(entry, dict) else None
    return float(threshold) if isinstance(threshold, int | float) and 0 < threshold < math.inf else None
