"""Paths as they were typed. Shells expand no `~` after `--out=`, and those of Windows expand nothing."""

import glob
import os
import re
from pathlib import Path


def at_home(path: Path | str) -> Path:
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
