"""Finds and reads the files that go with a header: its samples and its markers."""

from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from mmnbase.problems import RunWarning
from realtime.signals import Wave


def beside(path: Path, name: str) -> Path | None:
    """The file called `name` in the folder of `path`. Letter case is ignored, as on Windows."""
    try:
        if (exact := path.parent / name).is_file():
            return exact
        alike = (one for one in path.parent.iterdir() if one.name.casefold() == name.casefold())
        return next((one for one in alike if one.is_file()), None)
    except OSError:  # such as a name that is too long
        return None


def companion(header: Path, stated: str, suffix: str) -> tuple[Path | None, list[RunWarning]]:
    """The file with the header's own name or else the `stated` one, which renaming leaves stale."""
    written = PureWindowsPath(stated.replace("$b", header.stem))
    own = beside(header, header.stem + (written.suffix or suffix)) or beside(header, header.stem + suffix)
    if own and (not stated or own.name.casefold() == written.name.casefold()):
        return own, []
    if own:
        path = own
        text = (
            f"{header.name} names {written.name}, but {own.name} is read, as the files seem to have been "
            "renamed. Check that they are of one recording."
        )
    elif stated and (named := beside(header, written.as_posix()) or beside(header, written.name)):
        path = named
        text = (
            f"{header.name} has no {suffix} file of its own name, so {named.name} is read, which it names. "
            "Check that this is the same person's recording."
        )
    else:
        return None, []
    return path, [RunWarning("file_renamed", text, subject=f"{header.name} {suffix}")]


def multiplexed_reader(path: Path, dtype: np.dtype[Any], volts: Wave) -> Callable[[int, int], Wave]:
    """For a file that holds one sample after another. `volts` are those in a count of each channel."""

    def read(start: int, stop: int) -> Wave:
        width = len(volts)
        values = np.fromfile(path, dtype, (stop - start) * width, offset=start * width * dtype.itemsize)
        return np.ascontiguousarray(values.reshape(stop - start, width).T * volts[:, None])

    return read
