"""Reads the amplifier makers' own formats, with the codes, pauses and reference that each one states."""

from collections.abc import Callable
from pathlib import Path

from mmnbase.problems import InputError
from realtime.files.bids import with_bids_events
from realtime.files.contents import as_recording
from realtime.files.makers.ant import is_ant, read_ant
from realtime.files.makers.curry import COMPANION_SUFFIXES, curry_data_file, is_curry, read_curry
from realtime.files.makers.egi import read_mff, read_simple_binary
from realtime.files.makers.micromed import read_trc
from realtime.files.makers.nedf import read_nedf
from realtime.files.makers.neuroscan import read_neuroscan
from realtime.files.makers.stored import MakerFile
from realtime.files.raw import read_with_mne
from realtime.settings import StreamSettings
from realtime.signals import Recording

_READERS: dict[str, Callable[[Path], MakerFile]] = {
    ".raw": read_simple_binary,
    ".mff": read_mff,
    ".cnt": lambda path: read_ant(path) if is_ant(path) else read_neuroscan(path),
    ".nedf": read_nedf,
    ".trc": read_trc,
    ".cdt": read_curry,
    ".dat": read_curry,
}
SUFFIXES = (*_READERS, *COMPANION_SUFFIXES)


def read_maker_file(path: Path, stream: StreamSettings) -> Recording:
    """`path` has one of `SUFFIXES`, in any letter case. An .mff is a folder."""
    path = curry_data_file(path)
    suffix = path.suffix.lower()
    if suffix == ".dat" and not is_curry(path):  # many programs use this suffix
        return read_with_mne(path, stream)
    try:
        contents = _READERS[suffix](path).contents(path.name, stream)
    except InputError:
        raise
    except Exception as error:  # a damaged header fails in any way, here and in the makers' libraries
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        raise InputError(
            f"Cannot read {path}, which is damaged, cut short or of another format: {cause}. "
            "Copy it again, or export it from the recording program as EDF or BrainVision."
        ) from error
    return as_recording(with_bids_events(contents, path, stream), stream)
