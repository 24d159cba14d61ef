"""XDF 1.0's framing: a file is `XDF:` and then chunks, each a length, a tag and its content."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO

from mmnbase.problems import InputError

MAGIC = b"XDF:"
LARGEST_CHUNK_BYTES = 2**30  # a longer one is a damaged length
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_SEARCH_BYTES = 2**20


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
        """Each chunk's tag and content. After damage, it goes on from the next boundary chunk."""
        with self._open() as file:
            start = len(MAGIC)
            while start < self._size:
                if found := self._chunk_at(file, start):
                    start = file.tell()
                    yield found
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
        tag, content = int.from_bytes(file.read(2), "little"), file.read(length - 2)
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
