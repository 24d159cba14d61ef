"""What a run keeps: the raw streams, and the actions, notes and warnings beside them."""

import platform
import re
import sys
import threading
from collections import Counter
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import pylsl

from mmnbase.problems import InputError
from mmnlive.config import Config
from mmnlive.live.part import Action, Part
from realtime.lsl.inlet import Pull
from realtime.recording import Recorder
from realtime.signals import Json

LONGEST_NOTE = 2000
MOST_NOTES = 1000
_WORDINGS_LOGGED = 20  # per topic at once; of any more, only the last, at the end


def gist(text: str) -> str:
    """`text` without its figures: a count that ticks up is no news."""
    return re.sub(r"(?<![\w'])\d[\d.:]*", "", text)


class Journal(Part):
    """The file is made at `begin`, so that a false start leaves none. `past` is a resumed run's log."""

    def __init__(self, folder: Path, header: Json, past: Iterable[Json] = ()) -> None:
        self.folder = folder
        self.elapsed_s = 0.0  # of EEG
        self._header = header
        self._lock = threading.Lock()
        self._recorder: Recorder | None = None
        self._early: list[tuple[str, Json]] = []
        self._notes: list[Json] = []
        self._warnings: dict[str, str] = {}  # by topic
        self._wordings: Counter[str] = Counter()
        for entry in past:
            if entry["action"] == "note":
                self._notes.append({"elapsed_s": entry["elapsed_s"], "text": entry["text"]})
            elif entry["action"] == "warning":
                self._warnings[entry.get("topic") or entry["text"]] = entry["text"]

    @property
    def is_recording(self) -> bool:
        return self._recorder is not None

    def begin(self) -> None:
        recorder = Recorder(self.folder, self._header)
        with self._lock:
            self._recorder = recorder
            for action, details in self._early:
                recorder.log(action, **details)

    def write(self, pulls: list[Pull]) -> None:
        assert self._recorder is not None
        self._recorder.write(pulls)

    def log(self, action: str, **details: object) -> None:
        details["elapsed_s"] = details.get("elapsed_s", self.elapsed_s)
        with self._lock:
            if self._recorder:
                self._recorder.log(action, **details)
            else:
                self._early.append((action, details))

    def warn(self, text: str, topic: str | None = None) -> None:
        """Keep a warning for good. It replaces an earlier one on its topic, by default its gist."""
        topic = topic or gist(text)
        if text != self._warnings.get(topic):
            self._warnings = self._warnings | {topic: text}
            self._wordings[topic] += 1
            if self._wordings[topic] <= _WORDINGS_LOGGED:
                self.log("warning", text=text, topic=topic)

    def warnings(self) -> list[str]:
        return list(self._warnings.values())

    def actions(self) -> dict[str, Action]:
        return {"note": self._note}

    def run(self) -> Json:
        return {"recording": self._recorder and self._recorder.status(), "notes": self._notes}

    def amend(self, result: Json) -> Json:
        return result | {"notes": self._notes}

    def alarms(self) -> list[str]:
        alarm = self._recorder and self._recorder.status()["alarm"]
        return [alarm] if alarm else []

    def tick(self) -> None:
        for alarm in self.alarms():
            self.warn(f"There was a disk alarm: {alarm}")

    def close(self) -> None:
        for topic, count in self._wordings.items():
            if count > _WORDINGS_LOGGED:
                self.log("warning", text=self._warnings[topic], topic=topic)
        if self._recorder:
            self._recorder.close()
        self.tick()  # the last write can fail too

    def _note(self, arguments: Json) -> None:
        text = arguments.get("text")
        if not isinstance(text, str) or not 0 < len(text.strip()) <= LONGEST_NOTE:
            raise InputError(f"A note is a text of 1 to {LONGEST_NOTE} characters.")
        if len(self._notes) >= MOST_NOTES:
            raise InputError(f"A run takes {MOST_NOTES} notes at most.")
        note: Json = {"elapsed_s": self.elapsed_s, "text": text.strip().encode(errors="replace").decode()}
        self._notes = [*self._notes, note]
        self.log("note", **note)


_PACKAGES = ("mmnlive", "numpy", "scipy", "numba", "PyWavelets", "pylsl")


def run_header(config: Config) -> Json:
    versions = {name: version(name) for name in _PACKAGES}
    versions |= {"liblsl": str(pylsl.library_version()), "python": platform.python_version()}
    return {"config": config.model_dump(mode="json"), "versions": versions, "command": _command()}


def _command() -> list[str]:
    """The command line without its token, since recordings are passed on."""
    words = ["mmnlive", *sys.argv[1:]]
    return [
        "..." if before == "--token" else "--token=..." if word.startswith("--token=") else word
        for before, word in zip(["", *words], words, strict=False)
    ]
