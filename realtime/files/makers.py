"""Reads the amplifier makers' own formats."""

from pathlib import Path

from realtime.files.raw import read_raw
from realtime.settings import StreamSettings
from realtime.signals import Recording

SUFFIXES = frozenset({".raw", ".mff", ".cnt", ".cdt", ".dat", ".nedf"})


def read_maker_file(path: Path, stream: StreamSettings) -> Recording:
    """`path` has one of `SUFFIXES`, in any letter case. An .mff is a folder."""
    import mne

    read = mne.io.read_raw_egi if path.suffix.lower() == ".raw" else mne.io.read_raw
    return read_raw(read(path, verbose="error"), stream, path.name, ())
