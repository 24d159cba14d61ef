"""New files, never in the place of old ones."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from stimulus.errors import InputError


def save_new(folder: Path, contents: Mapping[str, bytes]) -> list[Path]:
    """Write all the files or none. If a name is taken, all get the same number, so they stay a set."""
    with writing_in(folder):
        numbered = ([folder / _numbered(name, number) for name in contents] for number in count(1))
        paths = next(paths for paths in numbered if not any(map(os.path.lexists, paths)))
        created = []
        try:
            for path, content in zip(paths, contents.values(), strict=True):
                with path.open("xb") as file:
                    created.append(path)
                    file.write(content)
        except BaseException:
            for path in created:
                path.unlink(missing_ok=True)
            raise
    return paths


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"Cannot export to {folder}: {error.strerror or error}. Give --out another folder."
        ) from error


def _numbered(name: str, number: int) -> str:
    """The number follows the first word, since MNE wants its files to end in -ave.fif."""
    word = name.replace(".", "-").partition("-")[0]
    return name if number == 1 else f"{word}-{number}{name.removeprefix(word)}"
