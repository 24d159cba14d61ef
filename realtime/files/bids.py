"""The events.tsv of a BIDS recording, which holds its corrected events."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.files.companions import beside
from realtime.files.contents import Annotation, Contents, cut_short, is_break
from realtime.files.stamps import with_markers
from realtime.files.text import plain_number, split_cells, text_lines
from realtime.settings import StreamSettings
from realtime.signals import Channel, Chunk, Kind, Marker, Recording, marker_code

FIRST_SPARE_VALUE = 100_000  # mmnlive's export numbers the markers that are text from here on
_RECORDING = re.compile(r"(.+)_(?:i?eeg|meg)\.[\w.]+", re.IGNORECASE)
_TABLE_ENDING = "_events.tsv"
_LEVELS = 4  # eeg, session, subject and the data set's root
_NOTABLE_DRIFT_S = 0.004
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
    rows, warnings = _rows_in_force(path, "stream.trigger_channel" if stream.trigger_channel else "")
    contents = replace(contents, warnings=(*contents.warnings, *warnings))
    if not rows:
        return contents
    row_at = contents.row_at or (lambda onset_s: onset_s * contents.rate_hz)
    events = [Annotation(row_at(row.onset_s), text, row.duration_s) for row, text in _texts(rows)]
    return replace(
        contents,
        events=[*filter(is_break, contents.events), *events],
        channels=_without_triggers(contents.channels),
    )


def with_bids_markers(recording: Recording, path: Path, stream: StreamSettings) -> Recording:
    """The same for a file with time stamps, on whose clock the onsets count from the first sample."""
    setting = "stream.trigger_channel" if stream.trigger_channel else "stream.markers" * bool(stream.markers)
    rows, warnings = _rows_in_force(path, setting)
    layout = recording.layout
    if not rows:
        return replace(recording, layout=replace(layout, warnings=(*layout.warnings, *warnings)))
    marks = [
        Marker(row.onset_s, text) for row, text in _texts(rows) if text and not is_break(Annotation(0, text))
    ]
    end_s = max(float(chunk.stamps_s[-1]) for chunk in recording.chunks())
    markers = sorted((mark for mark in marks if 0 <= mark.time_s <= end_s), key=lambda mark: mark.time_s)
    if count := len(marks) - len(markers):
        text = f"{path.name} has no EEG at {count} of its table's markers. Those are left out."
        warnings.append(RunWarning("markers_outside", text, subject=f"{path.name} table"))
    if (drift_s := abs(end_s + 1 / layout.sample_rate - recording.duration_s)) > _NOTABLE_DRIFT_S:
        text = (
            f"The table's onsets are read by the time stamps of {path.name}. If they were counted in samples "
            f"instead, they are misplaced by up to {1000 * drift_s:.0f} ms: move the table away."
        )
        warnings.append(RunWarning("bids_clock", text, subject=path.name))
    if delay_ms := 1000 * layout.declared_delay_s:
        text = (
            f"The table's onsets are taken as corrected, so the delay that {path.name} declares is not "
            f"applied. If they are not, add {delay_ms:g} to stream.marker_offset_ms."
        )
        warnings.append(RunWarning("bids_delay", text, subject=path.name))

    def chunks() -> Iterator[Chunk]:
        return with_markers(((chunk.samples, chunk.stamps_s) for chunk in recording.chunks()), markers)

    layout = replace(
        layout,
        channels=_without_triggers(layout.channels),
        warnings=(*layout.warnings, *warnings),
        declared_delay_s=0.0,
    )
    return Recording(layout, recording.duration_s, chunks)


def _without_triggers(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    return tuple(replace(one, kind=Kind.OTHER) if one.kind is Kind.TRIGGER else one for one in channels)


def _rows_in_force(path: Path, overriding_setting: str) -> tuple[list[_Row], list[RunWarning]]:
    """The rows that replace the file's markers, if any do, and a word on which markers count."""
    if not (table := _table_of(path)):
        return [], []
    rows, warnings = _rows(table)
    if overriding_setting or not rows:
        why = f"{overriding_setting} is set" if rows else "it holds no event with a value or trial_type"
        text = f"{table.name} is not used, as {why}. The markers are those in {path.name}."
        return [], [*warnings, RunWarning("bids_events", text, subject=table.name)]
    text = f"The markers are those in {table.name}, and not any in {path.name}."
    return rows, [*warnings, RunWarning("bids_events", text, Severity.NOTE, table.name)]


def _table_of(path: Path) -> Path | None:
    """By BIDS's inheritance: the nearest table whose name has no entity that the recording's lacks."""
    if not (named := _RECORDING.fullmatch(path.name)):
        return None
    if own := beside(path, named[1] + _TABLE_ENDING):
        return own
    entities, folders = set(named[1].split("_")), path.absolute().parents[:_LEVELS]
    roots = (at for at, folder in enumerate(folders) if (folder / "dataset_description.json").is_file())
    for folder in folders[: next(roots, 0) + 1]:
        tables = sorted(folder.glob(f"*-*{_TABLE_ENDING}"))
        if fitting := [one for one in tables if set(one.name.split("_")[:-1]) <= entities]:
            return max(fitting, key=lambda one: one.name.count("_"))
    return None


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
        if (code in type_codes and row.trial_type) or is_break(Annotation(0, row.trial_type)):
            value = ""
        elif is_break(Annotation(0, value)):
            yield row, value
            continue
        elif value and row.is_response and code in sound_values:
            value = f"Response/{value}"
        elif code.isdecimal() and len(code) == 6 and int(code) >= FIRST_SPARE_VALUE and "/" in row.trial_type:
            yield row, row.trial_type.rpartition("/")[2]
        for text in dict.fromkeys((value, row.trial_type)):
            yield row, text
