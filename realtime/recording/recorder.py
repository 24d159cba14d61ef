"""Writes what comes off the inlets to XDF, untouched, with the operator's actions beside it."""

import math
import os
import shutil
import struct
import threading
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from pylsl import local_clock

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.lsl.inlet import Pull
from realtime.recording.format import (
    BOUNDARY,
    LOG_XML,
    MAGIC,
    Role,
    SampleForm,
    Tag,
    as_json,
    chunk,
    file_header,
    parse_xml,
    part_path,
    parts_in,
    stream_chunk,
    stream_footer,
    stream_header,
)
from realtime.recording.writer import Context, Writer
from realtime.signals import Json, Samples, Wave

BACKLOG_BYTES = 256 * 2**20  # a minute of 256 channels at 4096 Hz; half an hour of 32 at 1024 Hz
_OFFSET_INTERVAL_S = 5.0
_BOUNDARY_INTERVAL_S = 1.0  # the most that a damaged length costs a reader


@dataclass
class _Track:
    """One stream in the file."""

    stream_id: int
    form: SampleForm
    count: int = 0
    first_s: float = 0.0
    last_s: float = 0.0
    offset_s: float = math.nan
    offset_due_s: float = 0.0
    offset_chunk: bytes = b""

    def encode(self, values: Samples, stamps_s: Wave, offset_s: float, now_s: float) -> bytes:
        """The samples, after their offset if that is new: a reader applies the last one it has met."""
        data = self.form.encode(self.stream_id, values, stamps_s)
        if offset_s != self.offset_s or now_s >= self.offset_due_s:
            self.offset_s, self.offset_due_s = offset_s, now_s + _OFFSET_INTERVAL_S
            offset = struct.pack("<dd", now_s - offset_s, offset_s)
            self.offset_chunk = stream_chunk(Tag.CLOCK_OFFSET, self.stream_id, offset)
            data = self.offset_chunk + data
        self.first_s = self.first_s if self.count else stamps_s.item(0)
        self.last_s = stamps_s.item(-1)
        self.count += len(stamps_s)
        return data


class Recorder:
    """A new file in `folder`. Any thread may call any method; only `close` waits for the disk.

    While the disk takes nothing, up to `backlog_bytes` wait in memory. Samples beyond that are left out.
    """

    def __init__(self, folder: Path, header: Json, backlog_bytes: int = BACKLOG_BYTES) -> None:
        opening, self._header = _opening(header), header
        self._backlog_bytes = backlog_bytes
        self._lock = threading.Lock()
        self._tracks: dict[tuple[str, Role], _Track] = {}
        self._boundary_due_s = 0.0
        self._dropping_since_s: float | None = None
        self._fault: RunWarning | None = None
        self._is_closed = False
        self._rescue = ""  # where the rest has gone, as a sentence
        self._writer = _new_part(folder)
        self._writer.put(opening, {Tag.FILE_HEADER: opening})
        self._log = self._track(LOG_XML, Role.LOG)

    def write(self, pulls: list[Pull]) -> None:
        """Store what makes one chunk for the engine. Never waits for the disk, and never raises."""
        with self._lock:
            now_s = local_clock()
            try:
                if not self._is_closed and self._has_room(now_s):
                    self._put_pulls([pull for pull in pulls if len(pull.stamps_s)], now_s)
            except Exception as error:  # such as a want of memory, which must not end the run
                text = f"The recording lacks samples that could not be encoded: {error!r}."
                self._fault = RunWarning("samples_not_stored", text, Severity.ALARM)

    def log(self, action: str, **details: Any) -> None:
        """Store an operator's action, a note or a warning, at the present time."""
        with self._lock:
            if not self._is_closed:
                self._put_entry({"action": action, **details})
                if action == "settings":  # a reader takes each part's settings from its header
                    self._header = self._header | {"config": details.get("config")}
                    self._writer.put(b"", {Tag.FILE_HEADER: _opening(self._header)})

    def status(self) -> Json:
        writer = self._writer
        return {"path": str(writer.path), "bytes": writer.written_bytes, "alarm": self._alarm()}

    def close(self) -> None:
        """End the file. If the disk did not take all of it, `status` says so afterwards."""
        with self._lock:
            if self._is_closed:
                return
            self._end_gap(local_clock())
            self._is_closed = True
            for track in reversed(self._tracks.values()):  # the log's footer is last, and marks a whole file
                footer = stream_footer(track.first_s, track.last_s, track.count)
                self._writer.put(stream_chunk(Tag.STREAM_FOOTER, track.stream_id, footer))
        self._writer.close()

    @property
    def lacks_end(self) -> bool:
        """Whether it was closed with some of the run still in memory."""
        return self._is_closed and self._writer.waiting_bytes > 0

    def rescue(self, folder: Path) -> str:
        """Save that in `folder` as the run's next part, beside copies of the others. Says what was done.

        Raises OSError if not even that part can be written.
        """
        own = self._writer.path
        number = next((key for key, path in parts_in(own.parent).items() if path == own), 1)
        rest = part_path(folder, number + 1)
        with rest.open("xb") as file:
            file.writelines(self._writer.unwritten())
            file.flush()
            os.fsync(file.fileno())
        if not self._writer.is_hung and _copy_parts(own.parent, folder):
            self._rescue = f"The whole recording is saved in {folder}. Move that folder to a safe place."
        else:
            self._rescue = f"The rest is saved as {rest}. Move it into {own.parent} once that has room."
        return self._rescue

    def _offsets(self) -> Context:
        return {(Tag.CLOCK_OFFSET, one.stream_id): one.offset_chunk for one in self._tracks.values()}

    def _put_pulls(self, pulls: list[Pull], now_s: float) -> None:
        # Markers first, and then the EEG or else a boundary: that is how a reader finds the chunk's end.
        pulls.sort(key=lambda pull: pull.inlet.is_eeg)
        pieces = [self._encode(pull, now_s) for pull in pulls]
        if pulls and (not pulls[-1].inlet.is_eeg or now_s >= self._boundary_due_s):
            self._boundary_due_s = now_s + _BOUNDARY_INTERVAL_S
            pieces.append(BOUNDARY)
        self._writer.put(b"".join(pieces), self._offsets())

    def _put_entry(self, entry: Json) -> None:
        text, now_s = as_json(entry), local_clock()
        piece = self._log.encode(np.array([[text]], object), np.array([now_s]), 0.0, now_s)
        self._writer.put(piece, self._offsets())

    def _warn(self, fault: RunWarning) -> None:
        self._fault = fault
        details = {"topic": fault.topic, "code": fault.code, "severity": fault.severity, "has_ended": False}
        self._put_entry({"action": "warning", "text": fault.text, **details})

    def _encode(self, pull: Pull, now_s: float) -> bytes:
        try:
            track = self._track(pull.inlet.xml, Role.EEG if pull.inlet.is_eeg else Role.MARKERS)
            return track.encode(pull.values, pull.stamps_s, pull.offset_s, now_s)
        except ValueError as error:
            if not self._fault:
                self._warn(
                    RunWarning(
                        "stream_not_stored",
                        f"A stream cannot be stored as XDF ({error}). Check its description.",
                        Severity.ALARM,
                    )
                )
            return b""

    def _track(self, xml: str, role: Role) -> _Track:
        """The description tells outlets apart, as it holds their uid."""
        if (xml, role) not in self._tracks:
            header = stream_header(xml, role)
            track = _Track(len(self._tracks) + 1, SampleForm.of(parse_xml(header)))
            piece = stream_chunk(Tag.STREAM_HEADER, track.stream_id, header)
            self._writer.put(piece, {(Tag.STREAM_HEADER, track.stream_id): piece})
            self._tracks[xml, role] = track
        return self._tracks[xml, role]

    def _has_room(self, now_s: float) -> bool:
        # Once full, wait for half: a disk that is merely slow then makes a few gaps, not one a chunk.
        is_dropping = self._dropping_since_s is not None
        if self._writer.waiting_bytes < self._backlog_bytes / (2 if is_dropping else 1):
            self._end_gap(now_s)
            return True
        if not is_dropping:
            self._dropping_since_s = now_s
        return False

    def _end_gap(self, now_s: float) -> None:
        if self._dropping_since_s is not None:
            lost_s, self._dropping_since_s = now_s - self._dropping_since_s, None
            self._warn(
                RunWarning(
                    "recording_gap",
                    f"The recording lacks {lost_s:.1f} s that the disk could not take.",
                    Severity.ALARM,
                    f"{now_s:.3f}",
                )
            )

    def _alarm(self) -> RunWarning | None:
        writer = self._writer
        if not (trouble := writer.trouble):
            return self._fault
        waiting = f"{writer.waiting_bytes / 1e6:.1f} MB"
        if not writer.waiting_bytes:
            outcome = "What it holds may be lost. Check the disk."
        elif self._rescue:
            outcome = self._rescue
        elif self._is_closed:
            outcome = f"The last {waiting} of the run are not in it."
        elif self._dropping_since_s is not None:
            outcome = "EEG is being left out of it. Free some disk space now; monitoring goes on."
        else:
            outcome = f"{waiting} wait in memory. Free some disk space before ending the run."
        return RunWarning(
            "disk", f"Cannot write the recording {writer.path}: {trouble}. {outcome}", Severity.ALARM
        )


def _opening(header: Json) -> bytes:
    return MAGIC + chunk(Tag.FILE_HEADER, file_header(header))


def _copy_parts(source: Path, target: Path) -> bool:
    """All of them or none, since some would pass for the whole."""
    parts = parts_in(source).values()
    try:
        for part in parts:
            shutil.copyfile(part, target / part.name)
    except OSError:
        for part in parts:
            (target / part.name).unlink(missing_ok=True)
        return False
    return bool(parts)


def _new_part(folder: Path) -> Writer:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        numbers = count(max(parts_in(folder), default=0) + 1)
        while True:
            try:
                return Writer(part_path(folder, next(numbers)))
            except FileExistsError:
                continue
    except OSError as error:
        raise InputError(
            f"Cannot record in {folder}: {error.strerror}. Give --out another folder."
        ) from error
