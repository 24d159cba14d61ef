"""A recording or a simulated participant, sent as an amplifier would send it: EEG and markers."""

import ctypes
import multiprocessing
import time
import uuid
from collections.abc import Callable, Iterator

import numpy as np
import pylsl

from mmnbase.child import follow_parent, interrupts_held
from mmnbase.problems import InputError, RunWarning
from realtime.intake.delays import credible, marker_delay_s
from realtime.lsl.discovery import PRIVATE_PREFIX, set_scope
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
        self._layout = layout
        self._eeg = pylsl.StreamOutlet(describe(layout, source_id))
        self._factors = np.array([_sent_as(channel)[1] for channel in layout.channels])

    def have_readers(self) -> bool:
        return all(outlet.have_consumers() for outlet in (self._eeg, self._markers) if outlet is not None)

    def has_eeg_reader(self) -> bool:
        return bool(self._eeg.have_consumers())

    def push(self, chunk: Chunk) -> None:
        if self._markers is not None:
            for marker in chunk.markers:
                # One outlet stands for all the file's marker streams, so it cannot declare their delays.
                delay_s = credible(marker_delay_s(marker, self._layout))
                self._markers.push_sample([marker.text], marker.time_s - delay_s)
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
    if layout.declared_delay_s:  # the stamps go out uncorrected, so the reader applies it once
        info.desc().append_child("synchronization").append_child_value(
            "offset_mean", str(layout.declared_delay_s)
        )
    if layout.recorded_reference:
        info.desc().append_child("reference").append_child_value("label", layout.recorded_reference)
    own = info.desc().append_child("mmnlive")
    own.append_child_value("simulated", "true" if layout.simulated else "false")
    for text in layout.warnings:
        entry = own.append_child_value("warning", text).last_child()
        if isinstance(text, RunWarning):
            entry.append_child_value("code", text.code)
            entry.append_child_value("severity", text.severity.value)
            entry.append_child_value("subject", text.subject)
    return info


def _sent_as(channel: Channel) -> tuple[str, float]:
    """The unit on the wire, and the factor that brings the channel's numbers to it."""
    if channel.kind is Kind.TRIGGER:
        return "code", 1.0
    unit = _UNITS.get(channel.uv_per_unit)
    return (unit, 1.0) if unit else ("microvolts", channel.uv_per_unit)


def paced(recording: Recording, speed: float, start_s: float | None = None) -> Iterator[Chunk]:
    """Small chunks, each when it is due, with stamps moved to `start_s` or now, and in signal time.

    The pace follows the count of samples, so a jump in the stamps is not waited out.
    """
    rate_hz = recording.layout.sample_rate
    size = max(1, round(rate_hz * min(speed / _CHUNKS_PER_S, _LONGEST_CHUNK_S)))
    due_s = shift_s = None
    for samples, stamps_s, markers in _cut(recording.chunks(), size):
        if due_s is None or shift_s is None:
            due_s = start_s or pylsl.local_clock()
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


class _Ledger(ctypes.Structure):
    """Memory that both processes share. Each field has one writer."""

    _fields_ = (
        ("connected", ctypes.c_bool),
        ("cut_short", ctypes.c_bool),
        ("is_all_read", ctypes.c_bool),
        ("samples_read", ctypes.c_int64),
        ("markers_read", ctypes.c_int64),
        ("duration_s", ctypes.c_double),
        ("mistake", ctypes.c_char * 4096),
    )


class Publisher:
    """A child process that sends what `load` gives (so that must pickle) to one monitor, and loses none.

    LSL drops what a slow reader leaves queued, so the child stays within `lead_s` of signal of the reader.
    A `speed` of None is for live EEG, which keeps its own pace and stamps, and has no marker stream.
    """

    def __init__(self, load: Callable[[], Recording], speed: float | None, lead_s: float) -> None:
        self.source_id = PRIVATE_PREFIX + uuid.uuid4().hex
        context = multiprocessing.get_context("spawn")
        self._ledger = context.RawValue(_Ledger)
        self._process = context.Process(
            target=_child, args=(load, self.source_id, speed, lead_s, self._ledger), daemon=True
        )
        with interrupts_held():
            self._process.start()

    @property
    def duration_s(self) -> float | None:
        return self._ledger.duration_s or None

    def cut_short(self) -> None:
        """Send no more. What is on its way is still read, so that no marker is left without its EEG."""
        self._ledger.cut_short = True

    def acknowledge(self, samples: int, markers: int) -> None:
        """Say that both streams are open, and how much of each has been processed in all."""
        self._ledger.samples_read, self._ledger.markers_read = samples, markers
        self._ledger.connected = True

    def is_done(self) -> bool:
        """Whether all was sent and acknowledged. Raises if the child failed."""
        code = self._process.exitcode
        if code is not None and self._ledger.mistake:
            raise InputError(self._ledger.mistake.decode(errors="replace"))
        if code:
            raise RuntimeError(f"The process that sends the EEG ended early, with exit code {code}.")
        return bool(self._ledger.is_all_read)  # its exit can take long enough to pass for a stall

    def close(self) -> None:
        self._process.kill()
        self._process.join()


def _child(
    load: Callable[[], Recording], source_id: str, speed: float | None, lead_s: float, ledger: _Ledger
) -> None:
    follow_parent()
    set_scope(network=False)
    try:
        _publish(load(), source_id, speed, lead_s, ledger)
    except InputError as error:
        ledger.mistake = str(error).encode(errors="replace")[: _Ledger.mistake.size]


def _publish(
    recording: Recording, source_id: str, speed: float | None, lead_s: float, ledger: _Ledger
) -> None:
    def wait_until_read(samples: int, markers: int) -> None:
        while ledger.samples_read < samples or ledger.markers_read < markers:
            time.sleep(0.002)

    ledger.duration_s = recording.duration_s
    outlets = Outlets(recording.layout, source_id, with_markers=speed is not None)
    while not (ledger.connected and outlets.have_readers()):
        time.sleep(0.02)
    stride = recording.layout.sample_rate * lead_s / 2
    samples = markers = 0
    checkpoint = (0, 0)
    for chunk in recording.chunks() if speed is None else paced(recording, speed):
        if ledger.cut_short:
            break
        outlets.push(chunk)
        samples += len(chunk.stamps_s)
        markers += len(chunk.markers)
        if samples - checkpoint[0] >= stride:
            wait_until_read(*checkpoint)
            checkpoint = (samples, markers)
    wait_until_read(samples, markers)
    ledger.is_all_read = True
