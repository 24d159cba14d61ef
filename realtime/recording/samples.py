"""The content of XDF's sample chunks, for a stream of a given form."""

import struct
from dataclasses import dataclass
from functools import cached_property
from typing import Self
from xml.etree import ElementTree

import numpy as np

from realtime.recording.chunks import Tag, read_varint, stream_chunk, varint
from realtime.signals import Samples, Wave

_STAMP_BYTES = 8
_MOST_CHANNELS = 2**20  # more is a damaged header
_DTYPES = {
    "int8": "<i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
    "float32": "<f4",
    "double64": "<f8",
    "string": None,
}


@dataclass(frozen=True)
class SampleForm:
    """Every method raises ValueError for data that do not fit the form."""

    channel_count: int
    dtype: str | None  # None for text

    @classmethod
    def of(cls, info: ElementTree.Element) -> Self:
        count, name = int(info.findtext("channel_count", "")), info.findtext("channel_format", "")
        if name not in _DTYPES or not 0 < count <= _MOST_CHANNELS:
            raise ValueError(f"{count} channels of format {name!r}")
        return cls(count, _DTYPES[name])

    @cached_property
    def _row(self) -> np.dtype[np.void]:
        return np.dtype([("width", "u1"), ("stamp_s", "<f8"), ("values", self.dtype, (self.channel_count,))])

    def encode(self, stream_id: int, values: Samples, stamps_s: Wave) -> bytes:
        """A whole chunk in which every sample has its own stamp."""
        if self.dtype:
            rows = np.empty(len(stamps_s), self._row)
            rows["width"], rows["stamp_s"], rows["values"] = _STAMP_BYTES, stamps_s, values
            body = rows.tobytes()
        else:
            body = b"".join(
                struct.pack("<Bd", _STAMP_BYTES, stamp_s) + b"".join(map(_encode_text, row))
                for row, stamp_s in zip(values, stamps_s, strict=True)
            )
        return stream_chunk(Tag.SAMPLES, stream_id, varint(len(stamps_s)), body)

    def count(self, content: bytes) -> int:
        """The samples in any program's chunk, checked against its size."""
        count, start = read_varint(content, 4)
        least_bytes = 1 + self.channel_count * (np.dtype(self.dtype).itemsize if self.dtype else 2)
        if count * least_bytes > len(content) - start:
            raise ValueError("more samples than the chunk has room for")
        return count

    def decode(self, content: bytes) -> tuple[Samples, Wave]:
        """The values and stamps in the content of a chunk from `encode`. Text comes as bytes."""
        count, start = self.count(content), read_varint(content, 4)[1]
        if not self.dtype:
            return self._decode_texts(content, start, count)
        rows = np.frombuffer(content, self._row, offset=start)
        if len(rows) != count or (rows["width"] != _STAMP_BYTES).any():
            raise ValueError("samples out of step")
        return rows["values"].copy(), rows["stamp_s"].copy()

    def _decode_texts(self, content: bytes, start: int, count: int) -> tuple[Samples, Wave]:
        values, stamps_s = np.empty((count, self.channel_count), object), np.empty(count)
        for row in range(count):
            if start + 1 + _STAMP_BYTES > len(content) or content[start] != _STAMP_BYTES:
                raise ValueError("a sample without a stamp")
            [stamps_s[row]] = struct.unpack_from("<d", content, start + 1)
            start += 1 + _STAMP_BYTES
            for column in range(self.channel_count):
                length, start = read_varint(content, start)
                values[row, column] = content[start : start + length]
                start += length
        if start != len(content):
            raise ValueError("samples out of step")
        return values, stamps_s


def _encode_text(text: bytes | str) -> bytes:
    data = text if isinstance(text, bytes) else text.encode(errors="replace")
    return varint(len(data)) + data
