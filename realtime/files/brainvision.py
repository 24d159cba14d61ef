"""Reads BrainVision: a header, a marker file and a file of samples."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmnbase.problems import InputError, RunWarning
from realtime.files.companions import companion, multiplexed_reader
from realtime.files.contents import Annotation, Contents, Pause, cut_short, kind_in_file, unreadable
from realtime.files.text import text_lines
from realtime.files.units import with_units
from realtime.intake.positions import scalp_position
from realtime.settings import StreamSettings
from realtime.signals import Channel, Kind, Wave, check_stream, marker_code

MOST_HEADER_LINES = 100_000
_DTYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_MARKER = re.compile(r"Mk\d+\s*=([^,]*),([^,]*),\s*(-?\d{1,15})\s*,\s*(\d{0,15})\s*(?:,([^,]*)(?:,(.*))?)?")

Header = dict[str, dict[str, str]]  # by section and key, both in lower case


class _Data(NamedTuple):
    read: Callable[[int, int], Wave]
    row_count: int
    channel_count: int  # the first so many are whole
    warnings: list[RunWarning]


def read_brainvision(path: Path, stream: StreamSettings) -> Contents:
    header = _header(path)
    common = header["common infos"]
    if not {"numberofchannels", "samplinginterval"} <= common.keys():
        raise unreadable(path.name, "it is cut short, or no BrainVision header")
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise unreadable(path.name, "it holds spectra")
    count, interval_us = int(common["numberofchannels"]), _number(common["samplinginterval"])
    rate_hz = 1e6 / interval_us if interval_us else 0
    check_stream(path.name, count, rate_hz)
    keys = [f"ch{number}" for number in range(1, count + 1)]
    if missing := [key for key in keys if key not in header["channel infos"]]:
        raise unreadable(path.name, f"it is cut short, with no line for {missing[0].title()}")
    fields = [[*map(_unescaped, header["channel infos"][key].split(",")), "", "", ""] for key in keys]
    labels, references, resolutions, units = ([row[at] for row in fields] for at in range(4))
    plain = [Channel(label, kind_in_file(label, stream)) for label in labels]
    channels, unitless = with_units(plain, [unit or "µV" for unit in units])  # the format's default
    channels = _less_off_head(channels, [header["coordinates"].get(key, "") for key in keys])
    volts = np.array([float(step or 1) for step in resolutions]) * [c.uv_per_unit * 1e-6 for c in channels]

    data_path, warnings = companion(path, common.get("datafile", ""), ".eeg")
    if not data_path:
        raise InputError(
            f"{path.name} needs its samples, {common.get('datafile') or path.stem + '.eeg'}, which are not "
            "in its folder. Copy that file there."
        )
    is_ahdr = path.suffix.lower() == ".ahdr"  # which has one more channel than it lists
    data = _data(data_path, header, np.append(volts, [1.0] * is_ahdr))
    marker_path, renamed = companion(path, common.get("markerfile", ""), ".amrk" if is_ahdr else ".vmrk")
    events, pauses, lost = _markers(marker_path, rate_hz) if marker_path else ([], [], [])
    if not marker_path and common.get("markerfile"):
        text = f"The markers of {path.name}, {common['markerfile']}, are not in its folder. Copy them there."
        lost.append(RunWarning("file_damaged", text, subject=path.name))
    kept = min(count, data.channel_count)
    return Contents(
        path.name,
        rate_hz,
        data.row_count,
        channels[:kept],
        lambda start, stop: data.read(start, stop)[:kept],
        with_bare_codes(events),
        pauses,
        (*warnings, *renamed, *data.warnings, *lost),
        [column for column in unitless if column < kept],
        _reference(header, channels, references),
    )


def with_bare_codes(events: Sequence[Annotation]) -> list[Annotation]:
    """Adds "7" to each "Event/7", unless markers of another type have that number too."""
    texts = {event.text for event in events}
    codes = {text: marker_code(text.partition("/")[2]) for text in texts}
    owners = defaultdict(set)
    for text, code in codes.items():
        owners[code].add(text.partition("/")[0].casefold())
    bare = {
        text: code
        for text, code in codes.items()
        if code.isdecimal() and marker_code(text) != code and len(owners[code]) == 1
    }
    return [*events, *(Annotation(event.row, bare[event.text]) for event in events if event.text in bare)]


def _header(path: Path) -> Header:
    header: Header = defaultdict(dict)
    section = ""
    for line in map(str.strip, islice(text_lines(path), MOST_HEADER_LINES)):
        key, equals, value = line.partition("=")
        if line.startswith("[") and section != "comment":  # which is free text, and comes last
            section = line.strip("[]").casefold()
        elif equals and not line.startswith(";"):
            header[section][key.strip().casefold()] = value.strip()
    return header


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _unescaped(field: str) -> str:
    return field.strip().replace(r"\1", ",")


def _less_off_head(channels: list[Channel], coordinates: list[str]) -> list[Channel]:
    """Among electrodes with coordinates, a radius of 0 marks an input that is not on the head."""
    is_off = [bool(re.match(r"0(\.0*)?\s*,", text)) for text in coordinates]
    return [
        replace(one, kind=Kind.OTHER)
        if off and not all(is_off) and one.kind is Kind.EEG and not scalp_position(one.label)
        else one
        for one, off in zip(channels, is_off, strict=True)
    ]


def _reference(header: Header, channels: list[Channel], references: list[str]) -> str | None:
    common = header["comment"].get("reference channel name", "")
    names = {name or common for one, name in zip(channels, references, strict=True) if one.kind is Kind.EEG}
    return name if len(names) == 1 and scalp_position(name := names.pop()) else None


def _data(path: Path, header: Header, volts: Wave) -> _Data:
    common, binary = header["common infos"], header["binary infos"]
    is_vectorized = common.get("dataorientation", "").upper() == "VECTORIZED"
    stated_rows = max(0, int(common.get("datapoints") or 0))
    if common.get("dataformat", "").upper() == "ASCII":
        if is_vectorized:
            raise InputError(f"{path.name} is text with a channel on each line. Export it as binary.")
        values, is_ragged = _text_samples(path, header["ascii infos"], len(volts))
        data = _Data(lambda start, stop: (values[start:stop] * volts).T, len(values), len(volts), [])
    else:
        if (form := binary.get("binaryformat", "").upper()) not in _DTYPES:
            raise unreadable(path.name, f"its BinaryFormat is {form!r}, and not one of {', '.join(_DTYPES)}")
        order = ">" if binary.get("usebigendianorder", "").upper() == "YES" else "<"
        dtype = np.dtype(order + _DTYPES[form])
        if is_vectorized:
            return _vectorized(path, dtype, volts, stated_rows)
        rows, spare = divmod(path.stat().st_size, dtype.itemsize * len(volts))
        data, is_ragged = _Data(multiplexed_reader(path, dtype, volts), rows, len(volts), []), spare > 0
    if is_ragged or data.row_count < stated_rows:
        data.warnings.append(cut_short(path.name, f"its first {data.row_count:,} samples are read"))
    return data


def _vectorized(path: Path, dtype: np.dtype[Any], volts: Wave, stated_rows: int) -> _Data:
    """One channel follows another, so only the header can tell where each begins in a partial copy."""
    size, count, warnings = path.stat().st_size, len(volts), []
    rows, spare = divmod(size, dtype.itemsize * count)
    length = stated_rows or rows
    whole, last_rows = divmod(size // dtype.itemsize, length or 1)
    if not whole or (spare and not stated_rows):
        raise InputError(f"{path.name} is cut short, and no channel can be found whole. Give a whole copy.")
    if rows > length:
        raise InputError(
            f"{path.name} holds {rows:,} samples a channel, but its header gives DataPoints={length}. "
            "Check that they are of one recording, or export it again."
        )
    if not stated_rows:
        text = (
            f"The header of {path.name} gives no DataPoints, so its size cannot be checked. In a partial "
            "copy the channels would be out of step with the markers. Compare its size with the original's."
        )
        warnings.append(RunWarning("size_unchecked", text, subject=path.name))
    elif whole == count - 1 and last_rows >= length / 2:
        rows = last_rows
        warnings.append(cut_short(path.name, f"the first {rows:,} of its {length:,} samples are read"))
    elif whole < count:
        warnings.append(cut_short(path.name, f"only the first {whole} of its {count} channels are read"))
        rows, count = length, whole

    def read(start: int, stop: int) -> Wave:
        offsets = [(column * length + start) * dtype.itemsize for column in range(count)]
        values = np.array([np.fromfile(path, dtype, stop - start, offset=offset) for offset in offsets])
        return np.asarray(values.reshape(count, stop - start) * volts[:count, None])

    return _Data(read, rows, count, warnings)


def _text_samples(path: Path, infos: dict[str, str], count: int) -> tuple[Wave, bool]:
    """Shape (n_samples, n_channels), and whether the last line is partial."""
    comma = "." if infos.get("decimalsymbol") == "," else " "
    skipped, is_ragged = int(infos.get("skipcolumns") or 0), False

    def rows() -> Iterator[list[float]]:
        nonlocal is_ragged
        for line in filter(str.strip, islice(text_lines(path), int(infos.get("skiplines") or 0), None)):
            if is_ragged:
                raise unreadable(path.name, f"one of its lines does not hold {count} values")
            cells = line.replace(",", comma).split()[skipped:]
            if not (is_ragged := len(cells) != count):
                yield [float(cell) for cell in cells]

    return np.fromiter(rows(), np.dtype((float, (count,)))), is_ragged


def _markers(path: Path, rate_hz: float) -> tuple[list[Annotation], list[Pause], list[RunWarning]]:
    events, segments, broken_count, is_cut = [], [], 0, True
    for line in filter(None, (line.strip("\0 \t\r\n") for line in text_lines(path))):
        if line.casefold() == "[marker infos]":
            is_cut = False
        elif match := _MARKER.fullmatch(line):
            kind, description, position, points, channel, date = match.groups()
            row, is_cut = int(position) - 1, not channel
            if _unescaped(kind).casefold() == "new segment":
                segments.append((row, _seconds(date or "")))
            else:
                text = f"{kind}/{description}".replace(r"\1", ",")
                events.append(Annotation(row, text, int(points) / rate_hz if int(points or 0) > 1 else 0))
        elif line == "M" or line.startswith("Mk"):
            broken_count, is_cut = broken_count + 1, True
    warnings = []
    if is_cut:
        warnings.append(cut_short(path.name, f"it ends after {len(events)} markers, and the rest are lost"))
    elif broken_count:
        text = f"{broken_count} of the markers in {path.name} cannot be read, and are left out."
        warnings.append(RunWarning("file_damaged", text, subject=path.name))
    pauses = [
        Pause(row, float(np.fmax(0, start_s - earlier_s - (row - earlier_row) / rate_hz)))
        for (earlier_row, earlier_s), (row, start_s) in pairwise([(0, math.nan), *segments])
    ]
    return events, pauses, warnings


def _seconds(date: str) -> float:
    try:
        return (datetime.strptime(date.strip(), "%Y%m%d%H%M%S%f") - datetime(2000, 1, 1)).total_seconds()
    except ValueError:
        return math.nan
