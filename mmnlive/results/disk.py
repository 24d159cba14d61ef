"""The output folder, and new files in it: whole, and never in the place of old ones."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from mmnbase.folders import nearest_writable, put_in_place, scratch_folder, write_whole
from mmnbase.problems import InputError
from realtime.signals import Json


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


def save_result(result: Json, folder: Path) -> Path:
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
