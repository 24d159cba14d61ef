"""How precise a pilot's training days were: from progress folders, a study's folder, or training runs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ValidationError

from dashboard.learning.overview import entries_by_feature, training_runs
from mmnbase.problems import InputError
from mmnlive.progress import is_summary, read_history
from mmnlive.training.terms import Terms
from realtime.files.results import is_json, read_result, results_in
from realtime.recording import is_stored_run, read_run
from realtime.signals import Json
from realtime.training.definition import CURRENT
from realtime.training.trend import DAY_TO_DAY, TrainingDays, TrendLine


class PilotDays(NamedTuple):
    """`error` and `scatter` are of a day's log threshold: by its interval, and about the person's line."""

    feature: str
    people: int
    days: int
    days_with_threshold: int
    error: float
    scatter: float

    @property
    def variance(self) -> float:
        """Of a day, with the days that give no threshold spread over all."""
        return self.scatter**2 * self.days / self.days_with_threshold


class _Rehearsal(BaseModel):
    """What `train --simulate` saves."""

    listener_thresholds: Json
    features: Json


def _is_training_run(path: Path) -> bool:
    return is_stored_run(path) and Terms.logged_in(read_run(path).log) is not None


def holds_progress(path: Path) -> bool:
    return path.is_dir() and not is_stored_run(path) and any(_histories(path, []))


def read_pilot_days(pilots: Sequence[Path]) -> tuple[PilotDays, list[str]]:
    """Those of the least precise feature, and warnings."""
    warnings: list[str] = []
    fullest: dict[str, Json] = {}  # a person's later run holds their earlier ones
    for path in pilots:
        for person, training in _trainings(path, warnings):
            fullest[person] = max(
                training, fullest.get(person, training), key=lambda one: len(one["history"])
            )
    courses: dict[str, list[TrainingDays]] = {}
    for training in fullest.values():
        for name, entries in entries_by_feature("training", training).items():
            courses.setdefault(name, []).append(TrainingDays.of(training_runs(entries)))
    found = [_pooled(name, each) for name, each in courses.items() if any(one.days for one in each)]
    if not found:
        raise InputError(
            "No day of this pilot has a threshold, so its precision is unknown. Give a pilot with longer "
            "runs, or plan for a typical listener with --training alone."
        )
    if unplaced := sorted(courses.keys() - {one.feature for one in found}):
        warnings.append(f"The pilot has no threshold for {', '.join(unplaced)}, so the plan leaves that out.")
    for name, each in courses.items():
        if 2 * sum(one.days_at_end for one in each) > sum(len(one.days) for one in each):
            warnings.append(
                f"The pilot's thresholds for {name} may lie beyond the levels that can be played, where no "
                "change shows, however many days or people there are."
            )
    if any(one.days and one.definition != CURRENT for each in courses.values() for one in each):
        warnings.append("The pilot has thresholds of an earlier definition. New days may be less precise.")
    return max(found, key=lambda one: one.variance), warnings


def _trainings(path: Path, warnings: list[str]) -> Iterator[tuple[str, Json]]:
    """Each person's last training, shaped as a result has it."""
    if not path.exists():
        raise InputError(f"There is no folder or file {path}. Check the path.")
    if holds_progress(path):
        for folder, history in _histories(path, warnings):
            features: Json = {name: {} for one in history for name in one["summary"].get("features", {})}
            yield str(folder.resolve()), {"features": features, "history": history}
    elif (training := _saved_training(path)) and is_summary(training):
        yield training.get("participant") or str(path.resolve()), {"history": []} | training
    else:
        raise InputError(
            f"{path} holds no training. Give a training's run, a --progress folder or a study's folder, "
            "or plan for a typical listener with --training alone."
        )


def _histories(folder: Path, warnings: list[str]) -> Iterator[tuple[Path, list[Json]]]:
    """In one person's progress folder, in the folder above it, or in a study's."""
    for one in (folder, *sorted(folder.glob("*/")), *sorted(folder.glob("progress/*/"))):
        if not is_stored_run(one):
            history, passed_over = read_history(one)
            if trainings := [entry for entry in history if entry["kind"] == "training"]:
                warnings += [warning.text for warning in passed_over]
                yield one, trainings


def _saved_training(path: Path) -> Json | None:
    saved = results_in(path) if path.is_dir() else [path] * is_json(path)
    if saved:
        with suppress(ValidationError):
            return _Rehearsal.model_validate_json(saved[-1].read_bytes()).model_dump()
        return read_result(saved[-1]).training
    if not _is_training_run(path):
        return None
    from mmnlive.api import analyze

    return analyze(path).training


def _pooled(feature: str, courses: list[TrainingDays]) -> PilotDays:
    errors = np.array([day.error for course in courses for day in course.days])
    lines = [TrendLine.through(course.days) for course in courses if len(course.days) > 1]
    scatters, degrees = [line.scatter for line in lines] or [1], [line.degrees for line in lines] or [1]
    # Days count by their weights, as they do in the fit.
    expected = 1 / np.mean(1 / (errors**2 + DAY_TO_DAY**2))
    error = np.sqrt(expected - DAY_TO_DAY**2)
    scatter = np.sqrt(np.average(scatters, weights=degrees) * expected)
    n_days = len(errors) + sum(course.days_without_threshold for course in courses)
    return PilotDays(feature, len(courses), n_days, len(errors), float(error), float(scatter))
