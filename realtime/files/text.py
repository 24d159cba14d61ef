"""Decodes the text files that people save: recordings as CSV, headers, results and configurations."""

import csv
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from mmnbase.problems import InputError

if TYPE_CHECKING:
    from bs4 import UnicodeDammit

LONGEST_LINE = 1_000_000
_BLOCK_BYTES = 1 << 16


def decoded(data: bytes) -> str:
    """The text of UTF-8, UTF-16, UTF-32, Windows-1252 or Latin-1."""
    return _decoding(data).unicode_markup or ""


def text_lines(path: Path, longest: int = LONGEST_LINE) -> Iterator[str]:
    """The file's lines, lazily, each ending in a plain newline however it was saved."""
    try:
        with path.open("rb") as binary:
            encoding = _decoding(_telling_lines(binary, path.stat().st_size)).original_encoding
            with io.TextIOWrapper(binary, encoding, errors="replace") as file:
                for number, line in enumerate(iter(lambda: file.readline(longest + 1), ""), start=1):
                    if len(line) > longest:
                        raise InputError(
                            f"Line {number} of {path} is far too long: over {longest:,} characters. "
                            "Check that this is the right file."
                        )
                    if "\N{REPLACEMENT CHARACTER}" in line:
                        raise InputError(
                            f"Line {number} of {path} has a damaged character: {line.strip()[:60]!r}. "
                            "Type it again, and save the file as UTF-8."
                        )
                    yield line.removeprefix("\N{BYTE ORDER MARK}")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def split_cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def plain_number(cell: str, delimiter: str) -> str:
    """`cell` with a decimal point and an ASCII minus."""
    # Where commas part the cells, one inside a number may as well mark thousands.
    return (cell if delimiter == "," else cell.replace(",", ".")).replace("−", "-")


def _decoding(data: bytes) -> "UnicodeDammit":
    """By the mark, else as the first of these that fits. Statistical detectors misread a lone µ."""
    from bs4 import UnicodeDammit

    return UnicodeDammit(data, user_encodings=[json.detect_encoding(data), "windows-1252", "latin-1"])


def _telling_lines(file: BinaryIO, size: int) -> bytes:
    """The first lines with more than plain ASCII, which may lie far into a long recording."""
    sample = b"none"
    for start in range(0, size, _BLOCK_BYTES):
        block = file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES)
        if start == 0 or not (block.isascii() or b"\0" in block):
            sample = block
        if not block.isascii() or b"\0" in block:
            break
    if size:  # a pipe has none, and cannot be wound back
        file.seek(0)
    # Zeros complete a last character of two or four bytes.
    return sample + b"\0" * (-len(sample) % 4 if len(sample) > 2 else 0)
