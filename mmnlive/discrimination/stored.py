"""The test in a recording."""

from typing import Any

from pydantic import ValidationError

from mmnlive.config import load_config
from mmnlive.discrimination.summary import ANSWER, BEGINNING, summarise
from realtime.analysis.result import empty_result
from realtime.recording import StoredRun, is_stored_run, read_run
from realtime.signals import Json
from stimulus.discrimination import Discrimination
from stimulus.errors import InputError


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
    return {"discrimination": summary | whose | {"history": []}}


def result_without_eeg(source: Any) -> Json | None:
    """The whole result, if `source` is one run of a test that has answers alone."""
    path = source[0] if isinstance(source, list | tuple) and len(source) == 1 else source
    if not is_stored_run(path):
        return None
    run = read_run(path)
    if any(stream.is_eeg for stream in run.streams) or not (test := stored_test(run)):
        return None
    return empty_result(load_config(run.config)) | {"warnings": run.warnings, "notes": run.notes} | test
