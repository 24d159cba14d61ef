"""Reads other programs' XDF, choosing and describing its streams by the rules of the live monitor."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from mmnbase.problems import InputError, RunWarning
from realtime.files import stamps
from realtime.files.foreign import ForeignStream, read_tracks
from realtime.intake.markers import marker_reader
from realtime.intake.origins import named_apart
from realtime.lsl.description import read_layout
from realtime.lsl.discovery import Stream, Wanted, listed
from realtime.settings import StreamSettings
from realtime.signals import Layout, Marker, Recording, Samples, Wave

_SHORTEST_PERIOD_S = 1e-6
_LATEST_STAMP_S = 1e13  # Unix time in milliseconds stays below it
_SPARSE_HZ = 20  # no EEG is slower
_PERIOD_ROWS = 2**16


def read_xdf(path: Path, stream: StreamSettings) -> Recording:
    """Plain or packed with gzip. EEG streams of one name that follow each other are one recording."""
    tracks, warnings = read_tracks(path)
    eeg, marker_streams = _choose(path, list(map(_stream, tracks)), Wanted(stream.eeg, stream.markers))
    layout = _shared_layout(path, eeg)
    size = math.ceil(stamps.BLOCK_S * layout.sample_rate)
    lines = [_lines(path, part, size) for part in eeg]
    every_line = [line for part in lines for line in part]
    start_s, end_s = min(line.first_s for line in every_line), max(line.last_s for line in every_line)

    found = [marker for each in marker_streams for marker in _markers(each.info)]
    # A marker within half a sample of either end still belongs to a sample.
    margin_s = max(every_line, key=lambda line: line.size).period_s / 2
    markers = [
        Marker(min(max(time_s, start_s), end_s) - start_s, text)
        for time_s, text in found
        if start_s - margin_s <= time_s <= end_s + margin_s
    ]
    markers.sort(key=lambda marker: marker.time_s)
    if len(markers) < len(found):
        outside = (
            f"The EEG in {path.name} does not cover {len(found) - len(markers)} of the {len(found)} markers"
        )
        if not markers:
            raise InputError(f"{outside}. Stamp both streams with the LSL clock when recording.")
        warnings.append(RunWarning("markers_outside", f"{outside}. Those are left out.", subject=path.name))
    back_s = max((one.last_s - next_one.first_s for one, next_one in pairwise(every_line)), default=0.0)
    if markers and back_s > stamps.LONGEST_REWIND_S:
        raise InputError(
            f"The time stamps of {eeg[0]} in {path} go back by {back_s:.1f} s with no record of a clock "
            "reset, so a marker could belong to two samples. Split the file there."
        )

    def blocks() -> Iterator[tuple[Samples, Wave]]:
        for part, its_lines in zip(eeg, lines, strict=True):
            pieces = (values for values, _ in stamps.in_blocks(part.info.blocks(), size))
            for samples, stamps_s in stamps.along(its_lines, pieces):
                yield samples, stamps_s - start_s

    return Recording(
        replace(layout, name=path.name, warnings=(*layout.warnings, *warnings)),
        sum(part.info.count for part in eeg) / layout.sample_rate,
        lambda: stamps.with_markers(blocks(), markers),
    )


def _stream(track: ForeignStream) -> Stream:
    """One with few samples for its time holds events, whatever rate it declares."""
    first_s, last_s = track.span_s
    is_sparse = track.count < (last_s - first_s) * min(_SPARSE_HZ, track.sample_rate / 100)
    return Stream(
        name=track.origin.name,
        type=track.info.findtext("type", ""),
        source_id=str(id(track)),
        channel_count=track.form.channel_count,
        sample_rate=0 if is_sparse and track.form.channel_count == 1 else track.sample_rate,
        is_text=track.form.dtype is None,
        info=track,
        origin=track.origin,
    )


def _choose(path: Path, streams: list[Stream], wanted: Wanted) -> tuple[list[Stream], list[Stream]]:
    """The parts of the EEG in their order, and the marker streams."""
    eeg = sorted(wanted.eeg_among(streams), key=lambda one: one.info.span_s)
    if len({one.name for one in eeg}) != 1:
        target = f"named {wanted.eeg!r}" if wanted.eeg else "of type 'EEG'"
        raise InputError(
            f"{path} has {len(eeg) or 'no'} signal streams {target}. "
            f"Its streams with samples: {listed(streams)}. Set stream.eeg to the name of one."
        )
    for one, other in pairwise(eeg):
        if one.info.span_s[1] - other.info.span_s[0] > stamps.LONGEST_REWIND_S:
            raise _not_one_recording(path, eeg, "ran at the same time")
    marker_streams = [one for one in wanted.markers_among(streams, eeg[0]) if one not in eeg]
    if wanted.markers and not marker_streams:
        raise InputError(
            f"{path} has no marker stream named {wanted.markers!r}. "
            f"Its streams with samples: {listed(streams)}. Set stream.markers to the name of one."
        )
    return eeg, marker_streams


def _shared_layout(path: Path, eeg: list[Stream]) -> Layout:
    first, *others = (read_layout(part.info.xml) for part in eeg)
    if any((one.sample_rate, one.channels) != (first.sample_rate, first.channels) for one in others):
        raise _not_one_recording(path, eeg, "differ in channels or rate")
    return first


def _not_one_recording(path: Path, eeg: list[Stream], reason: str) -> InputError:
    names = named_apart([one.origin for one in eeg])
    return InputError(f"The EEG streams {names} in {path} {reason}. Set stream.eeg to one of those names.")


def _lines(path: Path, eeg: Stream, size: int) -> list[stamps.StampLine]:
    if not all(abs(stamp_s) < _LATEST_STAMP_S for stamp_s in eeg.info.span_s):
        raise InputError(f"Some time stamps of {eeg} in {path} are not times. Give an undamaged copy.")
    no_values = ((values[:, :0].copy(), stamps_s) for values, stamps_s in eeg.info.blocks())
    _, opening_s = next(stamps.in_blocks(no_values, _PERIOD_ROWS))
    period_s = stamps.measured_period_s(opening_s) if len(opening_s) > 1 else 0.0
    if not period_s > _SHORTEST_PERIOD_S:
        raise InputError(f"The time stamps of {eeg} in {path} do not advance, so no marker can be placed.")
    return stamps.fitted_lines((one for _, one in stamps.in_blocks(eeg.info.blocks(), size)), period_s)


def _markers(track: ForeignStream) -> Iterator[Marker]:
    read = marker_reader(track.xml, track.origin)
    for values, stamps_s in track.blocks():
        for row, time_s in zip(values, stamps_s.tolist(), strict=True):
            yield from (Marker(time_s, text) for text in read(row, time_s))
