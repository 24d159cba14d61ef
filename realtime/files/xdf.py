"""Reads XDF, choosing and describing its streams by the rules of the live monitor."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyxdf

from realtime.files import stamps
from realtime.lsl.description import read_layout
from realtime.lsl.discovery import Stream, Wanted, listed
from realtime.settings import StreamSettings
from realtime.signals import Marker, Recording, Samples, Wave
from stimulus.errors import InputError


def read_xdf(path: Path, stream: StreamSettings) -> Recording:
    """Unlike the other readers this holds the whole file in memory, as pyxdf reads it in one go."""
    streams, damaged = _load(path)
    eeg, marker_streams = _choose(path, streams, Wanted(stream.eeg, stream.markers))
    layout = read_layout(ElementTree.tostring(_element("info", eeg.info["info"]), encoding="unicode"))
    written_s, samples = eeg.info["time_stamps"], eeg.info["time_series"]
    period_s = stamps.measured_period_s(written_s) if len(written_s) > 1 else 0.0
    if not period_s > 0:
        raise InputError(f"The time stamps of {eeg} in {path} do not advance, so no marker can be placed.")
    stretches = stamps.unbroken_stretches(written_s, period_s)
    stamps_s = stamps.fitted_stamps(written_s, stretches)
    start_s, end_s = stamps_s.min(), stamps_s.max()

    found = [marker for each in marker_streams for marker in _markers(each)]
    # A marker within half a sample of either end still belongs to a sample.
    markers = [
        Marker(float(np.clip(time_s, start_s, end_s)), text)
        for time_s, text in found
        if start_s - period_s / 2 <= time_s <= end_s + period_s / 2
    ]
    warnings = [*layout.warnings, *stamps.dropout_warnings(path.name, stretches)]
    if damaged:
        warnings.append(f"{path.name} is damaged or cut short. What could be read of it is used.")
    if len(markers) < len(found):
        outside = (
            f"The EEG in {path.name} does not cover {len(found) - len(markers)} of the {len(found)} markers"
        )
        if not markers:
            raise InputError(f"{outside}. Stamp both streams with the LSL clock when recording.")
        warnings.append(f"{outside}. Those are left out.")
    if markers and (back_s := -np.diff(stamps_s).min()) > stamps.SHORTEST_JUMP_S:
        raise InputError(
            f"The time stamps of {eeg} in {path} go back by {back_s:.1f} s with no record of a clock reset, "
            "so a marker could belong to two samples. Split the file there."
        )
    stamps_s, markers = stamps.widen_dropouts(stamps_s, stretches, markers)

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
    """The streams that hold samples, on the recorder's clock, and whether pyxdf had to skip any part."""
    logger, log = logging.getLogger("pyxdf"), BufferingHandler(capacity=1_000_000)
    logger.addHandler(log)
    try:
        # pyxdf's own dejitter would smear any dropout under 500 samples over its neighbours.
        with path.open("rb") as file:
            contents, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    except Exception as error:  # pyxdf raises errors of every type on a damaged file
        raise InputError(f"Cannot read {path} as XDF: {error}. Give a whole XDF file.") from error
    finally:
        logger.removeHandler(log)
    streams = [_stream(content) for content in contents if len(content["time_stamps"])]
    return streams, any(record.levelno >= logging.ERROR for record in log.buffer)


def _stream(content: dict[str, Any]) -> Stream:
    header = _element("info", content["info"])
    return Stream(
        name=header.findtext("name", ""),
        type=header.findtext("type", ""),
        source_id=str(content["info"]["stream_id"]),
        channel_count=int(header.findtext("channel_count", "0")),
        sample_rate=float(header.findtext("nominal_srate", "0")),
        is_text=header.findtext("channel_format") == "string",
        info=content,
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
    for time_s, (value, *_) in zip(stream.info["time_stamps"], stream.info["time_series"], strict=True):
        yield Marker(float(time_s), value if stream.is_text else f"{value:.15g}")


def _element(tag: str, content: Any) -> ElementTree.Element:
    """The XML that pyxdf turned into `content`: text, or a dict with a list of children for each tag."""
    element = ElementTree.Element(tag)
    if isinstance(content, dict):
        for name, children in content.items():
            if isinstance(children, list):
                element.extend([_element(name, child) for child in children])
    elif isinstance(content, str):
        element.text = content
    return element
