"""Reads CSV as muse-lsl saves it: a time stamp, microvolts per channel and a marker in each row."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.files import stamps
from realtime.files.text import check_columns, plain_number, split_cells, text_lines
from realtime.intake.channels import channel_kind
from realtime.settings import StreamSettings
from realtime.signals import Channel, Kind, Layout, Marker, Recording, Samples, Wave, marker_code, uv_per

_TIME = re.compile(
    r"time[ _]?(stamps?)?([ _/]?[ (\[]?(s|secs?|seconds|(?P<ms>ms|msec|milliseconds))[)\]]?)?", re.IGNORECASE
)
_WITH_UNIT = re.compile(r"(.*[^ _/])(?:[ _]?[(\[]([^\W\d]+)[)\]]|[ _/]([^\W\d_]{2,}))")
_MARKER = re.compile(r"markers?[ _]?\d*", re.IGNORECASE)
_STAMP = re.compile(r"-?\d+([.,]\d+)?")
_NUMBER_START = re.compile(r"\W*\d")
_UNFINISHED = re.compile(r"[-+−]|.*\d[eE][-+]?|.*[\0\N{REPLACEMENT CHARACTER}]")
_HEADER_WITHIN_LINES = 20
_LONGEST_LABEL = 200
_COARSEST_STAMP_S = 0.09
_LARGEST_STAMP = 1e19  # beyond Unix time in nanoseconds


@dataclass
class _Sheet:
    """Where a file's table starts and how it is written."""

    path: Path
    header_line: int
    delimiter: str
    labels: list[str]
    cut_line: int | None = None  # known once the rows have been read

    @property
    def time_column(self) -> int:
        return next(column for column, label in enumerate(self.labels) if _TIME.fullmatch(label))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells. A last row that was cut short is left out."""
        lines = islice(enumerate(text_lines(self.path), start=1), self.header_line, None)
        for number, line in lines:
            cells = split_cells(line, self.delimiter)
            if not any(cells) or line.startswith("# "):
                continue
            if not line.endswith("\n") and (
                len(cells) < len(self.labels) or _UNFINISHED.fullmatch(cells[-1])
            ):
                self.cut_line = number
                return
            if len(cells) < len(self.labels) or any(cells[len(self.labels) :]):
                raise InputError(
                    f"Line {number} of {self.path} has {len(cells)} values for {len(self.labels)} columns: "
                    f"{line.strip()[:80]!r}. Mend or remove that line."
                )
            yield number, cells

    def number(self, line: int, cells: list[str], column: int) -> float:
        """An empty cell is a missing sample."""
        try:
            return float(plain_number(cells[column], self.delimiter) or "nan")
        except ValueError:
            raise InputError(
                f"Line {line} of {self.path} has {cells[column]!r} under {self.labels[column]!r}. "
                "Write a plain number there, with no unit or thousands separator."
            ) from None

    def without_numbers(self, columns: list[int]) -> list[int]:
        """Those of `columns` that hold only remarks, or nothing."""
        for _, cells in self.rows():
            columns = [column for column in columns if not _NUMBER_START.match(cells[column])]
            if not columns:
                break
        return columns


def read_csv(path: Path, stream: StreamSettings) -> Recording:
    """Stamps are only used to find the rate and the dropouts: a marker belongs to its row."""
    sheet = _find_table(path)
    time_column = sheet.time_column
    trigger = (stream.trigger_channel or "").casefold()
    marker_columns = [
        column
        for column, label in enumerate(sheet.labels)
        if _MARKER.fullmatch(label) and label.casefold() != trigger
    ]
    # A column with no heading holds row numbers, as pandas writes them.
    columns = [
        column
        for column, label in enumerate(sheet.labels)
        if label and not _TIME.fullmatch(label) and column not in marker_columns
    ]
    unused = sheet.without_numbers(columns)
    columns = [column for column in columns if column not in unused]

    written_s, marked_rows = _scan(sheet, time_column, marker_columns)
    if len(written_s) < 2:
        raise InputError(f"{path} has no rows of samples under its header. Give a whole recording.")
    period_s = _period_s(written_s, path)
    rate_hz = stamps.nominal_rate_hz(period_s)
    stretches = stamps.unbroken_stretches(written_s, period_s)
    stamps_s = stamps.stamps_by_row(written_s, stretches, rate_hz)
    markers = [Marker(float(stamps_s[row]), text) for row, text in marked_rows]

    def blocks() -> Iterator[tuple[Samples, Wave]]:
        rows, size = sheet.rows(), math.ceil(stamps.BLOCK_S * rate_hz)
        for start in range(0, len(stamps_s), size):
            block_s = stamps_s[start : start + size]
            block = islice(rows, len(block_s))
            samples = [[sheet.number(line, cells, column) for column in columns] for line, cells in block]
            yield np.array(samples), block_s

    channels = _channels([sheet.labels[column] for column in columns])
    warnings = tuple(
        RunWarning(
            "column_left_out",
            f"Column {sheet.labels[column]!r} of {path.name} holds no numbers and is left out.",
            Severity.NOTE,
            f"{path.name} {sheet.labels[column]}",
        )
        for column in unused
    )
    if sheet.cut_line:
        cut = f"{path.name} is cut short in line {sheet.cut_line}. The whole rows before it are used."
        warnings += (RunWarning("file_cut_short", cut, subject=path.name),)
    layout = Layout(path.name, rate_hz, channels, warnings=warnings)
    return Recording(layout, len(stamps_s) / rate_hz, lambda: stamps.with_markers(blocks(), markers))


def _channels(headings: list[str]) -> tuple[Channel, ...]:
    """A heading may end in its unit, as in "Fz (mV)" or "Fz_uV"."""
    channels = []
    for heading in headings:
        match = _WITH_UNIT.fullmatch(heading) if len(heading) < _LONGEST_LABEL else None
        scale = uv_per(match[2] or match[3]) if match else None
        label = match[1] if match and scale else heading
        channels.append(Channel(label, channel_kind(label), scale or 1.0))
    # "EOG (V)" is the vertical one, unless the scalp is in volts too.
    volt = uv_per("V")
    if any(one.kind is Kind.EEG and one.uv_per_unit == volt for one in channels):
        return tuple(channels)
    return tuple(
        Channel(heading, one.kind) if one.kind is Kind.EOG and one.uv_per_unit == volt else one
        for heading, one in zip(headings, channels, strict=True)
    )


def _period_s(written_s: Wave, path: Path) -> float:
    """The time between rows. A spreadsheet saves the digits that it shows, which repeats stamps."""
    changes = np.flatnonzero(np.diff(written_s)) + 1
    if len(changes) >= len(written_s) / 2:
        period_s = stamps.measured_period_s(written_s)
    elif len(changes) > 1 and np.median(np.diff(written_s[changes])) < _COARSEST_STAMP_S:
        lag = min(240, len(changes) // 2)
        early, late = changes[:-lag], changes[lag:]
        period_s = float(np.median((written_s[late] - written_s[early]) / (late - early)))
    else:
        period_s = 0.0
    if period_s < 1e-6:
        raise InputError(
            f"The time stamps in {path} do not advance row by row from {written_s[0]}. A spreadsheet may "
            "have rounded or sorted them: use the file as it was recorded."
        )
    if period_s > _COARSEST_STAMP_S:
        raise InputError(
            f"The time stamps in {path} are {period_s:g} apart, too far for EEG. Write them in seconds."
        )
    return period_s


def _find_table(path: Path) -> _Sheet:
    """The last header before the first numbers, since a title such as "Time,10:30" looks like one too."""
    sheet = None
    for number, line in enumerate(islice(text_lines(path), _HEADER_WITHIN_LINES), start=1):
        delimiter = max(",;\t|", key=line.count)
        labels = split_cells(line, delimiter)
        while labels and not labels[-1]:
            labels.pop()
        if sheet and len(labels) > sheet.time_column and _STAMP.fullmatch(labels[sheet.time_column]):
            break
        if len(labels) > 1 and any(_TIME.fullmatch(label) for label in labels):
            check_columns(labels, path)
            sheet = _Sheet(path, number, delimiter, labels)
    if sheet:
        return sheet
    raise InputError(
        f'{path} has no header with a "timestamps" column. '
        'It needs one such as "timestamps,TP9,AF7,AF8,TP10,Marker0", as muse-lsl writes.'
    )


def _scan(sheet: _Sheet, time_column: int, marker_columns: list[int]) -> tuple[Wave, list[tuple[int, str]]]:
    """Every row's stamp, and each marker's row and text. A marker held over several rows counts once."""
    stamps_s = array("d")
    marked_rows = []
    previous = dict.fromkeys(marker_columns, "")
    for row, (line, cells) in enumerate(sheet.rows()):
        stamps_s.append(sheet.number(line, cells, time_column))
        if not abs(stamps_s[-1]) < _LARGEST_STAMP:
            raise InputError(f"Line {line} of {sheet.path} has no time stamp. Mend or remove that line.")
        for column in marker_columns:
            text = re.sub(r"^(\d+)[.,]0*$", r"\1", cells[column])
            if text != previous[column] and marker_code(text) not in ("", "0", "nan"):
                marked_rows.append((row, text))
            previous[column] = text
    heading = _TIME.fullmatch(sheet.labels[time_column])
    return np.asarray(stamps_s) / (1000 if heading and heading["ms"] else 1), marked_rows
