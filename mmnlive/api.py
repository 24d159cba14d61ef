"""Offline analysis from Python, by the engine that runs the live monitor."""

import pickle
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, cast

from threadpoolctl import threadpool_limits

from mmnbase.problems import InputError
from mmnlive.config import ConfigSource, with_methods
from mmnlive.discrimination.stored import result_without_eeg
from mmnlive.source import Source, open_source
from realtime.engine import Engine
from realtime.measures.insight import deviant_insight
from realtime.measures.store import slow_outcomes
from realtime.methods import MethodKind, chosen
from realtime.result import with_slow
from realtime.settings import EngineSettings
from realtime.signals import Json


@dataclass(frozen=True, repr=False)
class Result:
    """The waves and measures of one person's recording."""

    _content: Json

    def to_dict(self) -> Json:
        """A copy of the result, in the shape of `result.json` and `GET /api/state`."""
        return cast(Json, pickle.loads(pickle.dumps(self._content)))  # far quicker than deepcopy

    def __repr__(self) -> str:
        counts = ", ".join(f"{name} {each['accepted']}" for name, each in self._content["conditions"].items())
        return f"<Result at {self._content['channel']}; epochs accepted: {counts}>"


def analyze(
    source: Any,
    config: ConfigSource = None,
    *,
    methods: Iterable[str] = (),
    on_progress: Callable[[float], None] | None = None,
) -> Result:
    """Analyse a recording at full speed. Raises `InputError` for a mistake in either argument.

    `source` is a path, an MNE `Raw` with annotations or a stim channel, or a list of them (runs of one
    person). `config` is the path of a TOML file or a dict of its shape; without it, a run that mmnlive
    recorded is analysed with its own settings. `methods` are computed beside those that the settings
    name. `on_progress` is called with the fraction done, from 0 to 1.
    """
    try:
        opened = open_source(source, config)
    except InputError:
        if answers_alone := result_without_eeg(source):
            return Result(answers_alone)
        raise
    named = [methods] if isinstance(methods, str) else methods
    opened = replace(opened, settings=with_methods(opened.settings, named))
    return Result(run_through(Engine(opened.recording.layout, opened.settings), opened, on_progress))


def run_through(engine: Engine, opened: Source, on_progress: Callable[[float], None] | None = None) -> Json:
    """Give a new engine the whole recording, and return its result."""
    recording = opened.recording
    row_count, rows_done = round(recording.duration_s * recording.layout.sample_rate), 0
    trainer = opened.training and opened.training.trainer(recording.layout, opened.settings)
    with threadpool_limits(1):  # on matrices this small, BLAS's threads only get in the way
        for chunk in recording.chunks():
            engine.push(chunk)
            if trainer:
                trainer.push(chunk)
            rows_done += len(chunk.stamps_s)
            if on_progress:
                on_progress(rows_done / row_count)
        engine.finish()
        if not opened.test and (message := engine.unmatched_markers()):
            raise InputError(message)
        result = _with_single_trials(engine, opened.settings) | opened.test
    if opened.training and trainer:
        trainer.finish()
        result["training"] = opened.training.around(trainer.result())
    warnings = list(dict.fromkeys([*result["warnings"], *opened.warnings]))
    return result | {"warnings": warnings, "notes": opened.notes}


def _with_single_trials(engine: Engine, settings: EngineSettings) -> Json:
    """The engine's result, with the slow methods and the insights."""
    result, insights = engine.result(), {}
    for deviant in settings.deviants:
        if kept := engine.kept(deviant):
            outcomes = dict(slow_outcomes(kept, chosen(settings.analysis, MethodKind.SLOW)))
            result = with_slow(result, {deviant: outcomes}, kept.grid)
        insights[deviant] = deviant_insight(kept, result["conditions"][deviant])
    return result | {"insights": insights}
