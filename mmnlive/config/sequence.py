"""Reads a lab's own sequence from a spreadsheet saved as text."""

import math
import re
import unicodedata
from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

from mmnbase.problems import InputError
from realtime.files.text import all_lines, plain_number, split_cells
from stimulus.paradigm import STANDARD

MOST_ROWS = 20_000
_MOST_CHARACTERS = 5_000_000
_DELIMITERS = "\t;,| "
_TIMES = {
    "onset_s": ("onset_s", 1),
    "onset_ms": ("onset_s", 1000),
    "interval_s": ("interval_s", 1),
    "interval_ms": ("interval_s", 1000),
}
_HEADINGS = ("sound", "condition", "code", "block", *_TIMES)
_SOUND_FILE = re.compile(r".+\.(wav|flac|aiff?|ogg|mp3)", re.IGNORECASE)
# A column that is passed over must not be one that was meant to set the times or the roles.
_NEAR_MISS = re.compile(r"onset|interval|soa|isi|time|conditions|trial_?type|blocks|codes|trigger")

Row = tuple[int, dict[str, str]]  # a line's number, and its cells by heading


def with_sequence(stimulus: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """`[stimulus]` with the table's columns in place of its path, and a sound for each file that it names."""
    try:
        columns = _columns(path)
    except InputError as error:
        raise ValueError(f"stimulus.table: {error}") from None
    sounds = stimulus.get("sounds", {})
    if isinstance(sounds, Mapping):
        known = {str(name).casefold(): name for name in sounds}
        columns["sound"] = [
            known.get(name.casefold(), name) if name not in sounds else name for name in columns["sound"]
        ]
        files = {
            name: {"file": str(path.parent / name.replace("\\", "/"))}
            for name in columns["sound"]
            if name not in sounds and _SOUND_FILE.fullmatch(name)
        }
        sounds = {**sounds, **files}
    return {**stimulus, "sounds": sounds, "table": {"name": path.name, **columns}}


def _columns(path: Path) -> dict[str, list[Any]]:
    rows, delimiter = _rows(path)
    columns: dict[str, list[Any]] = {}
    spellings = {STANDARD: STANDARD}
    for line, cells in rows:
        place = f"Line {line} of {path}"
        for heading, cell in cells.items():
            if heading == "condition":  # "Deviant" and "deviant" are one
                key = unicodedata.normalize("NFKC", cell).casefold().rstrip(".")
                columns.setdefault(heading, []).append(spellings.setdefault(key, cell))
            elif not cell:
                raise InputError(f"{place} has no {heading}. Fill it in, or remove the line.")
            elif heading == "code":
                code = _number(cell, delimiter, f"{place} has the code")
                if not (code.is_integer() and 1 <= code <= 0xFFFF):
                    raise InputError(f"{place} has the code {cell!r}. Give a whole number from 1 to 65535.")
                columns.setdefault(heading, []).append(int(code))
            elif heading in _TIMES:
                key, per_s = _TIMES[heading]
                times_s = columns.setdefault(key, [])
                time_s = _number(cell, delimiter, f"{place} has the {heading}") / per_s
                is_onset = key == "onset_s"
                step_s = time_s if not is_onset else time_s - times_s[-1] if times_s else 1
                if not 0.05 <= round(step_s, 6) <= 3600 or time_s > 86_400:
                    raise InputError(
                        f"{place} has the {heading} {cell!r}, but onsets must lie 50 ms to an "
                        "hour apart. Check the heading's unit, and count onsets on through the blocks."
                    )
                times_s.append(time_s)
            else:
                columns.setdefault(heading, []).append(cell)
    return columns


def _number(cell: str, delimiter: str, subject: str) -> float:
    try:
        number = float(plain_number(cell, delimiter))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"{subject} {cell!r}. Give a number of 0 or more, with no unit or thousands mark.")
    return number


def _rows(path: Path) -> tuple[list[Row], str]:
    lines = all_lines(path, _MOST_CHARACTERS, "a sequence")
    start, headings, delimiter = _header(lines, path)
    rows = []
    for number, line in enumerate(lines[start:], start + 1):
        cells = split_cells(line.strip() if delimiter == " " else line, delimiter)
        if not any(cells) or line.startswith("#") or list(map(_heading, cells)) == headings:
            continue
        if any(cells[len(headings) :]):
            raise InputError(
                f"Line {number} of {path} has more cells than there are headings. Remove the extra ones, and "
                "write decimals with a point where commas part the cells."
            )
        named = zip_longest(headings, cells, fillvalue="")
        rows.append((number, {heading: cell for heading, cell in named if heading in _HEADINGS}))
    if not 0 < len(rows) <= MOST_ROWS:
        raise InputError(f"{path} has {len(rows):,} rows of sounds. Give 1 to {MOST_ROWS:,}.")
    return rows, delimiter


def _header(lines: list[str], path: Path) -> tuple[int, list[str], str]:
    """The line with the most known headings, of those near the top that head a column "sound"."""
    candidates = [
        (number, headings, delimiter)
        for number, line in enumerate(lines[:100], 1)
        for delimiter in _DELIMITERS
        if "sound" in (headings := list(map(_heading, split_cells(line, delimiter))))
        if delimiter != " " or set(headings) <= {"", *_HEADINGS}  # or a title's words would do
    ]
    if not candidates:
        raise InputError(f'{path} has no column headed "sound". Add that heading, and save the sheet as CSV.')
    number, headings, delimiter = max(candidates, key=lambda one: len(set(one[1]) & set(_HEADINGS)))
    known = ["time" if one in _TIMES else one for one in headings if one in _HEADINGS]
    if len(set(known)) < len(known):
        raise InputError(f"{path} has a heading twice, or two columns of times. Keep one of each.")
    if unclear := [one for one in headings if one not in _HEADINGS and _NEAR_MISS.match(one)]:
        raise InputError(
            f"{path} has a column {unclear[0]!r}, which would not be used. Remove it, or head it with one of "
            f"{', '.join(_HEADINGS)}. An interval runs from a sound's onset to the next one's."
        )
    return number, headings, delimiter


def _heading(cell: str) -> str:
    """So that "Onset (ms)" is onset_ms."""
    return re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")
