"""A recording sent as an amplifier would send it: an EEG stream and a marker stream."""

import time
from collections.abc import Iterator

import numpy as np
import pylsl

from realtime.signals import Channel, Chunk, Kind, Layout, Recording

_CHUNKS_PER_S = 32
_LONGEST_CHUNK_S = 0.25
_TYPES = {Kind.EEG: "EEG", Kind.EOG: "EOG", Kind.TRIGGER: "Trigger", Kind.OTHER: "Misc"}
# Numbers go out as the file has them, so that a wrong unit or a trigger is treated as in the file.
_UNITS = {1e6: "volts", 1e3: "millivolts", 1.0: "microvolts", 1e-3: "nanovolts"}


class Outlets:
    """Two streams, discoverable for as long as this object lives."""

    def __init__(self, layout: Layout, source_id: str, *, with_markers: bool = True) -> None:
        markers = pylsl.StreamInfo(f"{layout.name} markers", "Markers", 1, 0, "string", source_id)
        self._markers = pylsl.StreamOutlet(markers) if with_markers else None
        self._eeg = pylsl.StreamOutlet(describe(layout, source_id))
        self._factors = np.array([_sent_as(channel)[1] for channel in layout.channels])

    def have_readers(self) -> bool:
        return all(outlet.have_consumers() for outlet in (self._eeg, self._markers) if outlet is not None)

    def push(self, chunk: Chunk) -> None:
        if self._markers is not None:
            for marker in chunk.markers:
                self._markers.push_sample([marker.text], marker.time_s)
        if len(chunk.stamps_s):
            self._eeg.push_chunk(chunk.samples * self._factors, chunk.stamps_s.tolist())


def describe(layout: Layout, source_id: str) -> pylsl.StreamInfo:
    """The EEG stream's description. Doubles, so that a replay loses no digit of its file."""
    info = pylsl.StreamInfo(
        layout.name, "EEG", len(layout.channels), layout.sample_rate, "double64", source_id
    )
    channels = info.desc().append_child("channels")
    for channel in layout.channels:
        entry = channels.append_child("channel")
        entry.append_child_value("label", channel.label)
        entry.append_child_value("type", _TYPES[channel.kind])
        entry.append_child_value("unit", _sent_as(channel)[0])
    own = info.desc().append_child("mmnlive")
    own.append_child_value("simulated", "true" if layout.simulated else "false")
    for warning in layout.warnings:
        own.append_child_value("warning", warning)
    return info


def _sent_as(channel: Channel) -> tuple[str, float]:
    """The unit on the wire, and the factor that brings the channel's numbers to it."""
    if channel.kind is Kind.TRIGGER:
        return "code", 1.0
    unit = _UNITS.get(channel.uv_per_unit)
    return (unit, 1.0) if unit else ("microvolts", channel.uv_per_unit)


def paced(recording: Recording, speed: float) -> Iterator[Chunk]:
    """Small chunks, each when it is due, with stamps moved to start now and advancing in signal time.

    The pace follows the count of samples, so a jump in the stamps is not waited out.
    """
    rate_hz = recording.layout.sample_rate
    size = max(1, round(rate_hz * min(speed / _CHUNKS_PER_S, _LONGEST_CHUNK_S)))
    due_s = shift_s = None
    for samples, stamps_s, markers in _cut(recording.chunks(), size):
        if due_s is None or shift_s is None:
            due_s = pylsl.local_clock()
            first_s = stamps_s[0] if len(stamps_s) else markers[0].time_s
            shift_s = round((due_s - first_s) * 1024) / 1024  # a binary fraction adds least rounding
        due_s += len(stamps_s) / rate_hz / speed
        time.sleep(max(0.0, due_s - pylsl.local_clock()))
        moved = tuple(marker._replace(time_s=marker.time_s + shift_s) for marker in markers)
        yield Chunk(samples, stamps_s + shift_s, moved)


def _cut(chunks: Iterator[Chunk], size: int) -> Iterator[Chunk]:
    """Pieces of at most `size` samples, each with the markers that have happened by its end."""
    for samples, stamps_s, markers in chunks:
        for start in range(0, len(stamps_s), size):
            piece = slice(start, start + size)
            end_s = stamps_s[piece][-1]
            yield Chunk(samples[piece], stamps_s[piece], tuple(m for m in markers if m.time_s <= end_s))
            markers = tuple(m for m in markers if m.time_s > end_s)
        if markers:
            yield Chunk(samples[:0], stamps_s[:0], markers)
