"""A result on disk."""

import json
import os
import uuid
from datetime import datetime
from pathlib import Path

from mmnlive.checks import unwritable
from realtime.signals import Json
from stimulus.errors import InputError
from stimulus.folders import nearest_writable


def output_folder(out: Path | None) -> Path:
    """`out`, or else a dated folder, checked now so that a recording never ends with nowhere to go."""
    folder = out or Path(f"mmnlive-{datetime.now():%Y%m%d-%H%M%S}")
    try:
        nearest_writable(folder)
    except OSError as error:
        raise unwritable(folder, error) from error
    return folder


def save_result(result: Json, folder: Path) -> Path:
    """Write result.json, whole or not at all; result-2.json and so on where the name is taken."""
    text = json.dumps(result, allow_nan=False)
    draft = folder / f".result-{uuid.uuid4().hex}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("w", encoding="utf-8") as file:
                file.write(text + "\n")
                file.flush()
                os.fsync(file.fileno())
            path, number = folder / "result.json", 1
            while not _claim(path, draft):
                number += 1
                path = folder / f"result-{number}.json"
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot save the result in {folder}: {error.strerror}. Give --out another folder."
        ) from error
    return path


def _claim(path: Path, draft: Path) -> bool:
    """Give `draft` the name `path` if that is free. Unlike a rename, a link cannot replace a file."""
    try:
        path.hardlink_to(draft)
    except OSError:
        if os.path.lexists(path):
            return False
        draft.rename(path)  # memory sticks and some network drives have no links
    return True
