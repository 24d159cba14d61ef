"""Reads other programs' XDF, choosing and describing its streams by the rules of the live monitor."""

import io
import logging
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyxdf

from mmnbase.problems import InputError, RunWarning
from realtime.files import stamps
from realtime.intake.markers import marker_reader
from realtime.lsl.description import read_layout
from realtime.lsl.discovery import Stream, Wanted, listed
from realtime.recording.format import MAGIC, ChunkFile, SampleForm, Tag, chunk, parse_xml, stream_id_of
from realtime.settings import StreamSettings
from realtime.signals import Marker, Recording, Samples, Wave

_SHORTEST_PERIOD_S = 1e-6
_LATEST_STAMP_S = 1e13  # Unix time in milliseconds stays below it


def read_xdf(path: Path, stream: StreamSettings) -> Recording:
    """Unlike the other readers this holds the whole file in memory, as pyxdf reads it in one go."""
    streams, damaged = _load(path)
    eeg, marker_streams = _choose(path, streams, Wanted(stream.eeg, stream.markers))
    layout = read_layout(eeg.info["xml"])
    written_s, samples = eeg.info["time_stamps"], eeg.info["time_series"]
    if not (np.abs(written_s) < _LATEST_STAMP_S).all():
        raise InputError(f"Some time stamps of {eeg} in {path} are not times. Give an undamaged copy.")
    period_s = stamps.measured_period_s(written_s) if len(written_s) > 1 else 0.0
    if not period_s > _SHORTEST_PERIOD_S:
        raise InputError(f"The time stamps of {eeg} in {path} do not advance, so no marker can be placed.")
    stamps_s = stamps.fitted_stamps(written_s, period_s)
    start_s, end_s = stamps_s.min(), stamps_s.max()

    found = [marker for each in marker_streams for marker in _markers(each)]
    # A marker within half a sample of either end still belongs to a sample.
    markers = [
        Marker(float(np.clip(time_s, start_s, end_s)), text)
        for time_s, text in found
        if start_s - period_s / 2 <= time_s <= end_s + period_s / 2
    ]
    warnings = list(layout.warnings)
    if damaged:
        warnings.append(
            RunWarning(
                "file_damaged",
                f"{path.name} is damaged or cut short. What could be read of it is used.",
                subject=path.name,
            )
        )
    if len(markers) < len(found):
        outside = (
            f"The EEG in {path.name} does not cover {len(found) - len(markers)} of the {len(found)} markers"
        )
        if not markers:
            raise InputError(f"{outside}. Stamp both streams with the LSL clock when recording.")
        warnings.append(RunWarning("markers_outside", f"{outside}. Those are left out.", subject=path.name))
    if markers and (back_s := -np.diff(stamps_s).min()) > stamps.LONGEST_REWIND_S:
        raise InputError(
            f"The time stamps of {eeg} in {path} go back by {back_s:.1f} s with no record of a clock reset, "
            "so a marker could belong to two samples. Split the file there."
        )
    stamps_s = stamps_s - start_s
    markers = [Marker(time_s - float(start_s), text) for time_s, text in markers]
    markers.sort(key=lambda marker: marker.time_s)

    def blocks() -> Iterator[tuple[Samples, Wave]]:
        size = math.ceil(stamps.BLOCK_S * layout.sample_rate)
        for start in range(0, len(samples), size):
            yield samples[start : start + size], stamps_s[start : start + size]

    return Recording(
        replace(layout, name=path.name, warnings=tuple(warnings)),
        len(samples) / layout.sample_rate,
        lambda: stamps.with_markers(blocks(), markers),
    )


def _load(path: Path) -> tuple[list[Stream], bool]:
    """The streams that hold samples, on the recorder's clock, and whether any part had to be skipped."""
    chunks = _WholeChunks(path)
    deque(chunks, maxlen=0)
    logger, log = logging.getLogger("pyxdf"), BufferingHandler(capacity=1_000_000)
    logger.addHandler(log)
    try:
        # pyxdf raises at some cuts and makes up a last sample at others, so it is given whole chunks only.
        with io.BytesIO(b"".join(chunks)) if chunks.has_skipped else path.open("rb") as file:
            # Its own dejitter would smear any dropout under 500 samples over its neighbours.
            contents, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    except Exception as error:  # pyxdf raises errors of every type on a damaged file
        raise InputError(f"Cannot read {path} as XDF: {error}. Give a whole XDF file.") from error
    finally:
        logger.removeHandler(log)
    streams = [
        _stream(content, chunks.xml[content["info"]["stream_id"]])
        for content in contents
        if len(content["time_stamps"])
    ]
    if not streams:
        cut = " It is cut short or damaged before the first." if chunks.has_skipped else ""
        raise InputError(f"{path} holds no samples.{cut} Give a file that holds a recording.")
    return streams, chunks.has_skipped or any(record.levelno >= logging.ERROR for record in log.buffer)


class _WholeChunks:
    """A file's bytes without the chunks that are cut or make no sense. Reading sets the attributes."""

    def __init__(self, path: Path) -> None:
        self.xml: dict[int, str] = {}
        self.has_skipped = False
        self._file = ChunkFile(path)

    def __iter__(self) -> Iterator[bytes]:
        yield MAGIC
        forms: dict[int, SampleForm] = {}
        for tag, content in self._file:
            stream_id = stream_id_of(content)
            try:
                if tag == Tag.STREAM_HEADER:
                    forms[stream_id] = SampleForm.of(parse_xml(content[4:]))
                    self.xml[stream_id] = content[4:].decode(errors="replace")
                elif tag == Tag.SAMPLES:
                    forms[stream_id].count(content)
                elif tag == Tag.CLOCK_OFFSET and (len(content) != 20 or stream_id not in forms):
                    raise ValueError("not a clock offset")
                elif tag == Tag.STREAM_FOOTER and stream_id not in forms:
                    continue
                elif tag == Tag.FILE_HEADER:
                    parse_xml(content)
            except (ValueError, KeyError):
                self.has_skipped = True
            else:
                yield chunk(tag, content)
        self.has_skipped |= self._file.is_cut or self._file.is_damaged


def _stream(content: dict[str, Any], xml: str) -> Stream:
    header = ElementTree.fromstring(xml)
    return Stream(
        name=header.findtext("name", ""),
        type=header.findtext("type", ""),
        source_id=str(content["info"]["stream_id"]),
        channel_count=int(header.findtext("channel_count", "0")),
        sample_rate=float(header.findtext("nominal_srate", "0")),
        is_text=header.findtext("channel_format") == "string",
        info=content | {"xml": xml},
    )


def _choose(path: Path, streams: list[Stream], wanted: Wanted) -> tuple[Stream, list[Stream]]:
    candidates = wanted.eeg_among(streams)
    if len(candidates) != 1:
        target = f"named {wanted.eeg!r}" if wanted.eeg else "of type 'EEG'"
        raise InputError(
            f"{path} has {len(candidates) or 'no'} signal streams {target}. "
            f"Its streams with samples: {listed(streams)}. Set stream.eeg to the name of one."
        )
    marker_streams = wanted.markers_among(streams, candidates[0])
    if wanted.markers and not marker_streams:
        raise InputError(
            f"{path} has no marker stream named {wanted.markers!r}. "
            f"Its streams with samples: {listed(streams)}. Set stream.markers to the name of one."
        )
    return candidates[0], marker_streams


def _markers(stream: Stream) -> Iterator[Marker]:
    read = marker_reader(stream.info["xml"])
    for time_s, row in zip(stream.info["time_stamps"], stream.info["time_series"], strict=True):
        yield from (Marker(float(time_s), text) for text in read(row))
