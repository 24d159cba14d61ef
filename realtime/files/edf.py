"""Reads EDF and BDF, with the annotations and pauses of EDF+ and BDF+."""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmnbase.problems import InputError, RunWarning
from realtime.files.contents import Annotation, Contents, Pause, cut_short, kind_in_file, unreadable
from realtime.files.text import decoded
from realtime.files.units import UV_PER_VOLT, with_units
from realtime.intake.channels import NO_REFERENCE
from realtime.settings import StreamSettings
from realtime.signals import Channel, Kind, Wave, check_stream

NEW_EPOCH = 1 << 16  # BioSemi's Status bit that rises when saving goes on after a pause
LONGEST_RECORD_BYTES = 2**28
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_TIMED_LIST = re.compile(r"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14(.*)\x14", re.DOTALL)


@dataclass(frozen=True)
class _Signal:
    label: str
    transducer: str
    unit: str
    step: float  # physical units in a count
    zero: float  # the physical value of count 0
    count: int  # of samples in a record
    span: slice  # of its bytes in a record


@dataclass(frozen=True)
class _Records:
    """The header's account of the data records, and those of them that are whole."""

    path: Path
    signals: list[_Signal]
    sample_bytes: int
    duration_s: float
    stated_count: int
    is_discontinuous: bool

    @property
    def size(self) -> int:
        return int(self.signals[-1].span.stop)

    def offset(self, record: int) -> int:
        return 256 * (len(self.signals) + 1) + record * self.size

    def bytes_of(self, signal: _Signal, count: int) -> Iterator[bytes]:
        """One signal's part of each of the first `count` records."""
        with self.path.open("rb", buffering=0) as file:
            for record in range(count):
                file.seek(self.offset(record) + signal.span.start)
                yield file.read(signal.span.stop - signal.span.start)

    def counts(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        if self.sample_bytes == 2:
            return data.ravel().view("<i2")
        padded = np.zeros((data.size // 3, 4), np.uint8)
        padded[:, 1:] = data.reshape(-1, 3)
        return np.asarray(padded.view("<i4").ravel() >> 8)


def read_edf(path: Path, stream: StreamSettings) -> Contents:
    records = _records(path)
    signals = [signal for signal in records.signals if signal.label not in _ANNOTATIONS]
    if not signals or not records.duration_s > 0:
        raise unreadable(path.name, "it holds annotations alone, or gives its records no duration")
    plain = [Channel(signal.label, kind_in_file(signal.label, stream)) for signal in signals]
    channels, unitless = with_units(plain, ["" if _is_status(one) else one.unit for one in signals])
    length = max(signal.count for signal in [one for one in signals if not _is_status(one)] or signals)
    rate_hz = length / records.duration_s
    check_stream(path.name, len(signals), rate_hz)
    count, spare = divmod(path.stat().st_size - records.offset(0), records.size)
    if not count:
        raise InputError(f"{path.name} is cut short before the end of its first record. Give a whole copy.")

    warnings = list(_size_warnings(records, count, spare))
    starts_s, notes = _annotations(records, count)
    if len(starts_s) < count or not (np.diff(starts_s) > 0).all():
        if records.is_discontinuous:
            text = (
                f"{path.name} is marked as discontinuous, but its records have no rising times, so it is "
                "read as continuous. If it was paused, markers are misplaced: export each part on its own."
            )
            warnings.append(RunWarning("file_discontinuous", text, subject=path.name))
        starts_s = [sum(starts_s[:1]) + record * records.duration_s for record in range(count)]
    gaps_s = np.diff(starts_s) - records.duration_s
    is_paused = np.abs(gaps_s) > max(1 / rate_hz, 0.002)  # less is the rounding of their times
    pauses = [Pause((int(at) + 1) * length, max(0, float(gaps_s[at]))) for at in np.flatnonzero(is_paused)]

    def row_at(since_start_s: float) -> float:
        record = max(0, bisect_right(starts_s, starts_s[0] + since_start_s + 0.5 / rate_hz) - 1)
        row = (starts_s[0] + since_start_s - starts_s[record]) * rate_hz
        is_in_pause = row >= length - 0.5 and record < count - 1 and is_paused[record]
        return math.nan if is_in_pause else record * length + row

    if records.sample_bytes == 3:
        status = next((signal for signal in signals if signal.label.casefold() == "status"), None)
        if status:
            pauses += _new_epochs(records, status, count, length)
        if status or signals[0].transducer.casefold().startswith("active electrode"):
            warnings.append(NO_REFERENCE)
    return Contents(
        path.name,
        rate_hz,
        count * length,
        channels,
        _reader(records, signals, channels, count, length),
        [Annotation(row_at(onset_s - starts_s[0]), text, duration_s) for onset_s, text, duration_s in notes],
        pauses,
        tuple(warnings),
        unitless,
        row_at=row_at,
    )


def _is_status(signal: _Signal) -> bool:
    return signal.label.casefold() in ("status", "trigger")


def _records(path: Path) -> _Records:
    with path.open("rb") as file:
        head = file.read(256)
        if not head.startswith((b"0", b"\xffBIOSEMI")) and not head[252:].strip(b" \0").isdigit():
            raise unreadable(path.name, "it has no EDF or BDF header")
        count = int(_number(head[252:])) if len(head) == 256 else 1
        check_stream(path.name, count, 1)
        columns = [[file.read(size) for _ in range(count)] for size in _FIELD_BYTES]
    if len(columns[-1][-1]) < _FIELD_BYTES[-1]:
        raise InputError(f"{path.name} is cut short inside its header. Give a whole copy.")
    width, signals, start = 3 if head[0] == 0xFF or path.suffix.lower() == ".bdf" else 2, [], 0
    for label, transducer, unit, *ranges, _, samples, _ in zip(*columns, strict=True):
        low, high, least, most = map(_number, ranges)
        step, length = ((high - low) or 1) / ((most - least) or 1), int(_number(samples))
        span = slice(start, start := start + length * width)
        if length < 1 or start > LONGEST_RECORD_BYTES:
            raise unreadable(path.name, f"its header gives {_text(label)!r} {length:,} samples in a record")
        signals.append(
            _Signal(_text(label), _text(transducer), _text(unit), step, low - least * step, length, span)
        )
    duration_s, stated_count = _number(head[244:252]), int(_number(head[236:244]))
    return _Records(path, signals, width, duration_s, stated_count, head[193:197] == b"DF+D")


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].strip().decode("latin-1")


def _number(field: bytes) -> float:
    return float(_text(field).replace(",", "."))


def _size_warnings(records: _Records, count: int, spare_bytes: int) -> Iterator[RunWarning]:
    """A count of −1 is that of a recording that was never closed."""
    name, stated, read_s = records.path.name, records.stated_count, count * records.duration_s
    if count < stated:
        yield cut_short(name, f"its file size allows {read_s:g} s of {stated * records.duration_s:g} s")
    elif count != stated and spare_bytes:
        yield cut_short(name, f"its file size allows {read_s:g} s and part of a record")
    elif count != stated:
        text = (
            f"The header of {name} does not match its file size, as when a recording is cut short by a "
            f"crash. All {read_s:g} s are read."
        )
        yield RunWarning("file_damaged", text, subject=name)


def _annotations(records: _Records, count: int) -> tuple[list[float], list[tuple[float, str, float]]]:
    """The start of each record that gives one, and each annotation's onset, text and duration."""
    starts_s, notes = [], []
    for number, signal in enumerate(one for one in records.signals if one.label in _ANNOTATIONS):
        # Decoded as one text, with an ASCII record separator between the records.
        parts = (re.sub(b"\0+", b"\x1f", part) for part in records.bytes_of(signal, count))
        for record in decoded(b"\x1e".join(parts)).split("\x1e"):
            lists = filter(None, map(_TIMED_LIST.fullmatch, record.split("\x1f")))
            for place, (onset, duration, joined) in enumerate(match.groups() for match in lists):
                texts = joined.split("\x14")
                if number == place == 0 and not texts[0]:
                    starts_s.append(float(onset))
                # MNE appends the channel that an annotation is about.
                plain = dict.fromkeys(text.partition("@@")[0] for text in texts if text)
                notes += [(float(onset), text, float(duration or 0)) for text in plain]
    return starts_s, notes


def _new_epochs(records: _Records, status: _Signal, count: int, length: int) -> Iterator[Pause]:
    before = NEW_EPOCH
    for record, data in enumerate(records.bytes_of(status, count)):
        bits = records.counts(np.frombuffer(data, np.uint8)) & NEW_EPOCH
        for at in np.flatnonzero(np.diff(bits, prepend=before) > 0).tolist():
            yield Pause(record * length + at * length // status.count)
        before = bits[-1]


def _reader(
    records: _Records, signals: list[_Signal], channels: list[Channel], count: int, length: int
) -> Callable[[int, int], Wave]:
    """Every channel at `length` samples a record."""

    def values(column: int, data: NDArray[np.uint8]) -> Wave:
        signal, channel, counts = signals[column], channels[column], records.counts(data)
        if _is_status(signal) and records.sample_bytes == 3:
            return np.asarray(counts & (2 * NEW_EPOCH - 1), float)  # the rest tell of battery and speed
        physical = counts * signal.step + signal.zero
        is_code = channel.kind is Kind.TRIGGER and channel.uv_per_unit == UV_PER_VOLT
        return np.asarray(np.rint(physical) if is_code else physical * (channel.uv_per_unit * 1e-6))

    @cache
    def resampled(column: int) -> Wave:
        """Whole, as resampling read by read would leave a step at each edge."""
        from mne.filter import resample

        slow = values(column, np.frombuffer(b"".join(records.bytes_of(signals[column], count)), np.uint8))
        if channels[column].kind is Kind.TRIGGER:
            return slow[np.arange(count * length) * signals[column].count // length]
        return np.asarray(resample(slow, count * length, len(slow), npad=0))

    def read(start: int, stop: int) -> Wave:
        first, end = start // length, math.ceil(stop / length)
        data = np.fromfile(records.path, np.uint8, (end - first) * records.size, offset=records.offset(first))
        data = data.reshape(end - first, records.size)
        volts = np.empty((len(signals), stop - start))
        for column, signal in enumerate(signals):
            if signal.count == length:
                volts[column] = values(column, data[:, signal.span])[start - first * length :][: stop - start]
            else:
                volts[column] = resampled(column)[start:stop]
        return volts

    return read
