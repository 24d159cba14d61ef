"""Rows as CSV, in which a user's text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from realtime.signals import Json

# A spreadsheet set to another separator starts a cell after a semicolon or a tab, whatever the quotes.
_FORMULA_START = re.compile(r"""(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")
_CONTROL = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")


def table_csv(records: Iterable[Json]) -> str:
    """Records with the same keys, under a header. Without any, it is empty."""
    rows = list(records)
    return csv_text([list(rows[0]), *(list(row.values()) for row in rows)]) if rows else ""


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Rows of any values, none of which a spreadsheet will take for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def inert(text: str) -> str:
    """`text` on one line, with an apostrophe before whatever could start a formula."""
    return _FORMULA_START.sub(r"\1'", _CONTROL.sub(" ", text))


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{value:.6g}"
    return inert(value) if isinstance(value, str) else value
