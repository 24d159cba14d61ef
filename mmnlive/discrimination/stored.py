"""The test in a recording."""

from typing import Any

from pydantic import ValidationError

from mmnbase.problems import InputError, RunWarning
from mmnlive.config import load_config, without_verdicts
from mmnlive.discrimination.summary import ANSWER, BEGINNING, NOT_AN_MMN, summarise
from realtime.files.recording import as_runs
from realtime.readout import empty_result
from realtime.recording import StoredRun, is_stored_run, read_run
from realtime.result import Result
from realtime.signals import Json
from stimulus.discrimination import Discrimination

ONE_TEST_AT_A_TIME = "The answers of a behavioural test are fitted one run at a time. Give each run alone."


def is_test(run: StoredRun) -> bool:
    return any(entry["action"] == BEGINNING for entry in run.log)


def stored_test(run: StoredRun) -> Json:
    """The result's "discrimination" under that key, or nothing if the run was no test."""
    beginning = next((entry for entry in run.log if entry["action"] == BEGINNING), None)
    if beginning is None:
        return {}
    answers = (entry for entry in run.log if entry["action"] == ANSWER)
    try:
        summary = summarise(Discrimination.model_validate(beginning["settings"]), answers)
        whose = {key: beginning[key] for key in ("participant", "run_id")}
    except (KeyError, ValidationError) as error:
        raise InputError(f"The test in {run.path} is in an unknown form. Update mmnlive.") from error
    return {"discrimination": summary | run.origin | whose | {"history": []}}


def stored_warnings(run: StoredRun) -> list[RunWarning]:
    """In older tests, one of them went on to speak of a verdict."""
    opening = NOT_AN_MMN.text.removesuffix(".")
    return [NOT_AN_MMN if one.text.startswith(opening) else one for one in run.warnings]


def result_without_eeg(source: Any) -> Result | None:
    """The whole result, if `source` is one run of a test that has answers alone."""
    paths = as_runs(source)
    runs = (read_run(path) for path in paths if is_stored_run(path))
    run = next((one for one in runs if is_test(one) and not any(each.is_eeg for each in one.streams)), None)
    if run is None:
        return None
    if len(paths) > 1:
        raise InputError(f"{run.path} holds answers and no EEG. {ONE_TEST_AT_A_TIME}")
    test = stored_test(run)
    return (
        empty_result(without_verdicts(load_config(run.config)))
        .with_warnings(stored_warnings(run))
        .with_notes(run.notes)
        .model_copy(update=test)
    )
