"""Offline analysis from Python, by the engine that runs the live monitor."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from mmnbase.problems import InputError
from mmnlive.config import ConfigSource, with_methods
from mmnlive.config.changes import ChangeSource, read_changes
from mmnlive.config.choice import SettingsChoice
from mmnlive.discrimination.stored import result_without_eeg
from mmnlive.source import Source, open_source
from realtime.denoising.check import check_deviant
from realtime.denoising.pairs import TrialPairs
from realtime.engine import Engine
from realtime.measures.store import slow_outcomes
from realtime.methods import MethodKind, chosen
from realtime.readout import deviant_insight, with_slow
from realtime.result import DenoisingCheck, Result
from realtime.settings import EngineSettings
from realtime.training import Trainer


def analyze(
    source: Any,
    config: ConfigSource | SettingsChoice = None,
    *,
    changes: ChangeSource = (),
    methods: Iterable[str] = (),
    check_denoising: bool = False,
    on_progress: Callable[[float], None] | None = None,
) -> Result:
    """Analyse a recording at full speed. Raises `InputError` for a mistake in either argument.

    `source` is a path, an MNE `Raw` with annotations or a stim channel, or a list of them (runs of one
    person). `config` is the path of a TOML file or a dict of its shape; without it, a run that mmnlive
    recorded is analysed with its own settings. `changes`, such as `{"analysis.reject_uv": 100}`, sets those
    keys and keeps the others. `methods` are computed beside those that the settings
    name. `check_denoising` adds `denoising_check`, which tests the denoised estimate on these very trials.
    `on_progress` is called with the fraction done, from 0 to 1.
    """
    choice = config if isinstance(config, SettingsChoice) else SettingsChoice(config)
    choice = replace(choice, changes=choice.changes | read_changes(changes))
    try:
        opened = open_source(source, choice)
    except InputError:
        if answers_alone := result_without_eeg(source):
            return answers_alone
        raise
    named = [methods] if isinstance(methods, str) else methods
    opened = replace(opened, settings=with_methods(opened.settings, named))
    engine = Engine(opened.recording.layout, opened.settings)
    if not check_denoising:
        return run_through(engine, opened, on_progress)
    engine.pipeline.listeners.append(trials := TrialPairs(engine.denoiser, engine.pipeline))
    result = run_through(engine, opened, on_progress)
    with threadpool_limits(1):
        checks = {name: DenoisingCheck(**check_deviant(trials, name)) for name in opened.settings.deviants}
    return result.model_copy(update={"denoising_check": checks})


def run_through(engine: Engine, opened: Source, on_progress: Callable[[float], None] | None = None) -> Result:
    """Give a new engine the whole recording, and return its result."""
    recording, settings, terms = opened.recording, opened.settings, opened.training
    if (question := engine.pipeline.montage.question) and not (opened.test or terms):
        raise InputError(question.text)
    row_count, rows_done = round(recording.duration_s * recording.layout.sample_rate), 0
    takers: list[Engine | Trainer] = [engine]
    if terms and terms.settings.conditions == settings.conditions:
        trainer = Trainer(recording.layout, settings, terms.settings, terms.start, engine.pipeline)
    elif terms:  # the given settings sort the sounds otherwise than the training did
        takers.append(trainer := Trainer(recording.layout, settings, terms.settings, terms.start))
    with threadpool_limits(1):  # on matrices this small, BLAS's threads only get in the way
        for chunk in recording.chunks():
            for taker in takers:
                taker.push(chunk)
            rows_done += len(chunk.stamps_s)
            if on_progress:
                on_progress(rows_done / row_count)
        for taker in takers:
            taker.finish()
        if not opened.test and (message := engine.unmatched_markers()):
            damage = [one.text for one in engine.warnings() if one.code in ("file_cut_short", "file_damaged")]
            raise InputError(" ".join([*damage, message.text]))
        result = _with_single_trials(engine, settings).model_copy(
            update=opened.test | {"participant": opened.participant, "played": opened.played}
        )
    if terms:
        result = result.model_copy(update={"training": terms.around(trainer.result() | opened.origin)})
    return result.with_warnings(opened.warnings).with_notes(opened.notes)


def _with_single_trials(engine: Engine, settings: EngineSettings) -> Result:
    """The engine's result, with the slow methods and the insights."""
    result, insights = engine.result(), {}
    for deviant in settings.deviants:
        if kept := engine.kept(deviant):
            outcomes = dict(slow_outcomes(kept, chosen(settings.analysis, MethodKind.SLOW)))
            result = with_slow(result, {deviant: outcomes}, kept.grid)
        insights[deviant] = deviant_insight(kept, result.deviants[deviant])
    return result.model_copy(update={"insights": insights})
