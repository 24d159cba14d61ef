"""Reads EGI's simple binary (.raw) and its .mff folders. Markers keep Net Station's names, such as DIN1."""

import math
import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import datetime
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser, fromstring

import numpy as np

from mmnbase.problems import InputError, RunWarning
from realtime.files.contents import cut_short
from realtime.files.makers.stored import (
    MakerFile,
    StoredFrames,
    field_text,
    first_bytes,
    missing_rows,
    not_continuous,
    optional_library,
)
from realtime.files.text import decoded
from realtime.signals import Samples, check_stream

_HEADER = struct.Struct(">i16xHHxxhhiH")
_DTYPE_BY_VERSION = {2: ">i2", 4: ">f4", 6: ">f8"}  # each next odd version holds segments
_BYTES_PER_SCAN = 2**22
_NEW_EPOCH = "epoc"
_ELECTRODE, _REFERENCE = "0", "1"  # types of sensor


def read_simple_binary(path: Path) -> MakerFile:
    header = _HEADER.unpack(first_bytes(path, _HEADER.size))
    version, rate_hz, channel_count, bits, range_uv, stated_count, code_count = header
    if version - 1 in _DTYPE_BY_VERSION:
        raise not_continuous(path)
    if version not in _DTYPE_BY_VERSION:
        raise ValueError("it does not begin as EGI's simple binary does")
    check_stream(path.name, channel_count, rate_hz)
    head = first_bytes(path, _HEADER.size + 4 * code_count)
    codes = [field_text(head[at : at + 4]) for at in range(_HEADER.size, len(head), 4)]
    frame = np.dtype((_DTYPE_BY_VERSION[version], (channel_count + code_count,)))
    frames = StoredFrames(path, len(head), frame)
    row_count = min(stated_count, frames.whole_count) if stated_count > 0 else frames.whole_count
    scale_uv = range_uv / 2.0**bits if bits and range_uv else 1.0
    events = [(row, codes[line]) for row, line in _rises(frames, row_count, channel_count)]
    return MakerFile(
        rate_hz,
        [f"E{number + 1}" for number in range(channel_count)],
        ["eeg"] * channel_count,
        row_count,
        lambda start, stop: frames.read(start, stop)[:, :channel_count] * scale_uv,
        [event for event in events if event[1] != _NEW_EPOCH],
        {row: 0 for row, code in events if code == _NEW_EPOCH},
        warnings=missing_rows(path, row_count, stated_count, rate_hz),
    )


def _rises(frames: StoredFrames, row_count: int, first_column: int) -> Iterator[tuple[int, int]]:
    """(row, line) where an event starts. Each code has a line, which stays high while its event lasts."""
    step = max(1, _BYTES_PER_SCAN // frames.dtype.itemsize)
    before = np.zeros((1, frames.dtype.shape[0] - first_column), bool)
    for start in range(0, row_count, step):
        high = np.vstack([before, frames.read(start, min(start + step, row_count))[:, first_column:] != 0])
        yield from ((start + row, line) for row, line in np.argwhere(high[1:] & ~high[:-1]).tolist())
        before = high[-1:]


def read_mff(path: Path) -> MakerFile:
    mffpy = optional_library("mffpy", path)
    if not path.is_dir():
        raise InputError(f"{path} is a file, but an .mff is a folder. Unpack it, or copy the whole folder.")
    signal = path / "signal1.bin"
    blocks, sizes, rate_hz = _whole_blocks(signal)
    firsts = [0, *accumulate(sizes)]
    sensors = [
        sensor
        for sensor in _xml(path / "sensorLayout.xml").iterfind(".//{*}sensor")
        if _text(sensor, "type") in (_ELECTRODE, _REFERENCE)
    ]
    if len(sensors) != (count := blocks[0].dtype.shape[0]):
        raise ValueError(f"sensorLayout.xml has {len(sensors)} electrodes, and {signal.name} has {count}")
    labels = [_text(one, "name").replace("None", "") or f"E{_text(one, 'number')}" for one in sensors]
    gains = np.ones(count)
    calibrations = mffpy.XML.from_file(str(path / "info1.xml")).calibrations
    for number, gain in calibrations.get("GCAL", {}).get("channels", {}).items():
        gains[number - 1] = gain

    def read_uv(start: int, stop: int) -> Samples:
        first, last = bisect_right(firsts, start) - 1, bisect_left(firsts, stop)
        stored = np.hstack([block.read(0, 1)[0] for block in blocks[first:last]])
        return np.asarray(stored.T[start - firsts[first] : stop - firsts[first]] * gains)

    # An epoch is, to EGI, a stretch recorded without a pause.
    epochs = [
        [int(_text(epoch, tag)) for tag in ("beginTime", "endTime", "firstBlock", "lastBlock")]
        for epoch in _xml(path / "epochs.xml").iterfind("{*}epoch")
    ]
    if len(epochs) > 1 and (path / "categories.xml").exists():
        raise not_continuous(path)
    info = _xml(path / "info.xml")
    start = _text(info, "recordTime")
    # Files that give their start to the nanosecond count their epochs in nanoseconds too.
    tick_s = 1e-9 if start.partition(".")[2][:9].isdecimal() else 1e-6
    stretches = [
        (begin * tick_s, firsts[first - 1], firsts[min(last, len(blocks))])
        for begin, _, first, last in epochs
        if first <= len(blocks)
    ]
    stated_count = round(sum(end - begin for begin, end, _, _ in epochs) * tick_s * rate_hz)
    is_whole = epochs[-1][3] <= len(blocks)
    if is_whole and abs(stated_count - stretches[-1][2]) > len(blocks):
        raise ValueError(f"epochs.xml states {stated_count} samples, and {signal.name} has {firsts[-1]}")
    found = [] if is_whole else missing_rows(path, firsts[-1], stated_count, rate_hz)
    begins_s = [begin_s - 0.5 / rate_hz for begin_s, _, _ in stretches]

    def row_at(time_s: float) -> float:
        begin_s, first, stop = stretches[max(0, bisect_right(begins_s, time_s) - 1)]
        row = first + round((time_s - begin_s) * rate_hz)
        return row if first <= row < stop else math.nan

    started = datetime.fromisoformat(start)
    events = [(row_at((time - started).total_seconds()), code) for time, code in _mff_events(path, found)]
    pauses = {
        after[1]: after[0] - begin_s - (stop - first) / rate_hz
        for (begin_s, first, stop), after in pairwise(stretches)
    }
    references = (name for name, one in zip(labels, sensors, strict=True) if _text(one, "type") == _REFERENCE)
    reference = next(references, None)
    if reference and read_uv(0, min(firsts[-1], rate_hz))[:, labels.index(reference)].any():
        reference = None  # it has a signal, so the file has been given another reference
    return MakerFile(
        rate_hz, labels, ["eeg"] * count, firsts[-1], read_uv, events, pauses, reference, found, row_at
    )


def _whole_blocks(signal: Path) -> tuple[list[StoredFrames], list[int], int]:
    """The blocks, each one frame of shape (n_channels, n_samples), their sample counts, and the rate."""
    read_header = optional_library("mffpy.header_block", signal.parent).HeaderBlock.from_file
    blocks, sizes, size = [], [], signal.stat().st_size
    header: Any = None
    check_stream(signal.parent.name, struct.unpack("<12xi", first_bytes(signal, 16))[0], 1)
    with signal.open("rb") as file:
        while file.tell() < size:
            try:
                header = read_header(file) or header  # a block may reuse the last header
            except struct.error:
                break
            check_stream(signal.parent.name, header.num_channels, header.sampling_rate)
            if header.block_size < 0 or file.tell() + header.block_size > size:
                break
            frame = np.dtype(("<f4", (header.num_channels, header.num_samples)))
            blocks.append(StoredFrames(signal, file.tell(), frame))
            sizes.append(header.num_samples)
            file.seek(header.block_size, 1)
    if not blocks:
        raise ValueError(f"{signal.name} has no whole block of samples")
    return blocks, sizes, header.sampling_rate


def _mff_events(path: Path, found: list[RunWarning]) -> Iterator[tuple[datetime, str]]:
    """Parsed line by line, so that a track that was cut short keeps its whole events."""
    for track in sorted(path.glob("Events*.xml")):
        parser: Any = XMLPullParser()
        try:
            for line in decoded(track.read_bytes()).splitlines(keepends=True):
                parser.feed(line)
                for _, element in parser.read_events():
                    if element.tag.rpartition("}")[2] == "event":
                        time = datetime.fromisoformat(_text(element, "beginTime"))
                        yield from ((time, code) for code in _codes(element))
                        element.clear()
            parser.close()
        except ParseError:
            found.append(cut_short(f"{path.name}/{track.name}", "its later markers are lost"))


def _codes(event: Element) -> Iterator[str]:
    """E-Prime gives every stimulus one code and its condition as a cell, so "stm+" is also "stm+_2"."""
    yield (code := _text(event, "code"))
    for key in event.iterfind("{*}keys/{*}key"):
        if _text(key, "keyCode") == "cel#":
            yield f"{code}_{_text(key, 'data')}"


def _xml(path: Path) -> Element:
    return fromstring(decoded(path.read_bytes()))


def _text(element: Element, tag: str) -> str:
    return element.findtext(f"{{*}}{tag}", "").strip()
