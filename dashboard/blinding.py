"""Keeps the arm of a blind training from the operator. The recording, the result and the progress have it."""

from pathlib import Path
from typing import Any

from dashboard.run import Run, ask
from mmnbase.problems import InputError
from realtime.signals import Json

_TASKS = ("training", "discrimination")
_BLIND_SUFFIXES = (".html", ".csv")  # written from a blinded result


def is_blind(result: Json) -> bool:
    """Whether this run, or one in its history, took its arm from a list."""
    tasks = [result[kind] for kind in _TASKS if result.get(kind)]
    earlier = [entry["summary"] for task in tasks for entry in task.get("history") or ()]
    return any(summary.get("blind") for summary in tasks + earlier)


def blinded(result: Json) -> Json:
    """`result` or a state, with None for every "sham" if it is blind."""
    if not is_blind(result):
        return result
    settings = result["settings"] | {"training": _without_arm(result["settings"].get("training", {}))}
    tasks = {kind: _without_arm(result[kind]) for kind in _TASKS if result.get(kind)}
    return result | tasks | {"settings": settings}


def keeps_blind(file_name: str) -> bool:
    return file_name.endswith(_BLIND_SUFFIXES)


def _without_arm(summary: Json) -> Json:
    hidden: Json = {"sham": None} if "sham" in summary else {}
    if history := summary.get("history"):
        hidden["history"] = [entry | {"summary": _without_arm(entry["summary"])} for entry in history]
    return summary | hidden


class BlindedRun:
    """A Run that gives all that `run` does, except an arm that is to stay unknown."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def __getattr__(self, name: str) -> Any:
        return getattr(self._run, name)

    def state(self, channel: str | None = None) -> Json:
        return blinded(self._run.state(channel))

    def file(self, name: str) -> Path | None:
        path: Path | None = ask(self._run, Run.file, name)
        if path and not keeps_blind(name) and is_blind(self._run.state(None)):
            raise InputError(f"{name} names the arm of a blind training. Use the report and its tables.")
        return path
