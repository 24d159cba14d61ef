"""Paths as typed, the output folder, and new files in it: whole, and never in the place of old ones."""

import glob
import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from mmnbase.folders import nearest_writable, put_in_place, scratch_folder, write_whole
from mmnbase.problems import InputError


def at_home(path: Path | str) -> Path:
    """Shells expand no `~` after `--out=`, and those of Windows expand nothing."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on an unknown user)


def matches(typed: Path | str) -> list[Path]:
    """What exists under that name or, failing that, fits it as a pattern."""
    if os.path.lexists(path := at_home(typed)):
        return [path]
    for pattern in (str(path).replace("[", "[[]"), str(path)):  # brackets may belong to a name
        if found := glob.glob(pattern, recursive=True):  # noqa: PTH207 (Path.glob takes no absolute pattern)
            return [Path(one) for one in sorted(found, key=_by_numbers)]
    return []


def _by_numbers(name: str) -> str:
    """Sorts run2 before run10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)


def output_folder(out: Path | None) -> Path:
    """`out`, or else a dated folder, checked now so that a recording never ends with nowhere to go."""
    folder = out or Path(f"mmnlive-{datetime.now():%Y%m%d-%H%M%S}")
    try:
        nearest_writable(folder)
    except OSError as error:
        raise unwritable(folder, error) from error
    return folder


def unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write in {folder}: {error.strerror or error}. Give --out a folder that you can write in."
    )


def save_result(result: dict[str, Any], folder: Path) -> Path:
    """Write result.json, or result-2.json and so on where the name is taken."""
    text = json.dumps(result, allow_nan=False) + "\n"
    return save_new(folder, lambda scratch: write_whole(scratch / "result.json", text.encode()))[0]


def save_new(folder: Path, write: Callable[[Path], None]) -> list[Path]:
    """Have `write` fill an empty folder, then move what it made into `folder`.

    If one name is taken all get the same number, and stay a set.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder) as scratch:
            write(scratch)
            drafts = sorted(scratch.iterdir(), key=lambda one: (one.suffix == ".html", one))[::-1]
            numbered = ([folder / _numbered(draft.name, number) for draft in drafts] for number in count(1))
            while True:
                paths = next(paths for paths in numbered if not any(map(os.path.lexists, paths)))
                with suppress(FileExistsError):  # another program took a name meanwhile
                    for draft, path in zip(drafts, paths, strict=True):
                        _claim(path, draft)
                    return paths
    except OSError as error:
        raise unwritable(folder, error) from error


def _claim(path: Path, draft: Path) -> None:
    """Give `draft` the name `path`. Unlike a rename, a link cannot replace a file."""
    try:
        path.hardlink_to(draft)
    except FileExistsError:
        raise
    except OSError:  # folders have no links, nor have memory sticks and some network drives
        put_in_place(draft, path)


def _numbered(name: str, number: int) -> str:
    """The number follows the first word, since MNE wants its files to end in -ave.fif."""
    word = name.replace(".", "-").partition("-")[0]
    return name if number == 1 else f"{word}-{number}{name.removeprefix(word)}"
