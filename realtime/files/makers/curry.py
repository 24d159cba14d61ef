"""Reads Curry's .cdt (versions 8 and 9) and .dat (6 and 7), with the text files of the same name."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mmnbase.problems import InputError, RunWarning
from realtime.files.companions import beside
from realtime.files.contents import cut_short
from realtime.files.makers.stored import (
    MakerFile,
    StoredFrames,
    cut_short_error,
    missing_rows,
    not_continuous,
)
from realtime.files.text import text_lines
from realtime.signals import Samples, check_stream, uv_per

COMPANION_SUFFIXES = (".dpa", ".dpo", ".dap", ".rs3", ".cef", ".ceo")
_COMPRESSED = "{2912E8D8-F5C8-4E25-A8E7-A1385967DA09}"
_EDGE = re.compile(r"(\w+) (START|END)(_LIST)?\b")
_EVENT_CELLS = 11
_FIRST_OWN_CODE = 800_000  # far above what a trigger port can send


class CurryText:
    """The sections of a companion file: those of `key = value` lines, and the lists."""

    def __init__(self, path: Path | None) -> None:
        self.tables: dict[str, dict[str, str]] = {}
        self.lists: dict[str, list[str]] = {}
        section, is_list = "", False
        for line in map(str.strip, text_lines(path) if path else ()):
            if edge := _EDGE.match(line):
                section, is_list = (edge[1], bool(edge[3])) if edge[2] == "START" else ("", False)
            elif is_list and line and not line.startswith("#"):
                self.lists.setdefault(section, []).append(line)
            elif "=" in line:
                key, _, value = line.partition("=")  # Curry 6 writes NumSamples as NUM_SAMPLES
                self.tables.setdefault(section, {})[key.strip().replace("_", "").lower()] = value.strip()
        self.is_whole = not section

    def value(self, key: str) -> str:
        return next((table[key] for table in self.tables.values() if key in table), "")

    def number(self, key: str) -> float:
        return float(self.value(key) or 0)

    def joined(self, name: str) -> list[str]:
        """Each group of channels has its own list, such as LABELS and LABELS_OTHERS."""
        return [line for section, lines in self.lists.items() if section.startswith(name) for line in lines]


def is_curry(path: Path) -> bool:
    return _companion(path, ".dap", ".rs3", ".cef", ".ceo") is not None


def curry_data_file(path: Path) -> Path:
    """The file with the samples, if `path` is one of its companions."""
    if path.suffix.lower() not in COMPANION_SUFFIXES:
        return path
    name = path.stem if path.stem.lower().endswith(".cdt") else f"{path.stem}.dat"
    return beside(path, name) or path.with_name(name)


def read_curry(path: Path) -> MakerFile:
    is_old = path.suffix.lower() == ".dat"
    header = CurryText(_needed(path, ".dap") if is_old else _needed(path, ".dpa", ".dpo"))
    if header.value("dataguid") == _COMPRESSED:
        raise InputError(f"{path} is compressed. Save it from Curry in the raw float format.")
    if header.number("numtrials") > 1:
        raise not_continuous(path)
    period_us, channel_count = header.number("sampletimeusec"), int(header.number("numchannels"))
    rate_hz = header.number("samplefreqhz") or 1e6 / period_us
    check_stream(path.name, channel_count, rate_hz)
    if period_us and abs(period_us * rate_hz / 1e6 - 1) > 0.001:
        raise ValueError(f"its header states both {rate_hz:g} Hz and {period_us:g} µs a sample")
    channels = _channels(header, CurryText(_needed(path, ".rs3")) if is_old else header)
    if len(channels) != channel_count:
        raise ValueError(f"its header states {channel_count} channels and names {len(channels)}")
    labels, types, scales_uv = zip(*channels, strict=True)
    stated_count = int(header.number("numsamples"))
    row_count, read = _samples(path, header, channel_count, stated_count)
    found = missing_rows(path, row_count, stated_count, rate_hz)
    if 0 < stated_count < row_count:
        text = (
            f"{path.name} holds {row_count} samples, and its header states {stated_count}. "
            "Check that the files of this name belong to one recording."
        )
        found.append(RunWarning("file_damaged", text, subject=path.name))
    if not (events := _events(path, found)) and "stim" not in types:
        text = f"{path.name} has no markers. Curry keeps them in a .ceo or .cef file of the same name."
        found.append(RunWarning("companion_missing", text, subject=path.name))
    return MakerFile(
        rate_hz,
        labels,
        types,
        row_count,
        lambda start, stop: read(start, stop) * np.array(scales_uv),
        events,
        warnings=found,
    )


def _companion(path: Path, *suffixes: str) -> Path | None:
    stem = path.stem if path.suffix.lower() == ".dat" else path.name
    return next(filter(None, (beside(path, stem + suffix) for suffix in suffixes)), None)


def _needed(path: Path, *suffixes: str) -> Path:
    if companion := _companion(path, *suffixes):
        return companion
    name = (path.stem if path.suffix.lower() == ".dat" else path.name) + " or ".join(suffixes)
    raise InputError(f"{path} needs {name} beside it. Copy or rename all of a recording's files together.")


def _channels(header: CurryText, names: CurryText) -> list[tuple[str, str, float]]:
    """The label, type and µV per unit of each stored column."""
    kinds = []
    for section, group in header.tables.items():
        if section.startswith("DEVICE_PARAMETERS") and (count := int(group.get("numchanthisgroup", 0))):
            check_stream(section, count, 1)
            is_eeg, scale_uv = not re.search("MAG|OTHER", section), uv_per(group.get("dataunit") or "uV")
            if is_eeg and not scale_uv:
                raise ValueError(f"its EEG has the unit {group['dataunit']!r}, which is no voltage")
            kinds += [("eeg" if is_eeg else "misc", scale_uv or 1.0)] * count
    if len(labels := names.joined("LABELS")) != len(kinds):
        raise ValueError(f"its header describes {len(kinds)} channels and names {len(labels)}")
    channels = [
        (label, "stim", 1.0) if label.casefold() == "trigger" else (label, *kind)
        for label, kind in zip(labels, kinds, strict=True)
    ]
    columns = [int(column) for column in header.joined("CHAN_IN_FILE")]  # from 1; 0 if it is not stored
    stored = sorted((column, index) for index, column in enumerate(columns) if column)
    is_map = len(columns) == len(channels) and len(stored) == len(dict(stored))
    return [channels[index] for _, index in stored] if is_map else channels


def _samples(
    path: Path, header: CurryText, channel_count: int, stated_count: int
) -> tuple[int, Callable[[int, int], Samples]]:
    """The number of whole rows, and what reads them."""
    if header.value("dataformat") in ("ASCII", "1") or header.value("databyteorder") == "ASCII":
        values = np.fromfile(path, np.float32, sep=" ")
    elif header.value("datasamporder") in ("CHAN", "1"):
        values = np.memmap(path, "<f4", "r", shape=path.stat().st_size // 4)
    else:
        frames = StoredFrames(path, 0, np.dtype(("<f4", (channel_count,))))
        return frames.whole_count, frames.read
    row_count = len(values) // channel_count
    values = values[: row_count * channel_count]
    if header.value("datasamporder") not in ("CHAN", "1"):
        rows = values.reshape(row_count, channel_count)
    elif row_count < stated_count:
        raise cut_short_error(path, "it stores one channel after another, so the last ones are incomplete")
    else:
        rows = values.reshape(channel_count, row_count).T
    return row_count, lambda start, stop: rows[start:stop]


def _events(path: Path, found: list[RunWarning]) -> list[tuple[int, str]]:
    """By their type, which is the trigger's code, whatever remark they have been given."""
    companion = _companion(path, ".cef", ".ceo")
    text = CurryText(companion)
    lines = [line.split() for line in text.lists.get("NUMBER_LIST", [])]
    events = [(int(cells[0]), int(cells[2])) for cells in lines if len(cells) >= _EVENT_CELLS]
    if companion and not text.is_whole:
        found.append(cut_short(companion.name, "its later markers may be lost"))
    rows = [row for row, code in events if code < _FIRST_OWN_CODE]
    first, last = min(rows, default=0), max(rows, default=0)
    if own := sorted({code for row, code in events if code >= _FIRST_OWN_CODE and first < row < last}):
        note = (
            f"{path.name} has events of Curry's own between its markers (types {own}), and is read as "
            "continuous. If they mark a pause or an impedance test, save each part as a file of its own."
        )
        found.append(RunWarning("file_discontinuous", note, subject=path.name))
    return [(row, str(code)) for row, code in events]
