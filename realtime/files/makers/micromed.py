"""Reads Micromed's TRC (System98, header type 4), with its triggers, notes and cuts."""

import struct
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from mmnbase.problems import InputError
from realtime.files.contents import cut_short
from realtime.files.makers.stored import (
    MakerFile,
    StoredFrames,
    cut_short_error,
    field_text,
    first_bytes,
    on_common_reference,
)
from realtime.signals import Samples, check_stream

_HEADER = struct.Struct("<138xIHxxHHH23xB")
_ZONE, _ZONE_COUNT = struct.Struct("<8sII"), 15
_ELECTRODE = np.dtype(
    {
        "names": ["label", "reference", "low", "high", "zero", "low_value", "high_value", "unit", "rate"],
        "formats": ["S6", "S6", "<i4", "<i4", "<i4", "<i4", "<i4", "<i2", "<u2"],
        "offsets": [2, 8, 14, 18, 22, 26, 30, 34, 44],
        "itemsize": 128,
    }
)
_UV_BY_UNIT = {-1: 1e-3, 0: 1.0, 1: 1e3, 2: 1e6}
_UNUSED_ROWS = (0, 0xFFFF_FFFF)
_MOST_ZONE_BYTES = 2**24


def read_trc(path: Path) -> MakerFile:
    head = first_bytes(path, _HEADER.size + _ZONE_COUNT * _ZONE.size)
    data_at, channel_count, base_hz, width, is_compressed, version = _HEADER.unpack_from(head)
    if version != 4 or is_compressed or width not in (1, 2, 4):
        raise InputError(
            f"{path} is not an uncompressed Micromed TRC with a header of type 4. "
            "Export it from the recording program as EDF."
        )
    check_stream(path.name, channel_count, base_hz)
    zones = {field_text(name): (at, size) for name, at, size in _ZONE.iter_unpack(head[_HEADER.size :])}

    def zone(name: str, dtype: Any) -> Samples:
        at, size = zones[name]
        if at + size > path.stat().st_size or size > _MOST_ZONE_BYTES:
            raise cut_short_error(path, f"its header's {name} zone is not all there")
        return StoredFrames(path, at, np.dtype(dtype)).read(0, size // np.dtype(dtype).itemsize)

    electrodes = zone("LABCOD", _ELECTRODE)[zone("ORDER", "<u2")[:channel_count]]
    if len(set(electrodes["rate"])) > 1:
        raise InputError(f"The channels of {path} differ in sample rate. Export it as EDF.")
    rate_hz = base_hz * int(electrodes["rate"][0])
    check_stream(path.name, channel_count, rate_hz)
    labels, references = ([field_text(name) for name in electrodes[key]] for key in ("label", "reference"))
    units_uv = [_UV_BY_UNIT.get(unit) for unit in electrodes["unit"].tolist()]
    types, reference, found = on_common_reference(path, labels, references, units_uv)
    spans = electrodes["high_value"].astype(float) - electrodes["low_value"]
    levels = electrodes["high"].astype(float) - electrodes["low"] + 1
    scales_uv = spans / levels * [unit or 1 for unit in units_uv]

    frames = StoredFrames(path, data_at, np.dtype((f"<u{width}", (channel_count,))))
    row_count = frames.whole_count
    triggers, notes = zone("TRIGGER", "<u4,<u2").tolist(), zone("NOTE", "<u4,S40").tolist()
    events = [(row, str(code)) for row, code in triggers if row not in _UNUSED_ROWS]
    # The header states no length, so only a broken row or a trigger past the end shows a loss.
    if late := sum(row > row_count for row, _ in events):
        found.append(cut_short(path.name, f"{late} of its triggers lie past its end"))
    elif (path.stat().st_size - data_at) % frames.dtype.itemsize:
        found.append(cut_short(path.name, "it ends inside a sample"))
    # A note that says "1" must not pass for trigger 1, unless notes are all that the lab has.
    prefix = "Note: " if events else ""
    events += [(row, prefix + field_text(note)) for row, note in notes if row not in _UNUSED_ROWS]
    # Each part that was kept gives the row it had in the whole recording, and the row it has here.
    parts = [(0, 0), *(part for part in zone("TRONCA", "<u4,<u4").tolist() if any(part))]
    pauses = {row: (was - row - (before[0] - before[1])) / rate_hz for before, (was, row) in pairwise(parts)}
    return MakerFile(
        rate_hz,
        labels,
        types,
        row_count,
        lambda start, stop: (frames.read(start, stop) - electrodes["zero"].astype(float)) * scales_uv,
        events,
        pauses,
        reference,
        warnings=found,
    )
