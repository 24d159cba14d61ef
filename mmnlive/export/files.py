"""New files, never in the place of old ones."""

import os
from collections.abc import Callable
from itertools import count
from pathlib import Path

from stimulus.errors import InputError
from stimulus.folders import put_in_place, scratch_folder


def save_new(folder: Path, write: Callable[[Path], None]) -> list[Path]:
    """Have `write` fill an empty folder, then move what it made into `folder`.

    So no file is ever half written. If one name is taken all get the same number, and stay a set.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder) as scratch:
            write(scratch)
            drafts = sorted(scratch.iterdir(), key=lambda one: (one.suffix == ".html", one))[::-1]
            numbered = ([folder / _numbered(draft.name, number) for draft in drafts] for number in count(1))
            paths = next(paths for paths in numbered if not any(map(os.path.lexists, paths)))
            for draft, path in zip(drafts, paths, strict=True):
                if draft.is_dir():
                    draft.rename(path)  # which fails on a folder that holds anything
                else:
                    path.touch(exist_ok=False)  # another program may have taken the name meanwhile
                    put_in_place(draft, path)
    except OSError as error:
        raise InputError(
            f"Cannot export to {folder}: {error.strerror or error}. Give --out another folder."
        ) from error
    return paths


def _numbered(name: str, number: int) -> str:
    """The number follows the first word, since MNE wants its files to end in -ave.fif."""
    word = name.replace(".", "-").partition("-")[0]
    return name if number == 1 else f"{word}-{number}{name.removeprefix(word)}"
