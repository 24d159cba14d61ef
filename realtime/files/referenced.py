"""Reads ANT's .cnt with antio and Micromed's TRC with Neo. Both formats name each channel's reference."""

import importlib
import mmap
import re
import struct
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mmnbase.problems import InputError, RunWarning
from realtime.files.contents import Annotation, Contents, Pause, kind_in_file
from realtime.files.text import text_lines
from realtime.intake.positions import scalp_position
from realtime.settings import StreamSettings
from realtime.signals import Channel, Kind, Wave, check_stream, uv_per

_ANT_CUTS = ("__", "Rs")  # the codes of a discontinuity and of a DC reset


def library(name: str, path: Path) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise InputError(
            f"Reading {path.name} needs the library {package} ({error}). "
            f"Install it with: {python} -m pip install {package}"
        ) from error


def check_size(path: Path, stated_bytes: int) -> None:
    if path.stat().st_size < stated_bytes:
        raise InputError(f"{path} is cut short. Copy it again from the computer that recorded it.")


def header_fields(path: Path, layout: str, offset: int = 0) -> tuple[Any, ...]:
    """The few numbers that are checked before a library is trusted with the file."""
    check_size(path, offset + struct.calcsize(layout))
    return struct.unpack(layout, np.fromfile(path, "u1", struct.calcsize(layout), offset=offset).tobytes())


def no_markers(path: Path, companion: str) -> RunWarning:
    text = f"{path.name} has no markers. They are kept in {companion}: put that file beside it."
    return RunWarning("companion_missing", text, subject=path.name)


def read_ant(path: Path, stream: StreamSettings) -> Contents:
    """Not through MNE, which asks antio for a date of birth: with none stored, that ends the program."""
    libeep = library("antio.libeep", path)
    # antio's C library trusts the file's index and header, which are at its end.
    check_size(path, header_fields(path, "<4xQ" if header_fields(path, "4s")[0] == b"RF64" else "<4xI")[0])
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as stored:
        count = re.match(rb"\[Channels]\s+(\d+)", stored[stored.rfind(b"[Channels]") :][:40])
    if not count:
        raise ValueError("its header is missing")
    check_stream(path.name, int(count[1]), 1)
    cnt = libeep.InputCNT(libeep.pyeep.read(str(path)))  # `read_cnt` refuses the suffix in capitals
    rate_hz, row_count = float(cnt.get_sample_frequency()), cnt.get_sample_count()
    check_stream(path.name, cnt.get_channel_count(), rate_hz)
    inputs = [cnt.get_channel(column, encoding="latin-1") for column in range(cnt.get_channel_count())]
    labels, units, references, *_ = zip(*inputs, strict=True)
    units = tuple(unit.removeprefix("Â") or "uV" for unit in units)  # a µ in UTF-8 reads as Âµ
    channels, volts, reference, found = _channels(path, stream, labels, units, references)

    def read(start: int, stop: int) -> Wave:
        # As a list, since antio never frees the memory of the arrays that it returns.
        return np.asarray(np.reshape(cnt.get_samples(start, stop), (stop - start, -1)).T * volts)

    events, cuts = _ant_events_and_cuts(cnt)
    if not events and not path.with_suffix(".evt").exists():
        found += (no_markers(path, f"{path.stem}.evt"),)
    if (segments := path.with_suffix(".seg")).exists():  # each but the first: its date, time and length
        lengths = [int(cells[2]) for cells in map(str.split, text_lines(segments)) if len(cells) == 3]
        cuts += [row_count - int(rest) for rest in np.cumsum(lengths[::-1])]
    pauses = [Pause(row) for row in cuts]
    return Contents(path.name, rate_hz, row_count, channels, read, events, pauses, found, (), reference)


def _ant_events_and_cuts(cnt: Any) -> tuple[list[Annotation], list[int]]:
    events: list[Annotation] = []
    cuts: list[int] = []
    lost_from = np.inf
    for code, row, duration, condition, description, _ in map(
        cnt.get_trigger, range(cnt.get_trigger_count())
    ):
        if (state := (condition or "").casefold()) == "amplifier disconnected":
            cuts.append(lost_from := row)
        elif state == "amplifier reconnected":
            events, lost_from = [event for event in events if not lost_from <= event.row < row], np.inf
            cuts.append(row)
        elif (description or "").casefold() == "impedance":
            cuts += [row, row + duration]
        elif code in _ANT_CUTS:
            cuts.append(row)
        else:
            events.append(Annotation(row, code.strip() or condition or ""))
    return events, cuts


def read_trc(path: Path, stream: StreamSettings) -> Contents:
    trc = library("neo.rawio", path).MicromedRawIO(str(path))
    data_at, count, width, is_compressed, version = header_fields(path, "<138xIH4xHH23xB")
    if version != 4 or is_compressed:
        raise ValueError("it is not an uncompressed TRC with a header of type 4")
    check_stream(path.name, count, 1)
    # The header states no length, so only a broken last row shows a loss.
    check_size(path, data_at + -(-max(1, path.stat().st_size - data_at) // (count * width)) * count * width)
    trc.parse_header()
    rate_hz, inputs = trc.get_signal_sampling_rate(0), trc.header["signal_channels"]
    check_stream(path.name, count, rate_hz)
    grounds = trc.raw_annotations["blocks"][0]["segments"][0]["signals"][0]["__array_annotations__"]["ground"]
    labels, references = ([str(name).strip() for name in names] for names in (inputs["name"], grounds))
    units = ["V" if unit == "1" else unit for unit in inputs["units"]]  # Neo's name for volts
    channels, volts, reference, found = _channels(path, stream, labels, units, references)
    parts = range(trc.segment_count(0))
    edges = np.cumsum([0, *(trc.get_signal_size(0, part, 0) for part in parts)]).tolist()

    def read(start: int, stop: int) -> Wave:
        spans = (
            (at, max(start, edges[at]) - edges[at], min(stop, edges[at + 1]) - edges[at]) for at in parts
        )
        counts = np.vstack([trc.get_analogsignal_chunk(0, *span, 0) for span in spans if span[1] < span[2]])
        return np.asarray(trc.rescale_signal_raw_to_float(counts, "float64", 0).T * volts)

    def marks(channel: int, prefix: str) -> list[Annotation]:
        first = round(trc.segment_t_start(0, 0) * rate_hz)  # which Neo adds to each row
        listed = (zip(*trc.get_event_timestamps(0, part, channel)[::2], strict=True) for part in parts)
        return [
            Annotation(int(row) - first, prefix + str(text).strip()) for one in listed for row, text in one
        ]

    events = marks(0, "")
    events += marks(1, "Note: " if events else "")  # a note that says "1" must not pass for trigger 1
    gaps_s = (trc.segment_t_start(0, part) - trc.segment_t_stop(0, part - 1) for part in parts[1:])
    pauses = list(map(Pause, edges[1:], gaps_s))
    return Contents(path.name, rate_hz, edges[-1], channels, read, events, pauses, found, (), reference)


def _channels(
    path: Path, stream: StreamSettings, labels: Sequence[str], units: Sequence[str], references: Sequence[str]
) -> tuple[list[Channel], Wave, str | None, tuple[RunWarning, ...]]:
    """Channels, the volts in their units, the reference and warnings. EEG shares the commonest reference."""
    inputs = list(zip(labels, map(uv_per, units), references, strict=True))
    at_sites = [reference for label, unit_uv, reference in inputs if unit_uv and scalp_position(label)]
    common = Counter(at_sites or references).most_common(1)[0][0]
    channels, apart = [], []
    for label, unit_uv, reference in inputs:
        kind = kind_in_file(label, stream)
        if kind is Kind.EEG and not (unit_uv and reference.casefold() == common.casefold()):
            kind = Kind.OTHER
            apart += [label] if scalp_position(label) else []
        channels.append(Channel(label, kind))
    text = f"{', '.join(apart)} in {path.name}: not used, as the reference or unit is not that of the EEG."
    found = (RunWarning("channels_apart", text, subject=path.name),) if apart else ()
    return channels, np.array([[(unit_uv or 1) * 1e-6] for _, unit_uv, _ in inputs]), common or None, found
