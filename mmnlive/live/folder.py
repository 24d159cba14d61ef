"""A run's own folder: a new one or one to be continued, and what the run leaves in it."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.config import Config, load_config
from mmnlive.discrimination.stored import is_test
from mmnlive.live.journal import Journal
from mmnlive.live.paradigm import PLAY_ON
from mmnlive.live.supervisor import Console
from mmnlive.paths import output_folder, save_result
from mmnlive.training.terms import LOG_ACTION
from realtime.lsl.discovery import PRIVATE_PREFIX
from realtime.recording import is_stored_run, read_run
from realtime.signals import Json, Recording
from stimulus.sequence import Sequence


@dataclass(frozen=True)
class Past:
    """A run so far. `recording` is None if it ended before its first sample."""

    config: Config
    log: list[Json]
    recording: Recording | None
    participant: Json | None = None

    def last(self, action: str) -> Json:
        return next((entry for entry in reversed(self.log) if entry["action"] == action), {})

    def events_played(self, sequence: Sequence) -> int:
        """How far the recorded markers get through `sequence`. Any other markers are passed over."""
        codes, played = [str(event.code) for event in sequence.events], 0
        repeats = bool(self.last(PLAY_ON))
        for chunk in self.recording.chunks() if self.recording else ():
            for marker in chunk.markers:
                played += (repeats or played < len(codes)) and codes[played % len(codes)] == marker.text
        return played


def read_past(folder: Path) -> Past:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give --resume the run's folder.")
    run = read_run(folder)
    if any(entry["action"] == LOG_ACTION for entry in run.log):
        raise InputError(
            f"{folder} holds a training, which cannot be resumed. Run mmnlive train again with the same "
            "--participant: it starts from the saved progress."
        )
    if is_test(run):
        raise InputError(
            f"{folder} holds a behavioural test, which cannot be resumed. mmnlive analyze fits its answers."
        )
    eeg = [stream for stream in run.streams if stream.is_eeg]
    if any(stream.source_id.startswith(PRIVATE_PREFIX) for stream in eeg):
        raise InputError(f"{folder} holds a demo or a replay, which cannot be resumed. Run it again.")
    return Past(
        load_config(run.config), run.log, run.recording if eeg else None, run.header.get("participant")
    )


def new_folder(out: Path | None) -> Path:
    """Two runs in one folder would be read as one person's."""
    folder = output_folder(out)
    if out is None:
        names = (folder.with_name(f"{folder.name}-{number}") for number in count(2))
        return next(one for one in names if not one.exists()) if folder.exists() else folder
    if is_stored_run(folder):
        raise InputError(
            f"{folder} holds a recording already. Give --out a new folder or, if mmnlive monitor made it, "
            f"continue it with mmnlive monitor --resume {folder}"
        )
    return folder


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make `folder` and keep other monitors out of it. If it was new and stays empty, it is removed."""
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Give --out another folder.") from error
    lock = _lock(folder)
    try:
        yield
    finally:
        if lock is not None:
            os.close(lock)
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _lock(folder: Path) -> int | None:
    """A descriptor that holds the lock until it or the process ends. Some network drives have no locks."""
    handle = None
    try:
        if sys.platform == "win32":  # which locks only files, but deletes this one when it is closed
            import msvcrt

            handle = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT | os.O_TEMPORARY)
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        if handle is not None:
            os.close(handle)
            raise InputError(f"Another monitor is recording in {folder}. End it first.") from None
    except OSError:
        pass
    return handle


def rescued(journal: Journal, console: Console) -> Path:
    """The folder for the result: the run's own or, if that did not take all the EEG, one that has."""
    if not journal.lacks_end:
        return journal.folder
    try:
        folder = _other_folder()
        console.say(f"{journal.folder} did not take all the EEG. {journal.rescue(folder)}")
    except OSError as error:
        console.say(f"The EEG that waited in memory could not be saved elsewhere either: {error.strerror}.")
        return journal.folder
    return folder


def _other_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix="mmnlive-"))


def conclude(result: Json, folder: Path, console: Console) -> Iterator[Path]:
    """Leave the result and the report beside the recording. Gives each file as it is saved."""
    try:
        path = save_result(result, folder)
    except InputError as error:
        console.say(str(error))
        path = save_result(result, _other_folder())
    console.say(f"Saved {path}")
    yield path
    # Only now, so that neither the page nor the saving waits for its libraries.
    from mmnlive.export.report import write_report

    console.summarise(result)
    if result["sample_rate"] or result.get("discrimination"):
        try:
            for report in write_report(result, path.parent):
                console.say(f"Saved {report}")
                yield report
        except InputError as error:
            console.say(str(error))
