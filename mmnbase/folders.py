"""Writing in a folder, in ways that hold on Windows too.

There `tempfile` tries for hours in a folder that refuses it, and makes folders whose files stay closed to
other users after they have been moved out.
"""

import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PAUSES_S = (0.02, 0.08, 0.2)


def nearest_writable(folder: Path) -> Path:
    """`folder`, or else its nearest parent that exists. Raises OSError if no file can be made there."""
    nearest = next((one for one in (folder.absolute(), *folder.absolute().parents) if one.exists()), folder)
    probe = nearest / f".probe-{uuid.uuid4().hex}"
    probe.touch()
    with suppress(OSError):
        probe.unlink()
    return nearest


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """An empty folder for drafts, which goes with all that is left in it."""
    scratch = parent / f".draft-{uuid.uuid4().hex[:8]}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def put_in_place(draft: Path, path: Path) -> None:
    """Replace `path` in one step. Windows refuses that for as long as a virus scanner reads either file."""
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause_s)
    draft.replace(path)


def write_whole(path: Path, content: bytes) -> None:
    """After a crash or a power cut, `path` holds what it did before or all of `content`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with scratch_folder(path.parent) as scratch:
        with (scratch / path.name).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        put_in_place(scratch / path.name, path)
