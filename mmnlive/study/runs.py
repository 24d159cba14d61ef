"""The runs in a study's folder. The disk is the only record, so a new day finds those of the last."""

import json
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from itertools import count, takewhile
from pathlib import Path

from dashboard.blinding import keeps_blind
from mmnbase.problems import InputError
from mmnlive.discrimination.summary import BEGINNING
from mmnlive.person import bids_label, run_name
from mmnlive.training.terms import LOG_ACTION
from realtime.recording import read_run
from realtime.recording.format import Role, parts_in
from realtime.recording.stored import RunFile
from realtime.result import Person
from realtime.signals import Json

PROGRESS = "progress"
_OFFERED = (".html", ".csv", ".json", ".xdf")
_SAME_LENGTH_S = 0.5


class Activity(StrEnum):
    RECORDING = "recording"
    TRAINING = "training"
    DISCRIMINATION = "discrimination"


_LOGGED_AS = {LOG_ACTION: Activity.TRAINING, BEGINNING: Activity.DISCRIMINATION}
_FOLDER_WORDS = {Activity.TRAINING: "training", Activity.DISCRIMINATION: "test"}


@dataclass(frozen=True)
class ListedRun:
    """A run that names no participant takes its folder's name."""

    folder: Path
    person: Person
    started: str | None
    duration_s: float
    state: str
    files: list[str]
    activity: Activity = Activity.RECORDING
    is_blind: bool = False

    def row(self) -> Json:
        return {
            "name": self.folder.name,
            **self.person.model_dump(include={"id", "visit", "group"}),
            "activity": self.activity,
            "started": self.started,
            "duration_s": self.duration_s,
            "state": self.state,
            "can_resume": self.state != "recording" and self.activity is Activity.RECORDING,
            "files": self.files,
        }


class RunList:
    """Any thread may read `runs`, which are in the order of their starts."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.runs: dict[str, ListedRun] = {}
        self._stamps: dict[str, list[tuple[str, int]]] = {}

    def refresh(self, busy: Path | None = None) -> None:
        """Read again each folder whose files have changed, except the one that is being recorded in."""
        found = []
        with suppress(OSError):  # a network drive may be away for a while
            for folder in [one for one in self.folder.iterdir() if one.is_dir()]:
                with suppress(OSError, InputError, ValueError):  # not a run of mmnlive
                    found.append(self.runs.get(folder.name) if folder == busy else self._read(folder))
            runs = sorted(filter(None, found), key=lambda run: (run.started or "", run.folder))
            self.runs = {run.folder.name: run for run in runs}

    def named(self, name: object) -> ListedRun:
        if not isinstance(name, str) or not (run := self.runs.get(name)):
            raise InputError(f"This study has no run named {str(name)[:80]!r}. Choose one from its list.")
        return run

    def new_folder(self, person: Person, activity: Activity = Activity.RECORDING) -> Path:
        """Names that Windows, macOS or BIDS would take for one are one. Trainings and tests are numbered."""
        name, earlier = run_name(person), 0
        for run in self.runs.values():
            other = run.person
            is_repeat = (_key(other.id), _key(other.visit), run.activity) == (
                _key(person.id),
                _key(person.visit),
                activity,
            )
            earlier += is_repeat
            if is_repeat and activity is Activity.RECORDING:
                raise InputError(
                    f"{run.folder.name} has been recorded already. Give another id or another visit, "
                    "or resume that run from the list."
                )
            if _key(other.id) == _key(person.id) and other.id != person.id:
                raise InputError(f"This study has {other.id}. Write the id that way, or give another.")
        if word := _FOLDER_WORDS.get(activity):
            names = (f"{name}-{word}-{number}" for number in count(earlier + 1))
            return self.folder / next(one for one in names if not self._occupant(one))
        if name.casefold() == PROGRESS:
            raise InputError(f"{self.folder / PROGRESS} is for the trainings' progress. Give another id.")
        if taken := self._occupant(name):
            raise InputError(f"{taken} exists already. Give another id or another visit.")
        return self.folder / name

    def _occupant(self, name: str) -> Path | None:
        try:
            namesakes = [one for one in self.folder.iterdir() if one.name.casefold() == name.casefold()]
            taken = (one for one in namesakes if one.name != name or not one.is_dir() or any(one.iterdir()))
            return next(taken, None)
        except OSError as error:
            raise InputError(f"Cannot read {self.folder}: {error.strerror}. Check its drive.") from error

    def _read(self, folder: Path) -> ListedRun | None:
        if not (parts := list(parts_in(folder).values())):
            return None
        paths = [one for one in sorted(folder.iterdir()) if one.suffix in _OFFERED and one.is_file()]
        stamps = [(one.name, one.stat().st_mtime_ns) for one in paths]
        if stamps == self._stamps.get(folder.name) and folder.name in self.runs:
            return self.runs[folder.name]
        first_part = RunFile(parts[0])
        header, task = first_part.header or {}, _task_of(first_part)
        person = Person(**header.get("participant") or {"id": task.get("participant") or folder.name})
        duration_s, is_saved = _outcome(folder, parts[-1])
        self._stamps[folder.name] = stamps
        # Even a test's result may name an arm, in its history.
        files = [one.name for one in paths if not task or keeps_blind(one.name)]
        state, activity = (
            "saved" if is_saved else "interrupted",
            _LOGGED_AS.get(task.get("action", ""), Activity.RECORDING),
        )
        return ListedRun(
            folder, person, header.get("started"), duration_s, state, files, activity, bool(task.get("blind"))
        )


def _task_of(part: RunFile) -> Json:
    """The log's entry that makes it a training or a test, if any. That comes before the first sample."""
    opening = takewhile(lambda pull: not pull.stream.is_eeg, filter(None, part.pulls()))
    entries = (entry for pull in opening if pull.stream.role is Role.LOG for entry in pull.log_entries())
    return next((entry for entry in entries if entry["action"] in _LOGGED_AS), {})


def _outcome(folder: Path, last_part: Path) -> tuple[float, bool]:
    """The run's length, and whether a result covers it. The EEG is read only in doubt."""
    analysed_s = None
    with suppress(ValueError, KeyError, TypeError):  # no result, or a damaged one
        newest = max(folder.glob("result*.json"), key=lambda one: one.stat().st_mtime)
        analysed_s = float(json.loads(newest.read_bytes())["duration_s"])
        if newest.stat().st_mtime >= last_part.stat().st_mtime:
            return analysed_s, True
    run = read_run(folder)
    is_saved = analysed_s is not None and analysed_s > run.duration_s - _SAME_LENGTH_S
    return run.duration_s, is_saved


def _key(code: str | None) -> str:
    return bids_label(code or "").lower()
