"""A participant's trainings and tests across days. Each run has its own file, so damage costs one at most."""

import hashlib
import json
import re
import unicodedata
from datetime import datetime
from pathlib import Path
from typing import Literal

import platformdirs
from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import to_json

from mmnbase.folders import nearest_writable, write_whole
from mmnbase.problems import InputError, RunWarning
from realtime.signals import Json
from realtime.training.definition import Definition

FORMAT = 1


class _Checked(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Feature(_Checked):
    unit: str = ""
    definition: Definition = Definition.LOGISTIC_MIDPOINT
    threshold: float | None = None
    interval: tuple[float | None, float | None] | None = None
    trials: int = 0


class _Estimate(_Checked):
    value: float | None
    interval: tuple[float | None, float | None] | None = None


class _Summary(_Checked):
    features: dict[str, _Feature] = {}
    feature: str = ""
    unit: str = ""
    levels: list[float] = []
    yes: list[int] = []
    trials: list[int] = []
    curve: dict[str, list[float]] | None = None
    pse: _Estimate | None = None
    limen: _Estimate | None = None
    weber: _Estimate | None = None


class _Stored(_Checked):
    run_id: str
    kind: Literal["training", "discrimination"]
    date: datetime
    summary: _Summary


def read_entry(path: Path) -> Json:
    """Raises OSError, or a ValueError that gives the reason."""
    content = path.read_bytes()
    try:
        stored = json.loads(content)
    except (ValueError, RecursionError):
        raise ValueError("it is damaged") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError(f"it is not in format {FORMAT}, which this mmnlive reads")
    try:
        _Stored.model_validate_json(content)
    except ValidationError as error:
        raise ValueError(f"it is damaged at {'.'.join(map(str, error.errors()[0]['loc']))}") from None
    datetime.fromisoformat(stored["date"])
    return {key: stored[key] for key in _Stored.model_fields}


def is_summary(content: object) -> bool:
    """Whether it has the shape of a run's "summary"."""
    try:
        _Summary.model_validate_json(json.dumps(content))
    except ValidationError:
        return False
    return True


def read_history(folder: Path) -> tuple[list[Json], list[RunWarning]]:
    """The runs in one participant's folder, oldest first, and a warning for each file passed over."""
    entries, warnings = [], []
    for path in sorted(folder.glob("[!.]*.json")):
        try:
            entries.append(read_entry(path))
        except (OSError, ValueError) as error:
            text = f"The progress in {path} is left out: {error}."
            warnings.append(RunWarning("unreadable_progress", text, subject=path.name))
    return sorted(entries, key=lambda entry: datetime.fromisoformat(entry["date"]).timestamp()), warnings


LONGEST_CODE = 100


class ProgressStore:
    """`warnings` names the files that the last reading passed over. They are left as they are."""

    def __init__(self, participant: str, folder: Path | None = None) -> None:
        code = unicodedata.normalize("NFC", participant).strip()
        if not (0 < len(code) <= LONGEST_CODE and code.isprintable()):
            raise InputError(
                f"A participant's code is 1 to {LONGEST_CODE} printable characters, not "
                f"{participant[:LONGEST_CODE]!r}. Give --participant one such as P01."
            )
        root = folder or platformdirs.user_data_path("mmnlive", appauthor=False) / "progress"
        self.participant, self.folder = code, root / _file_name(code)
        self.warnings: list[RunWarning] = []
        try:  # now, so that a day's training never ends with nowhere to go
            nearest_writable(self.folder)
        except OSError as error:
            raise self._cannot_write(error) from error

    def history(self) -> list[Json]:
        """Every run's "run_id", "kind", "date" and "summary", oldest first."""
        entries, self.warnings = read_history(self.folder)
        return entries

    def save(self, run_id: str, kind: Literal["training", "discrimination"], summary: Json) -> None:
        """Add or replace that run's entry, whole or not at all. It keeps the date of its first saving."""
        path = self.folder / f"{_file_name(run_id)}.json"
        try:
            date = read_entry(path)["date"]
        except (OSError, ValueError):
            date = datetime.now().astimezone().isoformat()
        own = {key: value for key, value in summary.items() if key != "history"}
        entry = {"run_id": run_id, "kind": kind, "date": date, "summary": own}
        stored = {"format": FORMAT, "participant": self.participant, **entry}
        try:
            write_whole(path, to_json(stored, inf_nan_mode="null"))
        except OSError as error:
            raise self._cannot_write(error) from error

    def latest_thresholds(self) -> dict[str, Json]:
        """Each feature's entry in the last training that found its threshold."""
        return {
            name: feature
            for entry in self.history()
            if entry["kind"] == "training"
            for name, feature in entry["summary"].get("features", {}).items()
            if feature.get("threshold") is not None
        }

    def _cannot_write(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot save progress in {self.folder}: {error.strerror}. Give --progress another folder."
        )


def _file_name(text: str) -> str:
    """Readable, safe on every system, and different for different texts even where case is ignored."""
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', text)[-40:]}-{digest}"
