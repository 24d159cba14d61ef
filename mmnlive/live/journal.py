"""What a run keeps: the raw streams, and the actions, notes and warnings beside them."""

import platform
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

import pylsl

from mmnbase.problems import InputError, RunWarning, Severity
from mmnlive.config import Config
from mmnlive.live.part import Action, Part
from realtime.lsl.inlet import Pull
from realtime.recording import Recorder, read_run
from realtime.recording.stored import logged_warnings, played_in
from realtime.result import Person, Result
from realtime.signals import Chunk, Json

LONGEST_NOTE = 2000
MOST_NOTES = 1000
_WORDINGS_LOGGED = 20  # per topic at once; of any more, only the last, at the end


class Journal(Part):
    """The file is made at `begin`, so that a false start leaves none. `past` is a resumed run's log."""

    def __init__(self, folder: Path, header: Json, past: Sequence[Json] = ()) -> None:
        self.folder = folder
        self.elapsed_s = 0.0  # of EEG
        self.started = _now()  # until the recording begins
        self._header = header
        self._played = played_in(past)
        self._lock = threading.RLock()
        self._recorder: Recorder | None = None
        self._early: list[tuple[str, Json]] = []
        self._notes = [
            {key: one[key] for key in ("elapsed_s", "text")} for one in past if one["action"] == "note"
        ]
        self._warnings = {
            one.topic: one for one in logged_warnings(past)
        }  # replaced whole, as other threads read it
        self._wordings: Counter[str] = Counter()

    @property
    def is_recording(self) -> bool:
        return self._recorder is not None

    @property
    def written_bytes(self) -> int:
        return int(self._recorder.status()["bytes"]) if self._recorder else 0

    def begin(self) -> None:
        self.started = _now()
        recorder = Recorder(self.folder, self._header | {"started": self.started})
        with self._lock:
            self._recorder = recorder
            for action, details in self._early:
                recorder.log(action, **details)

    def write(self, pulls: list[Pull]) -> None:
        assert self._recorder is not None
        self._recorder.write(pulls)

    def chunks(self) -> Iterator[Chunk]:
        """Those written that the disk has so far, without any of a resumed run's past."""
        assert self._recorder is not None
        run = read_run(self._recorder.status()["path"])
        return run.recording.chunks() if run.duration_s else iter(())

    def discard(self) -> None:
        """Delete the file of a false start."""
        if self._recorder:
            self._recorder.close()
            Path(self._recorder.status()["path"]).unlink(missing_ok=True)

    @property
    def lacks_end(self) -> bool:
        return bool(self._recorder and self._recorder.lacks_end)

    def rescue(self, folder: Path) -> str:
        """Save in `folder` what the disk did not take, and say where the recording is."""
        assert self._recorder is not None
        outcome = self._recorder.rescue(folder)
        self.tick()
        return outcome

    def log(self, action: str, **details: object) -> None:
        details["elapsed_s"] = details.get("elapsed_s", self.elapsed_s)
        with self._lock:
            self._played |= played_in([details | {"action": action}])
            if self._recorder:
                self._recorder.log(action, **details)
            else:
                self._early.append((action, details))

    def warn(self, warning: RunWarning) -> None:
        """Keep a warning for good, in place of any earlier one on its topic."""
        with self._lock:
            earlier = self._warnings.get(warning.topic)
            if earlier is None or (warning.text, warning.has_ended) != (earlier.text, earlier.has_ended):
                self._warnings = self._warnings | {warning.topic: warning}
                self._wordings[warning.topic] += 1
                if self._wordings[warning.topic] <= _WORDINGS_LOGGED:
                    self._log_warning(warning)

    def end_warnings(self, code: str, subject: str | None = None) -> None:
        """Mark as over those with `code`, about `subject` or anything. They stay on record."""
        for warning in self._warnings.values():
            if warning.code == code and subject in (None, warning.subject) and not warning.has_ended:
                self.warn(warning.ended())

    def kept_warnings(self) -> list[RunWarning]:
        return list(self._warnings.values())

    def actions(self) -> dict[str, Action]:
        return {"note": self._note}

    def run(self) -> Json:
        return {"recording": self._recorder and self._recorder.status(), "notes": self._notes}

    def amend(self, result: Result) -> Result:
        result = result.with_notes(self._notes).model_copy(update={"played": self._played})
        participant = self._header.get("participant")
        return result.model_copy(update={"participant": Person(**participant)}) if participant else result

    def alarms(self) -> list[RunWarning]:
        alarm = self._recorder and self._recorder.status()["alarm"]
        return [RunWarning("disk", alarm, Severity.ALARM, RunWarning.of(alarm, "").topic)] if alarm else []

    def tick(self) -> None:
        alarms = self.alarms()
        for warning in self._warnings.values():
            if warning.code == "disk" and warning.topic not in [alarm.topic for alarm in alarms]:
                self.warn(warning.ended())
        for alarm in alarms:
            self.warn(RunWarning("disk", f"There was a disk alarm: {alarm}", Severity.ALARM, alarm.subject))

    def close(self) -> None:
        with self._lock:
            for topic, count in self._wordings.items():
                if count > _WORDINGS_LOGGED:
                    self._log_warning(self._warnings[topic])
        if self._recorder:
            self._recorder.close()
        self.tick()  # the last write can fail too

    def _log_warning(self, warning: RunWarning) -> None:
        keys = ("text", "topic", "code", "severity", "has_ended")
        self.log("warning", **{key: getattr(warning, key) for key in keys})

    def _note(self, arguments: Json) -> None:
        text = arguments.get("text")
        if not isinstance(text, str) or not 0 < len(text.strip()) <= LONGEST_NOTE:
            raise InputError(f"A note is a text of 1 to {LONGEST_NOTE} characters.")
        if len(self._notes) >= MOST_NOTES:
            raise InputError(f"A run takes {MOST_NOTES} notes at most.")
        note: Json = {"elapsed_s": self.elapsed_s, "text": text.strip().encode(errors="replace").decode()}
        self._notes = [*self._notes, note]
        self.log("note", **note)


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


_PACKAGES = ("mmnlive", "numpy", "scipy", "numba", "PyWavelets", "pylsl")


def run_header(config: Config, command: list[str], participant: Json | None = None) -> Json:
    versions = {name: version(name) for name in _PACKAGES}
    versions |= {"liblsl": str(pylsl.library_version()), "python": platform.python_version()}
    header: Json = {"config": config.model_dump(mode="json"), "versions": versions, "command": command}
    if participant:
        header["participant"] = participant
    return header | {"applies_declared_delays": True}  # a run without this is analysed without them
