"""XDF 1.0 as mmnlive writes it: `XDF:` and then chunks, each a length, a tag, and samples or XML."""

import json
import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum, StrEnum
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Self
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np

from mmnbase.problems import InputError
from realtime.signals import Json, Mask, Samples, Wave

MAGIC = b"XDF:"
LARGEST_CHUNK_BYTES = 2**30  # a longer one is a damaged length
_LARGEST_XML_BYTES = 2**25
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_SEARCH_BYTES = 2**20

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
FORMAT = 1
ROLE_TAG = "mmnlive_role"
LOG_XML = (
    "<info><name>mmnlive log</name><type>Log</type><channel_count>1</channel_count>"
    "<nominal_srate>0</nominal_srate><channel_format>string</channel_format></info>"
)
_PART_NAME = re.compile(r"recording(?:-([0-9]+))?\.xdf")
# liblsl lets control characters through, raw or by number. XML 1.0 allows neither.
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&#0*(?:[0-8]|1[124-9]|2[0-9]|3[01]);")
_DESCRIPTION = re.compile(r"<desc>.*</desc>", re.DOTALL)


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def varint(number: int) -> bytes:
    width = 1 if number < 2**8 else 4 if number < 2**32 else 8
    return bytes([width]) + number.to_bytes(width, "little")


def read_varint(data: bytes, start: int) -> tuple[int, int]:
    """The number at `start`, and where it ends. Raises ValueError if there is none."""
    width = data[start] if start < len(data) else 0
    end = start + 1 + width
    if width not in (1, 4, 8) or end > len(data):
        raise ValueError("no length where one is due")
    return int.from_bytes(data[start + 1 : end], "little"), end


def chunk(tag: int, *content: bytes) -> bytes:
    return b"".join((varint(2 + sum(map(len, content))), struct.pack("<H", tag), *content))


def stream_chunk(tag: Tag, stream_id: int, *content: bytes) -> bytes:
    return chunk(tag, struct.pack("<I", stream_id), *content)


def stream_id_of(content: bytes) -> int:
    return int.from_bytes(content[:4], "little")


BOUNDARY = chunk(Tag.BOUNDARY, _BOUNDARY_MARK)


class ChunkFile:
    """The whole chunks of a file, one at a time. What is appended to it later is not read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as file:
            start = file.read(len(MAGIC))
            self._size = file.seek(0, 2)
        self.is_cut = start != MAGIC  # these two are final once the chunks have been read
        self.is_damaged = False
        if not MAGIC.startswith(start):
            raise InputError(f"Cannot read {path} as XDF: it does not start with 'XDF:'. Give an XDF file.")

    def __iter__(self) -> Iterator[tuple[int, bytes]]:
        return ((tag, content) for _, tag, content in self.located())

    def contents_at(self, starts: Iterable[int]) -> Iterator[bytes]:
        with self._open() as file:
            for start in starts:
                if not (found := self._chunk_at(file, start)):
                    raise InputError(f"{self.path} changed while it was being read. Try again.")
                yield found[1]

    def located(self) -> Iterator[tuple[int, int, bytes]]:
        """Each chunk's start, tag and content. After damage, it goes on from the next boundary chunk."""
        with self._open() as file:
            start = len(MAGIC)
            while start < self._size:
                if found := self._chunk_at(file, start):
                    yield start, *found
                    start = file.tell()
                elif boundary_end := self._next_boundary_end(file, start):
                    self.is_damaged, start = True, boundary_end
                else:
                    self.is_cut = True
                    return

    def _chunk_at(self, file: BinaryIO, start: int) -> tuple[int, bytes] | None:
        file.seek(start)
        try:
            length, used = read_varint(file.read(9), 0)
        except ValueError:
            return None
        if not 2 <= length <= min(LARGEST_CHUNK_BYTES, self._size - start - used):
            return None
        file.seek(start + used)
        tag = int.from_bytes(file.read(2), "little")
        if tag != Tag.SAMPLES and length > _LARGEST_XML_BYTES:
            return None
        content = file.read(length - 2)
        return (tag, content) if len(content) == length - 2 else None

    def _next_boundary_end(self, file: BinaryIO, start: int) -> int | None:
        for block_start in range(start, self._size, _SEARCH_BYTES):
            file.seek(block_start)
            block = file.read(min(_SEARCH_BYTES + len(_BOUNDARY_MARK), self._size - block_start))
            if (index := block.find(_BOUNDARY_MARK)) >= 0:
                return block_start + index + len(_BOUNDARY_MARK)
        return None

    def _open(self) -> BinaryIO:
        try:
            return self.path.open("rb")
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}. Check the path.") from error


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
        values, stamps_s, is_stamped = self._decode(content)
        if not is_stamped.all():
            raise ValueError("a sample without a stamp")
        return values.copy(), stamps_s

    def decode_any(self, content: bytes, last_s: float, period_s: float) -> tuple[Samples, Wave]:
        """As `decode`, for any program's chunk. A sample without a stamp comes a period after the last."""
        values, stamps_s, is_stamped = self._decode(content)
        if is_stamped.all():
            return values, stamps_s
        rows = np.arange(1, len(stamps_s) + 1)
        stamped = np.maximum.accumulate(rows * is_stamped)
        return values, np.r_[last_s, stamps_s][stamped] + (rows - stamped) * period_s

    def _decode(self, content: bytes) -> tuple[Samples, Wave, Mask]:
        count, start = self.count(content), read_varint(content, 4)[1]
        if self.dtype and len(content) - start == count * self._row.itemsize:
            rows = np.frombuffer(content, self._row, offset=start)
            if (rows["width"] != _STAMP_BYTES).any():
                raise ValueError("samples out of step")
            return rows["values"], rows["stamp_s"].copy(), np.ones(count, bool)
        stamps_s, is_stamped = np.zeros(count), np.zeros(count, bool)
        numbers, texts = bytearray(), []
        row_bytes = self._row["values"].itemsize if self.dtype else 0
        for row in range(count):
            width = content[start] if start < len(content) else -1
            if width not in (0, _STAMP_BYTES) or start + 1 + width > len(content):
                raise ValueError("samples out of step")
            if width:
                [stamps_s[row]], is_stamped[row] = struct.unpack_from("<d", content, start + 1), True
            start += 1 + width + row_bytes
            numbers += content[start - row_bytes : start]
            for _ in range(0 if self.dtype else self.channel_count):
                length, start = read_varint(content, start)
                texts.append(content[start : start + length])
                start += length
        if start != len(content):
            raise ValueError("samples out of step")
        values = np.frombuffer(numbers, self.dtype) if self.dtype else np.array(texts, object)
        return values.reshape(count, self.channel_count), stamps_s, is_stamped


def _encode_text(text: bytes | str) -> bytes:
    data = text if isinstance(text, bytes) else text.encode(errors="replace")
    return varint(len(data)) + data


class Role(StrEnum):
    """What the monitor used a stream for."""

    EEG = "eeg"
    MARKERS = "markers"
    LOG = "log"


def part_path(folder: Path, number: int) -> Path:
    return folder / ("recording.xdf" if number == 1 else f"recording-{number}.xdf")


def parts_in(folder: Path) -> dict[int, Path]:
    """The files of a run by their numbers, in order."""
    matches = (_PART_NAME.fullmatch(path.name) for path in folder.glob("recording*.xdf"))
    return dict(sorted((int(match[1] or 1), folder / match[0]) for match in matches if match))


def as_json(content: Json) -> str:
    """Plain ASCII, so that any text survives XML and any reader's decoding."""
    return json.dumps(content, default=str)


def file_header(header: Json) -> bytes:
    started = datetime.now().astimezone().isoformat(timespec="seconds")
    own = escape(as_json(header | {"format": FORMAT}))
    return (
        f'<?xml version="1.0"?><info><version>1.0</version><datetime>{started}</datetime>'
        f"<mmnlive>{own}</mmnlive></info>"
    ).encode()


def read_file_header(content: bytes) -> Json | None:
    """The header given to the Recorder, with "format" and "started"; None in another program's file."""
    try:
        info = parse_xml(content)
        header = json.loads(info.findtext("mmnlive", ""))
    except (ValueError, RecursionError):
        return None
    return {"started": info.findtext("datetime")} | header if isinstance(header, dict) else None


def stream_header(xml: str, role: Role) -> bytes:
    """A stream's own description, made fit for any XML parser, with its role added."""
    opening, _, _ = xml.rpartition("</info>")
    header = _NOT_XML.sub("\ufffd", f"{opening}<{ROLE_TAG}>{role}</{ROLE_TAG}></info>")
    try:
        parse_xml(header.encode(errors="replace"))
    except ValueError:  # a tag such as "my key": keep all of it, as text
        header = _DESCRIPTION.sub(lambda match: f"<desc><text>{escape(match[0])}</text></desc>", header)
    return header.encode(errors="replace")


def stream_footer(first_s: float, last_s: float, count: int) -> bytes:
    return (
        f'<?xml version="1.0"?><info><first_timestamp>{first_s!r}</first_timestamp>'
        f"<last_timestamp>{last_s!r}</last_timestamp><sample_count>{count}</sample_count></info>"
    ).encode()


def parse_xml(content: bytes) -> ElementTree.Element:
    """Raises ValueError if it is not XML."""
    try:
        return ElementTree.fromstring(content.decode(errors="replace"))
    except ElementTree.ParseError as error:
        raise ValueError(f"not XML: {error}") from error
