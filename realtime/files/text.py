"""Decodes the text files that people save: recordings as CSV, and configurations."""

import codecs
import csv
from collections.abc import Iterator
from pathlib import Path

from mmnbase.problems import InputError

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def text_lines(path: Path) -> Iterator[str]:
    """The file's lines, lazily, each ending in a plain newline however it was saved."""
    try:
        with path.open("rb") as file:
            encoding = _encoding(file.read(4))
        with path.open(encoding=encoding, errors="replace") as file:
            for number, line in enumerate(file, start=1):
                if "\N{REPLACEMENT CHARACTER}" in line:
                    raise InputError(
                        f"Line {number} of {path} is not UTF-8 text: {line.strip()[:60]!r}. "
                        "Save the file as UTF-8."
                    )
                yield line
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


def _encoding(head: bytes) -> str:
    for mark, encoding in _ENCODING_BY_MARK.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of its first characters.
    if head[1::2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if head[::2] == b"\0\0" else "utf-8-sig"
