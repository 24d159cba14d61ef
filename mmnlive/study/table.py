"""participants.tsv, which belongs to the user: mmnlive only adds to it."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from mmnbase.folders import write_whole
from mmnbase.problems import RunWarning
from mmnlive.export.tables import inert
from mmnlive.person import bids_label
from realtime.files.text import decoded
from realtime.result import Person

FILE_NAME, KEY, MISSING = "participants.tsv", "participant_id", "n/a"


def table_text(path: Path) -> str:
    return decoded(path.read_bytes()).removeprefix("\N{BYTE ORDER MARK}")


def table_rows(text: str, delimiter: str = "\t") -> list[list[str]]:
    return [
        row for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True) if any(row)
    ]


def update_table(folder: Path, people: Iterable[Person]) -> RunWarning | None:
    """Add whoever is missing, and fill empty cells. Returns the reason if that cannot be done now."""
    path = folder / FILE_NAME
    try:
        rows = table_rows(table_text(path)) if path.exists() else []
        if rows and KEY not in map(_plain, rows[0]):
            raise csv.Error(f"it has no column {KEY}")
        if (filled := _filled(rows or [[KEY]], people)) != rows:
            draft = io.StringIO()
            csv.writer(draft, "excel-tab", lineterminator="\n").writerows(filled)
            # Excel needs the byte-order mark for letters outside ASCII, but R would take it into the header.
            encoding = "utf-8" if draft.getvalue().isascii() else "utf-8-sig"
            write_whole(path, draft.getvalue().encode(encoding))
    except csv.Error as error:
        return _behind(f"{error}. Save it as UTF-8 text with tabs between the columns")
    except OSError as error:
        return _behind(f"{error.strerror}. If it is open in Excel, close it")
    return None


def _filled(rows: list[list[str]], people: Iterable[Person]) -> list[list[str]]:
    header, *body = (list(row) for row in rows)
    header += [""] * (max(map(len, rows)) - len(header))  # over cells that have no heading
    header += [name for name in ("group", "age") if name not in map(_plain, header)]
    names = [_plain(name) for name in header]
    body = [row + [MISSING] * (len(header) - len(row)) for row in body]
    by_label = {bids_label(_plain(row[names.index(KEY)])): row for row in body}
    for person in people:
        label = bids_label(person.id)
        if label.lower() not in by_label:
            body.append(by_label.setdefault(label.lower(), [MISSING] * len(header)))
        age = None if person.age is None else f"{person.age:g}"
        for name, value in {KEY: f"sub-{label}", "group": person.group, "age": age}.items():
            row, column = by_label[label.lower()], names.index(name)
            if value and _plain(row[column]) in ("", MISSING):
                row[column] = inert(value)
    return [header, *body]


def _plain(cell: str) -> str:
    return cell.strip().lower()


def _behind(reason: str) -> RunWarning:
    text = f"{FILE_NAME} cannot be updated: {reason}. It then catches up by itself, and nothing is lost."
    return RunWarning("participants_table", text)
