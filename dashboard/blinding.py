"""Keeps the arm of a blind training from the operator. The recording, the result and the progress have it.

The levels played would tell it too, since only a real training's lie on both sides of the threshold.
"""

from collections import Counter
from pathlib import Path
from typing import Any

from dashboard.run import Run, ask
from mmnbase.problems import InputError
from realtime.signals import Json, marker_code

_TASKS = ("training", "discrimination")
_OF_LEVELS = ("track", "by_level")
_BLIND_SUFFIXES = (".html", ".csv")  # written from a blinded result


def is_blind(result: Json) -> bool:
    """Whether this run, or one in its history, took its arm from a list."""
    tasks = [result[kind] for kind in _TASKS if result.get(kind)]
    earlier = [entry["summary"] for task in tasks for entry in task.get("history") or ()]
    return any(summary.get("blind") for summary in tasks + earlier)


def blinded(result: Json) -> Json:
    """`result` or a state, with None for every "sham" and without the levels played, if it is blind."""
    if not is_blind(result):
        return result
    settings = result["settings"] | {"training": _without_arm(result["settings"].get("training", {}))}
    tasks = {kind: _without_arm(result[kind]) for kind in _TASKS if result.get(kind)}
    seen: Counter[str] = Counter()
    for text, count in result["markers_seen"].items():
        seen[marker_code(text)] += count
    return result | tasks | {"settings": settings, "markers_seen": dict(seen)}


def keeps_blind(file_name: str) -> bool:
    return file_name.endswith(_BLIND_SUFFIXES)


def _without_arm(summary: Json) -> Json:
    hidden: Json = {"sham": None} if "sham" in summary else {}
    if isinstance(features := summary.get("features"), dict):  # the settings only list their names
        hidden["features"] = {
            name: {key: one[key] for key in one if key not in _OF_LEVELS} for name, one in features.items()
        }
    if history := summary.get("history"):
        hidden["history"] = [entry | {"summary": _without_arm(entry["summary"])} for entry in history]
    return summary | hidden


def _without_levels(trace: Json, run: Json) -> Json:
    if not (run.get("briefing") or {}).get("blind"):
        return trace
    return trace | {"markers": [one | {"text": marker_code(one["text"])} for one in trace["markers"]]}


class BlindedRun:
    """A Run that gives all that `run` does, except an arm that is to stay unknown."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def __getattr__(self, name: str) -> Any:
        return getattr(self._run, name)

    def state(self, channel: str | None = None) -> Json:
        return blinded(self._run.state(channel))

    def pulse(self, since: int | None) -> Json:
        pulse = self._run.pulse(since)
        return pulse | {"trace": pulse["trace"] and _without_levels(pulse["trace"], pulse["run"])}

    def trace(self, channel: str | None) -> Json | None:
        trace: Json | None = ask(self._run, Run.trace, channel)
        return trace and _without_levels(trace, self._run.pulse(trace["next"])["run"])

    def file(self, name: str) -> Path | None:
        path: Path | None = ask(self._run, Run.file, name)
        if path and not keeps_blind(name) and is_blind(self._run.state(None)):
            raise InputError(f"{name} names the arm of a blind training. Use the report and its tables.")
        return path
