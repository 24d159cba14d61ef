"""Reads ANT Neuro's compressed .cnt through antio, with the .evt, .trg and .seg files beside it."""

import mmap
import re
from pathlib import Path
from typing import Any

import numpy as np

from mmnbase.problems import RunWarning
from realtime.files.makers.stored import (
    MakerFile,
    cut_short_error,
    first_bytes,
    on_common_reference,
    optional_library,
)
from realtime.files.text import text_lines
from realtime.signals import Samples, check_stream, uv_per

_SIZE_BYTES_BY_MARK = {b"RIFF": 4, b"RF64": 8}
_CUTS = ("__", "Rs")  # the codes of a discontinuity and of a DC reset


def is_ant(path: Path) -> bool:
    return first_bytes(path, 4) in _SIZE_BYTES_BY_MARK


def read_ant(path: Path) -> MakerFile:
    libeep = optional_library("antio.libeep", path)
    _check_header(path)
    cnt = libeep.InputCNT(libeep.pyeep.read(str(path)))  # `read_cnt` refuses the suffix in capitals
    rate_hz, row_count = cnt.get_sample_frequency(), cnt.get_sample_count()
    check_stream(path.name, cnt.get_channel_count(), rate_hz)
    channels = [cnt.get_channel(column, encoding="latin-1") for column in range(cnt.get_channel_count())]
    labels, units, references, *_ = zip(*channels, strict=True)
    scales_uv = [uv_per(unit.removeprefix("Â") or "uV") for unit in units]  # a µ in UTF-8 reads as Âµ
    types, reference, found = on_common_reference(path, labels, references, scales_uv)
    factors = np.array([scale or 1 for scale in scales_uv])

    def read_uv(start: int, stop: int) -> Samples:
        # As a list, since antio never frees the memory of the arrays that it returns.
        return np.asarray(np.reshape(cnt.get_samples(start, stop), (stop - start, -1)) * factors)

    events, cuts = _events_and_cuts(cnt, path, found)
    if not events and not path.with_suffix(".evt").exists():
        text = f"{path.name} has no markers. eego keeps them in {path.stem}.evt: put that file beside it."
        found.append(RunWarning("companion_missing", text, subject=path.name))
    pauses = dict.fromkeys([*cuts, *_segment_starts(path.with_suffix(".seg"), row_count)], 0.0)
    return MakerFile(rate_hz, labels, types, row_count, read_uv, events, pauses, reference, warnings=found)


def _check_header(path: Path) -> None:
    """antio's C library trusts the file, and a bad one can end the whole program."""
    head = first_bytes(path, 12)
    if int.from_bytes(head[4 : 4 + _SIZE_BYTES_BY_MARK[head[:4]]], "little") > path.stat().st_size:
        raise cut_short_error(path, "the index of its compressed samples, which ANT writes last, is missing")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as stored:
        at = stored.rfind(b"[Channels]")
        count = re.match(rb"\[Channels]\s+(\d+)", stored[at : at + 40])
    if not count:
        raise cut_short_error(path, "its header, which ANT writes last, is missing")
    check_stream(path.name, int(count[1]), 1)


def _events_and_cuts(
    cnt: Any, path: Path, found: list[RunWarning]
) -> tuple[list[tuple[int, str]], list[int]]:
    events: list[tuple[int, str]] = []
    cuts, lost_from = [], None
    for index in range(cnt.get_trigger_count()):
        try:
            code, row, duration, condition, description, _ = cnt.get_trigger(index)
        except UnicodeDecodeError:
            text = f"Event {index + 1} of {path.name} is left out, as antio cannot decode its text."
            found.append(RunWarning("file_damaged", text, subject=f"{path.name} {index}"))
            continue
        state = (condition or "").casefold()
        if state == "amplifier disconnected":
            cuts.append(lost_from := row)
        elif state == "amplifier reconnected":
            events = [event for event in events if lost_from is None or not lost_from <= event[0] < row]
            cuts.append(row)
            lost_from = None
        elif (description or "").casefold() == "impedance":
            cuts += [row, row + duration]
        elif code in _CUTS:
            cuts.append(row)
        else:
            events.append((row, code.strip() or condition or ""))
    return events, cuts


def _segment_starts(path: Path, row_count: int) -> list[int]:
    """The file lists each segment but the first, as its date, its fraction of a second and its length."""
    lines = [line.split() for line in text_lines(path)] if path.exists() else []
    lengths = [int(cells[2]) for cells in lines if len(cells) == 3 and cells[2].isdecimal()]
    return [row_count - int(rest) for rest in np.cumsum(lengths[::-1])]
