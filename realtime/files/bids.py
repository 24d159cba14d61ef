"""The events.tsv beside a BIDS recording, which holds its corrected events."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.files.companions import beside
from realtime.files.contents import Contents, Event, cut_short, is_break
from realtime.files.text import plain_number, split_cells, text_lines
from realtime.settings import StreamSettings
from realtime.signals import Kind, marker_code

FIRST_SPARE_VALUE = 100_000  # mmnlive's export numbers the markers that are text from here on
_RECORDING = re.compile(r"(.+)_(?:i?eeg|meg)\.[\w.]+", re.IGNORECASE)
_VALUE_COLUMNS = ("value", "event_value")


class _Row(NamedTuple):
    onset_s: float
    duration_s: float
    value: str
    trial_type: str

    @property
    def is_response(self) -> bool:
        return self.trial_type.casefold().startswith("response")


def with_bids_events(contents: Contents, path: Path, stream: StreamSettings) -> Contents:
    """`contents` with the table's events for its markers and triggers, if it has a table."""
    named = _RECORDING.fullmatch(path.name)
    if not named or not (table := beside(path, f"{named[1]}_events.tsv")):
        return contents
    rows, warnings = _rows(table)
    if stream.trigger_channel or not rows:
        why = "stream.trigger_channel is set" if rows else "it holds no event with a value or trial_type"
        text = f"{table.name} is not used, as {why}. The markers are those in {path.name}."
        unused = RunWarning("bids_events", text, subject=table.name)
        return replace(contents, warnings=(*contents.warnings, *warnings, unused))
    row_at = contents.row_at or (lambda onset_s: onset_s * contents.rate_hz)
    events = [Event(row_at(row.onset_s), text, row.duration_s) for row, text in _texts(rows)]
    text = f"The markers are those in {table.name}, and not any in {path.name}."
    return replace(
        contents,
        events=[*filter(is_break, contents.events), *events],
        channels=[replace(c, kind=Kind.OTHER) if c.kind is Kind.TRIGGER else c for c in contents.channels],
        warnings=(*contents.warnings, *warnings, RunWarning("bids_events", text, Severity.NOTE, table.name)),
    )


def _rows(table: Path) -> tuple[list[_Row], list[RunWarning]]:
    lines = (split_cells(line, "\t") for line in text_lines(table) if line.strip())
    names = [name.casefold() for name in next(lines, ["onset"])]
    if "onset" not in names:
        raise InputError(
            f"{table} has no onset column. Part its columns with tabs, or move it away to use the "
            "recording's own markers."
        )
    rows, untimed_count, is_cut = [], 0, False
    for cells in lines:
        is_cut = len(cells) < len(names)
        row = {name: cell for name, cell in zip(names, cells, strict=False) if cell.casefold() != "n/a"}
        value = next((row[name] for name in _VALUE_COLUMNS if name in row), "")
        onset_s, duration_s = (_seconds(row.get(name, "")) for name in ("onset", "duration"))
        if not math.isfinite(onset_s):
            untimed_count += 1
        elif value or row.get("trial_type"):
            rows.append(_Row(onset_s, duration_s if duration_s > 0 else 0, value, row.get("trial_type", "")))
    warnings = [cut_short(table.name, "its last line lacks columns")] * is_cut
    if untimed_count:
        text = f"{untimed_count} of the events in {table.name} have no onset in seconds, and are left out."
        warnings.append(RunWarning("markers_untimed", text, subject=table.name))
    return rows, warnings


def _seconds(cell: str) -> float:
    try:
        return float(plain_number(cell, "\t"))
    except ValueError:
        return math.nan


def _texts(rows: list[_Row]) -> Iterator[tuple[_Row, str]]:
    """A marker for each row's value and one for its trial_type, so that a condition can name either."""
    # MNE-BIDS keeps the markers' codes in trial_type, and its values only number them.
    type_codes = {code for row in rows if (code := marker_code(row.trial_type)).isdecimal()}
    sound_values = {marker_code(row.value) for row in rows if not row.is_response}
    for row in rows:
        value, code = row.value, marker_code(row.value)
        if (code in type_codes and row.trial_type) or is_break(Event(0, row.trial_type)):
            value = ""
        elif is_break(Event(0, value)):
            yield row, value
            continue
        elif value and row.is_response and code in sound_values:
            value = f"Response/{value}"
        elif code.isdecimal() and len(code) == 6 and int(code) >= FIRST_SPARE_VALUE and "/" in row.trial_type:
            yield row, row.trial_type.rpartition("/")[2]
        for text in dict.fromkeys((value, row.trial_type)):
            yield row, text
