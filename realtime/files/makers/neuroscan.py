"""Reads Neuroscan's .cnt, whose header does not say whether its samples have 16 bits or 32."""

import struct
from pathlib import Path

import numpy as np

from mmnbase.problems import RunWarning, Severity
from realtime.files.contents import cut_short
from realtime.files.makers.stored import (
    MakerFile,
    StoredFrames,
    cut_short_error,
    field_text,
    first_bytes,
)
from realtime.signals import Samples, check_stream

_SETUP = struct.Struct("<370xH4xH486xi18xI4xi2x")
_ELECTRODE = np.dtype(
    {
        "names": ["label", "bad", "baseline", "sensitivity", "calibration"],
        "formats": ["S10", "u1", "<i2", "<f4", "<f4"],
        "offsets": [0, 14, 47, 59, 71],
    }
)
_TABLE = struct.Struct("<BI4x")
_EVENT = [("code", "<u2"), ("key", "u1"), ("flags", "u1"), ("offset", "<u4")]
_EVENT_BY_TABLE = {1: _EVENT, 2: [*_EVENT, ("rest", "V11")], 3: [*_EVENT, ("rest", "V11")]}
_DC_RESET, _RESTART = 0xB, 0xE  # in the upper half of an event's flags; the lower half is the keypad


def read_neuroscan(path: Path) -> MakerFile:
    channel_count, rate_hz, stated_count, table_at, block_bytes = _SETUP.unpack(
        first_bytes(path, _SETUP.size)
    )
    check_stream(path.name, channel_count, rate_hz)
    head = first_bytes(path, _SETUP.size + channel_count * _ELECTRODE.itemsize)
    electrodes = np.frombuffer(head, _ELECTRODE, offset=_SETUP.size)
    if not len(head) <= table_at <= path.stat().st_size - _TABLE.size:
        raise cut_short_error(path, "the markers, which Neuroscan writes last, are missing")
    table_type, table_bytes = _TABLE.unpack(np.fromfile(path, "u1", _TABLE.size, offset=table_at).tobytes())
    if table_type not in _EVENT_BY_TABLE:
        raise ValueError("there is no table of events where its header puts one")
    stored = StoredFrames(path, table_at + _TABLE.size, np.dtype(_EVENT_BY_TABLE[table_type]))
    event_count = table_bytes // stored.dtype.itemsize
    table = stored.read(0, min(event_count, stored.whole_count))
    found = []
    if len(table) < event_count:
        found.append(cut_short(path.name, f"it holds {len(table)} of its {event_count} markers"))

    offsets, channel_bytes = table["offset"].astype(int), (table_at - len(head)) // channel_count
    wide = StoredFrames(path, len(head), np.dtype(("<i4", (channel_count,))))
    # Events point at whole rows. In a 16-bit file, half of them would fall inside a 32-bit row.
    may_be_wide = (
        table_type == 3 or np.sum((offsets - len(head)) % wide.dtype.itemsize > 0) <= len(table) / 10
    )
    is_wide = may_be_wide and (channel_bytes == 4 * stated_count or _is_smooth(wide, channel_bytes // 4))
    width = 4 if is_wide else 2
    if channel_bytes != width * stated_count:
        text = (
            f"The header of {path.name} does not settle its format. Its samples show it is {8 * width}-bit."
        )
        found.append(RunWarning("sample_width_inferred", text, Severity.NOTE, path.name))
    # An event points just past its row, or, in the third kind of table, counts rows.
    rows = offsets if table_type == 3 else np.maximum(0, (offsets - len(head)) // (width * channel_count) - 1)
    if table_type == 3:
        text = (
            f"{path.name} has a rare kind of event table (type 3), whose markers other programs may place "
            "some 20 samples earlier. Check a latency against Neuroscan's own program."
        )
        found.append(RunWarning("marker_times_unsure", text, subject=path.name))

    run = max(1, block_bytes // width)  # old amplifiers store this many samples of each channel in turn
    blocks = StoredFrames(path, len(head), np.dtype((f"<i{width}", (channel_count, run))))
    row_count = channel_bytes // (width * run) * run
    if rows.max(initial=0) < stated_count < row_count:  # other data can follow the samples
        row_count = stated_count
    scales_uv = electrodes["sensitivity"].astype(float) * electrodes["calibration"] / 204.8

    def read_uv(start: int, stop: int) -> Samples:
        counts = blocks.read(start // run, -(-stop // run)).transpose(0, 2, 1).reshape(-1, channel_count)
        return np.asarray(
            (counts[start % run :][: stop - start] - electrodes["baseline"].astype(int)) * scales_uv
        )

    labels = [field_text(label) for label in electrodes["label"]]
    if bads := [label for label, bad in zip(labels, electrodes["bad"], strict=True) if bad]:
        text = f"Channels marked bad in {path.name} are not used: {', '.join(bads)}."
        found.append(RunWarning("bad_channels", text, Severity.NOTE, path.name))
    return MakerFile(
        rate_hz,
        labels,
        ["misc" if bad else "eeg" for bad in electrodes["bad"]],
        row_count,
        read_uv,
        [(int(row), _name(event)) for row, event in zip(rows, table, strict=True)],
        {int(row) + 1: 0 for row in rows[np.isin(table["flags"] >> 4, (_DC_RESET, _RESTART)) & (rows > 0)]},
        warnings=found,
    )


def _is_smooth(wide: StoredFrames, row_count: int) -> bool:
    """Two 16-bit channels taken for one of 32 bits leap by 65,536 counts whenever the second moves."""
    middle = row_count // 2
    steps = np.abs(np.diff(wide.read(middle, min(row_count, middle + 2000)).astype(float), axis=0))
    return bool(np.sum(steps >= 2**15) < 0.05 * np.count_nonzero(steps))


def _name(event: np.void) -> str:
    """A button keeps apart from the stimulus with its number."""
    if event["code"]:
        return str(event["code"])
    if button := event["flags"] & 0xF:
        return f"KeyPad Response {button}"
    return f"Keyboard Response {event['key']}" if event["key"] else ""
