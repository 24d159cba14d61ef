"""The table of participants as a spreadsheet saves it, and which of its rows is whose."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from mmnbase.problems import InputError
from mmnlive.person import bids_label
from mmnlive.study.table import FILE_NAME, KEY, MISSING, table_rows, table_text
from realtime.files.text import plain_number, split_cells

TABLE_NAMES = (FILE_NAME, "participants.csv")
VISIT = "visit"
_ID_COLUMNS = (KEY, "participant", "participant id", "id", "subject")
_HEADING_WITHIN_LINES = 20
_EMPTY = ("", MISSING, "na", "nan", "#n/a")


class TableRow(NamedTuple):
    """`cells` has the other columns, with None where one is empty."""

    id: str
    visit: str | None
    cells: dict[str, str | None]


def read_table(path: Path) -> list[TableRow]:
    try:
        lines = table_text(path).splitlines(keepends=True)
        start, delimiter, key = _heading(lines, path)
        body = table_rows("".join(lines[start + 1 :]), delimiter)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}. Save it again as CSV.") from error
    header = split_cells(lines[start], delimiter)
    names = [name.casefold() for name in header]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{path} has two columns named {twice[0]!r}. Rename one.")
    rows = []
    for row in body:
        if any(cell.strip() for cell in row[len(header) :]):
            raise InputError(f"In {path}, the row of {row[0]!r} has more cells than headings. Mend that row.")
        values = [_value(cell, delimiter) for cell in row] + [None] * len(header)
        if code := values[names.index(key)]:
            cells = {name: values[at] for at, name in enumerate(header) if names[at] not in ("", key, VISIT)}
            rows.append(TableRow(code, values[names.index(VISIT)] if VISIT in names else None, cells))
    return rows


def _heading(lines: list[str], path: Path) -> tuple[int, str, str]:
    """The line of the headings, which may follow a title or "sep=", its delimiter and its id column."""
    for number, line in enumerate(lines[:_HEADING_WITHIN_LINES]):
        for delimiter in "\t;,|":
            names = [name.casefold() for name in split_cells(line, delimiter)]
            if key := next((name for name in _ID_COLUMNS if name in names), None):
                return number, delimiter, key
    raise InputError(f"{path} has no column {KEY}. Put that above the ids, and save it as CSV.")


def _value(cell: str, delimiter: str) -> str | None:
    text = unicodedata.normalize("NFC", " ".join(cell.split()))
    if re.fullmatch(r"[-−]?\d+([.,]\d+)?", text):
        return plain_number(text, delimiter)
    return None if text.casefold() in _EMPTY else text


def plain_id(code: str) -> str:
    return re.sub("^(sub|ses)-", "", code.casefold())


def loose_id(code: str) -> str:
    """Without the leading zeros, which Excel drops."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", bids_label(code.casefold()))


def matched_ids(codes: Iterable[str], listed: Iterable[str]) -> dict[str, str]:
    """The listed id of each code. A looser likeness counts only among those left, and if it is unique."""
    codes, listed, found = set(codes), set(listed), {}
    likenesses: tuple[Callable[[str], str], ...] = (plain_id, bids_label, loose_id)
    for key in likenesses:
        for code in sorted(codes):
            theirs = [one for one in listed if key(one) == key(code)]
            if len(theirs) == 1 and sum(key(one) == key(code) for one in codes) == 1:
                found[code] = theirs[0]
        codes, listed = codes - found.keys(), listed - set(found.values())
    return found


def in_order(name: object) -> str:
    """Sorts 2 before 10, and "pre" before "post"."""
    text = re.sub(r"^(pre|before|baseline)\b", r" \1", str(name).casefold())
    return re.sub(r"\d+", lambda number: number[0].zfill(20), text)
