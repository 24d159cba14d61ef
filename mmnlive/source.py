"""A recording together with the settings to analyse it by."""

from dataclasses import dataclass, field
from typing import Any

from mmnbase.problems import InputError, RunWarning, Severity
from mmnlive.config import Config, ConfigSource, load_config, without_verdicts
from mmnlive.config.choice import SettingsChoice
from mmnlive.config.released import with_montage_of_its_day
from mmnlive.discrimination.stored import ONE_TEST_AT_A_TIME, is_test, stored_test, stored_warnings
from mmnlive.training.terms import Terms
from realtime.files import open_recording
from realtime.files.recording import as_runs
from realtime.recording import StoredRun, is_stored_run, read_run
from realtime.recording.stored import played_in
from realtime.result import Person
from realtime.settings import EngineSettings
from realtime.signals import Json, Recording

_ONE_TRAINING_AT_A_TIME = RunWarning(
    "several_trainings", "Thresholds are found for one training at a time. Give each run alone."
)


@dataclass(frozen=True)
class Source:
    """`warnings` are those that the recording's layout does not carry."""

    recording: Recording
    settings: Config
    notes: list[Json]
    warnings: list[RunWarning]
    test: Json = field(default_factory=dict)  # what a behavioural test adds to the result
    training: Terms | None = None
    participant: Person | None = None
    played: bool = False
    origin: Json = field(default_factory=dict)  # of a stored run


def open_source(source: Any, config: ConfigSource | SettingsChoice = None) -> Source:
    """Without `config`, runs that mmnlive recorded bring their own settings."""
    runs = as_runs(source)
    stored = [read_run(run) for run in runs if is_stored_run(run)]
    choice = config if isinstance(config, SettingsChoice) else SettingsChoice(config)
    settings, replaced = chosen_settings(stored, choice)
    if len(runs) == len(stored) == 1:  # chunk for chunk and stamp for stamp what the live engine got
        [run] = stored
        warnings = [*stored_warnings(run), *run.parts_left_out(), *replaced]
        recording = run.counted(settings.stream.markers)
        test, terms = stored_test(run), Terms.logged_in(run.log)
        person, played = _person_of([run]), played_in(run.log)
        return Source(recording, settings, run.notes, warnings, test, terms, person, played, run.origin)
    notes, start_s = [], 0.0
    for run in stored:
        notes += [note | {"elapsed_s": start_s + note["elapsed_s"]} for note in run.notes]
        start_s += run.duration_s
    has_training = any(Terms.logged_in(run.log) for run in stored)
    warnings = replaced + [_ONE_TRAINING_AT_A_TIME] * has_training
    warnings += [RunWarning("several_tests", ONE_TEST_AT_A_TIME)] * any(map(is_test, stored))
    if len(ids := sorted({one["id"] for one in _people(stored)})) > 1:
        text = (
            f"These runs are of different people ({', '.join(ids)}), but were averaged as one person's. "
            "To combine people, use mmnlive group."
        )
        warnings.append(RunWarning("several_people", text, Severity.ALARM))
    played = len(runs) == len(stored) and all(played_in(run.log) for run in stored)
    recording = open_recording(runs, settings.stream)
    return Source(recording, settings, notes, warnings, participant=_person_of(stored), played=played)


def _people(runs: list[StoredRun]) -> list[Json]:
    return [person for run in runs if (person := run.header.get("participant"))]


def _person_of(runs: list[StoredRun]) -> Person | None:
    """What they agree on. Several visits of one person have an id, but no one visit."""
    people = _people(runs)
    values = {key: {one.get(key) for one in people} for key in Person.model_fields}
    common = {key: found.pop() for key, found in values.items() if len(found) == 1}
    return Person.model_validate(common) if "id" in common else None


def chosen_settings(runs: list[StoredRun], choice: SettingsChoice) -> tuple[Config, list[RunWarning]]:
    """What `choice` comes to for these runs, and a warning if it leaves settings of theirs behind."""
    has_task = any(is_test(run) or Terms.logged_in(run.log) for run in runs)

    def fitting(settings: Config) -> Config:
        return without_verdicts(settings) if has_task else settings

    if not (runs and choice.replaces):
        each = [fitting(choice.settings(_settings_of(run))) for run in runs]
        return _agreed(runs, each or [choice.settings()]), []
    try:
        owns = [fitting(load_config(run.config)) for run in runs]
    except InputError:  # a configuration is the way out of that
        return fitting(choice.settings()), []
    designs = [(own.stimulus.paradigm, own.conditions, own.comparisons) for own in owns]
    settings = fitting(choice.settings(owns[0] if designs.count(designs[0]) == len(designs) else None))
    return settings, list(dict.fromkeys(one for own in owns for one in choice.left_behind(own, settings)))


def _agreed(runs: list[StoredRun], configs: list[Config]) -> Config:
    for run, config in zip(runs[1:], configs[1:], strict=True):
        for table in EngineSettings.model_fields:
            if getattr(config, table) != getattr(configs[0], table):
                raise InputError(
                    f"{runs[0].path} and {run.path} were recorded with different [{table}] settings. "
                    "Give --config with the ones to use."
                )
    return configs[0]


def _settings_of(run: StoredRun) -> Config:
    try:
        settings = load_config(run.config)
    except InputError as error:
        raise InputError(f"{error}\nThose settings are stored in {run.path}. Give --config.") from error
    return with_montage_of_its_day(settings, run)
