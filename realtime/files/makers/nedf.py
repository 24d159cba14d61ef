"""Reads Neuroelectrics' .nedf: an XML header, then blocks of five 24-bit samples with their triggers."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import fromstring

import numpy as np

from mmnbase.problems import InputError
from realtime.files.makers.stored import MakerFile, StoredFrames, field_text, first_bytes, missing_rows
from realtime.signals import Samples, check_stream

_HEADER_BYTES = 10_240
_ROWS_PER_BLOCK = 5  # after each reading of the accelerometer
_UV_PER_COUNT = 2.4e6 / (6 * (2**23 - 1))


def read_nedf(path: Path) -> MakerFile:
    header = fromstring(field_text(first_bytes(path, _HEADER_BYTES).removeprefix(b"\xef\xbb\xbf")))
    version = header.findtext("NEDFversion", "")
    if version not in ("1.3", "1.4") or header.findtext("AdditionalChannelStatus", "OFF") != "OFF":
        raise InputError(
            f"{path} is not NEDF 1.3 or 1.4, or has an additional channel. Export it from NIC as EDF."
        )
    channel_count, rate_hz, stated_count = (
        int(header.findtext(f"EEGSettings/{tag}", "0"))
        for tag in ("TotalNumberOfChannels", "EEGSamplingRate", "NumberOfRecordsOfEEG")
    )
    check_stream(path.name, channel_count, rate_hz)
    labels = [(entry.text or "").strip() for entry in header.iterfind("EEGSettings/EEGMontage/*")]
    if len(labels) != channel_count:
        raise ValueError(f"its header states {channel_count} channels and names {len(labels)}")
    current_bytes = 0 if header.find("STIMSettings") is None else 6 * channel_count
    row = np.dtype([("eeg", "u1", (channel_count, 3)), ("currents", "u1", (current_bytes,)), ("code", ">i4")])
    motion_bytes = 2 * int(header.findtext("NumberOfChannelsOfAccelerometer", "0"))
    block_bytes = motion_bytes + _ROWS_PER_BLOCK * row.itemsize
    stored = StoredFrames(path, _HEADER_BYTES, np.dtype("u1"))
    block_count, rest = divmod(stored.whole_count, block_bytes)
    row_count = block_count * _ROWS_PER_BLOCK + max(0, rest - motion_bytes) // row.itemsize
    row_count = min(row_count, stated_count or row_count)  # 0 if the recording was never closed

    def read_uv(start: int, stop: int) -> Samples:
        blocks, within = np.divmod(np.arange(start, stop), _ROWS_PER_BLOCK)
        offsets = blocks * block_bytes + motion_bytes + within * row.itemsize
        data = stored.read(int(offsets[0]), int(offsets[-1]) + row.itemsize)
        rows: Any = np.lib.stride_tricks.sliding_window_view(data, row.itemsize)[offsets - offsets[0]]
        rows = rows.view(row)[:, 0]
        counts = (rows["eeg"] @ np.array([2**16, 2**8, 1]) ^ 2**23) - 2**23
        return np.column_stack([counts * _UV_PER_COUNT, rows["code"]])

    found = missing_rows(path, row_count, stated_count, rate_hz)
    types = ["eeg"] * channel_count + ["stim"]
    return MakerFile(rate_hz, [*labels, "STI 014"], types, row_count, read_uv, warnings=found)
