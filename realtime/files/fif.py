"""Reads FIF through MNE, once its chain of tags is known to fit the file."""

import gzip
import struct
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mmnbase.problems import InputError
from realtime.files.contents import Contents, cut_short, unreadable
from realtime.files.raw import opened_by_mne, raw_contents
from realtime.settings import StreamSettings
from realtime.signals import check_stream

_TAG = struct.Struct(">iiii")  # kind, type, size, and the place of the next
_FILE_ID, _BLOCK_START, _BLOCK_END, _CHANNEL_COUNT, _DATA_BUFFER = 100, 104, 105, 200, 300
_BYTES_BY_TYPE = {2: 2, 16: 2, 3: 4, 4: 4, 5: 8, 20: 8, 21: 16}


class _Ending(NamedTuple):
    is_cut: bool
    partial_values: int = 0  # what the last buffer should hold, if it is not whole


def read_fif(path: Path, stream: StreamSettings) -> Contents:
    ending = _ending(path)
    raw, _ = opened_by_mne(path)
    if len(raw.filenames) > 1:  # a long recording is split
        ending = _ending(Path(raw.filenames[-1]))
    contents = raw_contents(raw, stream, path.name)
    raw.set_annotations(None, verbose="warning")  # they are events now
    if not ending.is_cut:
        return contents
    rows = contents.row_count - ending.partial_values // len(contents.channels)
    warning = cut_short(path.name, f"its first {rows / contents.rate_hz:g} s are read")
    return replace(contents, row_count=rows, warnings=(warning, *contents.warnings))


def _ending(path: Path) -> _Ending:
    place, depth, has_samples, partial_values = 0, 0, False, 0
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        while len(head := file.read(_TAG.size)) == _TAG.size:
            kind, value_type, size, following = _TAG.unpack(head)
            if size < 0 or 0 < following <= place or (not place and kind != _FILE_ID):
                raise unreadable(path.name, "it is damaged, or no FIF file")
            if kind == _CHANNEL_COUNT and not has_samples and len(value := file.read(4)) == 4:
                check_stream(path.name, int.from_bytes(value), 1)
            file.seek(place + _TAG.size + size - 1)
            if not file.read(1):
                partial_values = size // _BYTES_BY_TYPE.get(value_type, 4) if kind == _DATA_BUFFER else 0
                break
            depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
            has_samples |= kind == _DATA_BUFFER
            if following < 0:
                return _Ending(is_cut=False)
            place = file.seek(following) if following else file.tell()
    if not has_samples:
        raise InputError(f"{path.name} is cut short before its first samples. Give a whole copy.")
    return _Ending(depth > 0, partial_values)
