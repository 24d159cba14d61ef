"""One participant's runs across days. Each has a file of its own, so that damage costs one run at most."""

import hashlib
import re
import unicodedata
from datetime import datetime
from pathlib import Path
from typing import Literal

import platformdirs
from pydantic_core import to_json

from mmnbase.folders import nearest_writable, write_whole
from mmnbase.problems import InputError
from mmnlive.progress.entry import FORMAT, read_entry
from realtime.signals import Json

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
        self.warnings: list[str] = []
        try:  # now, so that a day's training never ends with nowhere to go
            nearest_writable(self.folder)
        except OSError as error:
            raise self._cannot_write(error) from error

    def history(self) -> list[Json]:
        """Every run's "run_id", "kind", "date" and "summary", oldest first."""
        entries, warnings = [], []
        for path in sorted(self.folder.glob("[!.]*.json")):
            try:
                entries.append(read_entry(path))
            except (OSError, ValueError) as error:
                warnings.append(f"The progress in {path} is left out: {error}.")
        self.warnings = warnings
        return sorted(entries, key=lambda entry: datetime.fromisoformat(entry["date"]).timestamp())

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
