"""A recorded run, read back as the chunks that the live engine got."""

import json
import os
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.intake.markers import MarkerReader, declared_delay_s, marker_reader
from realtime.intake.origins import Origin, named_apart, without
from realtime.lsl.description import read_layout
from realtime.recording.format import (
    FORMAT,
    ROLE_TAG,
    ChunkFile,
    Role,
    SampleForm,
    Tag,
    parse_xml,
    parts_in,
    read_file_header,
    stream_id_of,
)
from realtime.signals import Chunk, Json, Marker, Recording, Samples, Wave

LEFT_OUT = "left_out"  # the log's action for the marker streams that are recorded but do not count


@dataclass(frozen=True)
class StoredStream:
    name: str
    type: str
    source_id: str
    role: Role
    sample_rate: float
    form: SampleForm
    xml: str

    @property
    def is_eeg(self) -> bool:
        return self.role is Role.EEG

    @property
    def origin(self) -> Origin:
        return Origin.of(parse_xml(self.xml.encode()))


class StoredPull(NamedTuple):
    stream: StoredStream
    values: Samples
    stamps_s: Wave
    offset_s: float

    def log_entries(self) -> Iterator[Json]:
        for [text], time_s in zip(self.values, self.stamps_s.tolist(), strict=True):
            entry = json.loads(text)
            if not isinstance(entry, dict) or "action" not in entry:
                raise ValueError("not a log entry")
            yield {"time_s": time_s} | entry


class RunFile:
    """One part of a run. `header` is None for another program's file, or one cut within its header."""

    def __init__(self, path: Path) -> None:
        self.file = ChunkFile(path)
        self.is_closed = False  # known once the pulls have been read
        tag, content = next(iter(self.file), (None, b""))
        self.is_blank = tag is None
        self.header = read_file_header(content) if tag == Tag.FILE_HEADER else None
        if self.header and self.header.get("format") != FORMAT:
            raise InputError(
                f"{path} is a recording of format {self.header.get('format')!r}, and this mmnlive reads "
                f"format {FORMAT}. Update mmnlive."
            )

    def pulls(self) -> Iterator[StoredPull | None]:
        """What was recorded, in order, with None for each boundary. A damaged chunk is passed over."""
        streams: dict[int, StoredStream] = {}
        offsets_s: dict[int, float] = {}
        for tag, content in self.file:
            stream_id = stream_id_of(content)
            try:
                if tag == Tag.SAMPLES:
                    stream = streams[stream_id]
                    yield _checked(StoredPull(stream, *stream.form.decode(content), offsets_s[stream_id]))
                elif tag == Tag.BOUNDARY:
                    yield None
                elif tag == Tag.CLOCK_OFFSET:
                    _, _, offsets_s[stream_id] = struct.unpack("<Idd", content)
                elif tag == Tag.STREAM_HEADER:
                    streams[stream_id] = _stream(content[4:])
                elif tag == Tag.STREAM_FOOTER:
                    self.is_closed = streams[stream_id].role is Role.LOG
                elif tag != Tag.FILE_HEADER:
                    self.file.is_damaged = True
            except (ValueError, KeyError, struct.error):
                self.file.is_damaged = True


def _checked(pull: StoredPull) -> StoredPull:
    if not len(pull.stamps_s):
        raise ValueError("no samples")
    if pull.stream.role is Role.LOG:
        list(pull.log_entries())
    return pull


def _stream(xml: bytes) -> StoredStream:
    info = parse_xml(xml)
    return StoredStream(
        name=info.findtext("name", ""),
        type=info.findtext("type", ""),
        source_id=info.findtext("source_id", ""),
        role=Role(info.findtext(ROLE_TAG, "")),
        sample_rate=float(info.findtext("nominal_srate", "")),
        form=SampleForm.of(info),
        xml=xml.decode(errors="replace"),
    )


class StoredRun:
    """All but the samples, which `recording` reads from the disk as they are asked for.

    `header` is the first part's and `config` the last one stored. Each entry in `log` has "time_s" on the
    LSL clock, "elapsed_s" of EEG, and "action".
    """

    def __init__(self, path: Path, parts: list[RunFile]) -> None:
        self.path = path
        self.header: Json = parts[0].header or {}
        self.config: Json = {}
        self.log: list[Json] = []
        self.streams: list[StoredStream] = []
        self.duration_s = 0.0
        self._first_stamp_s: float | None = None
        self._parts = parts
        for part in parts:
            self._use_config(part.header or {})
            for pull in filter(None, part.pulls()):
                self._survey(pull)

    @property
    def origin(self) -> Json:
        """When it began and whether its EEG was simulated, as a training or a test records them."""
        simulated = any(read_layout(stream.xml).simulated for stream in self.streams if stream.is_eeg)
        return {"started": self.header.get("started"), "simulated": simulated}

    @property
    def notes(self) -> list[Json]:
        return [{"elapsed_s": e["elapsed_s"], "text": e.get("text", "")} for e in self._entries("note")]

    @property
    def warnings(self) -> list[RunWarning]:
        """The last word on each topic that was logged during the run, and any about the files."""
        found = logged_warnings(self.log)
        for part in self._parts:
            name = part.file.path.name
            if part.file.is_damaged:
                found.append(
                    RunWarning(
                        "file_damaged", f"{name} is damaged. What could be read of it is used.", subject=name
                    )
                )
            if part is self._parts[-1] and not part.is_closed:
                found.append(
                    RunWarning(
                        "file_cut_short",
                        f"{name} is cut short, or still being written. All that it holds is used.",
                        subject=name,
                    )
                )
        return list(dict.fromkeys(found))

    def parts_left_out(self) -> list[RunWarning]:
        """A warning if this is one file of a run that has several."""
        parts = parts_in(self.path.parent).values()
        if self.path not in parts or len(parts) == 1:
            return []
        return [
            RunWarning(
                "parts_left_out",
                f"{self.path.name} is one of {len(parts)} parts of a run. Give its folder to use them all.",
                subject=self.path.name,
            )
        ]

    @cached_property
    def recording(self) -> Recording:
        """Its stamps are on the LSL clock, and a chunk may hold markers alone. Raises without any EEG."""
        eeg = [stream for stream in self.streams if stream.is_eeg]
        if not eeg:
            raise InputError(f"{self.path} holds no EEG: it ends before the first sample. Give another run.")
        layout = read_layout(eeg[0].xml)
        for other in (read_layout(stream.xml) for stream in eeg[1:]):
            if (other.sample_rate, other.channels) != (layout.sample_rate, layout.channels):
                raise InputError(
                    f"The parts of {self.path} differ in channels or rate. Give its files one at a time."
                )
        if not self.header.get("applies_declared_delays"):
            layout = replace(layout, declared_delay_s=0.0)
            if any(declared_delay_s(parse_xml(stream.xml.encode())) for stream in self.streams):
                layout = replace(layout, ignores_declared_delays=True)
        return Recording(layout, self.duration_s, self._chunks)

    def counted(self, markers: str | None = None) -> Recording:
        """The recording with the markers that counted at the run's end, or else with the named stream's."""
        recording, left_out = self.recording, logged_left_out(self.log)
        origins = {stream.origin for stream in self.streams if stream.role is Role.MARKERS}
        if markers and markers != self.config.get("stream", {}).get("markers"):
            if named := {origin for origin in origins if markers in origin.names}:
                left_out = frozenset(origins - named)
            elif len(origins) > 1:
                raise InputError(
                    f"{self.path} has no marker stream named {markers!r}, only {named_apart(origins)}. "
                    "Set stream.markers to one of those."
                )
            elif origins:
                text = (
                    f"{self.path.name} has no marker stream named {markers!r}, so its only one, "
                    f"{named_apart(origins)}, is used. Correct stream.markers, or leave it out."
                )
                warnings = (*recording.layout.warnings, RunWarning("other_markers", text, subject=text))
                recording = replace(recording, layout=replace(recording.layout, warnings=warnings))
        return replace(recording, chunks=lambda: (without(left_out, one) for one in recording.chunks()))

    def as_file(self, markers: str | None = None) -> Recording:
        """What is `counted`, as other files give theirs: stamps from 0, samples in each chunk, warnings."""
        recording, start_s = self.counted(markers), self._first_stamp_s or 0.0

        def chunks() -> Iterator[Chunk]:
            held: Chunk | None = None
            for samples, stamps_s, due in recording.chunks():
                moved = tuple(Marker(time_s - start_s, text) for time_s, text in due)
                if held and len(held.stamps_s) and len(stamps_s):
                    yield held
                    held = None
                if len(stamps_s) or not held:
                    held = Chunk(samples, stamps_s - start_s, (*(held.markers if held else ()), *moved))
                else:
                    held = held._replace(markers=held.markers + moved)
            if held:
                yield held

        layout = replace(recording.layout, warnings=(*recording.layout.warnings, *self.warnings))
        return Recording(layout, self.duration_s, chunks)

    def _chunks(self) -> Iterator[Chunk]:
        for part in self._parts:
            yield from self._chunks_of(part)

    def _chunks_of(self, part: RunFile) -> Iterator[Chunk]:
        no_samples = np.empty((0, len(self.recording.layout.channels))), np.empty(0)
        readers: dict[str, MarkerReader] = {}
        markers: list[Marker] = []
        for pull in chain(part.pulls(), [None]):
            if pull and pull.stream.is_eeg:
                yield Chunk(pull.values, pull.stamps_s + pull.offset_s, tuple(markers))
                markers = []
            elif pull and pull.stream.role is Role.MARKERS:
                xml = pull.stream.xml
                read = readers.get(xml) or readers.setdefault(xml, marker_reader(xml))
                rows = zip(pull.values, (pull.stamps_s + pull.offset_s).tolist(), strict=True)
                markers += [Marker(time_s, text) for row, time_s in rows for text in read(row, time_s)]
            elif not pull and markers:
                yield Chunk(*no_samples, tuple(markers))
                markers = []

    def _survey(self, pull: StoredPull) -> None:
        stream = pull.stream
        if stream.role is Role.LOG:
            for entry in pull.log_entries():
                self.log.append({"elapsed_s": self.duration_s} | entry)
                if entry["action"] == "settings":
                    self._use_config(entry)
            return
        if stream not in self.streams:
            self.streams.append(stream)
        if stream.is_eeg and stream.sample_rate > 0:
            self.duration_s += len(pull.stamps_s) / stream.sample_rate
            if self._first_stamp_s is None:
                self._first_stamp_s = float(pull.stamps_s[0] + pull.offset_s)

    def _use_config(self, holder: Json) -> None:
        if isinstance(holder.get("config"), dict):
            self.config = holder["config"]

    def _entries(self, action: str) -> list[Json]:
        return [entry for entry in self.log if entry["action"] == action]


def logged_left_out(log: Iterable[Json]) -> frozenset[Origin]:
    """The marker streams that the operator's last choice left out."""
    choices = [entry.get("origins", []) for entry in log if entry["action"] == LEFT_OUT]
    return frozenset(Origin(*origin) for last in choices[-1:] for origin in last)


def played_in(log: Iterable[Json]) -> bool:
    """Whether mmnlive itself played the sounds."""
    return any(entry["action"] == "open" and entry.get("plays") for entry in log)


def logged_warnings(log: Iterable[Json]) -> list[RunWarning]:
    """The last word on each topic."""
    entries = (entry for entry in log if entry["action"] == "warning")
    by_topic = {str(entry.get("topic") or entry.get("text", "")): entry for entry in entries}
    return [_logged_warning(topic, entry) for topic, entry in by_topic.items()]


def _logged_warning(topic: str, entry: Json) -> RunWarning:
    """Older recordings have only the text, and perhaps a topic."""
    code = str(entry.get("code") or "logged")
    return RunWarning(
        code,
        str(entry.get("text", "")),
        next((one for one in Severity if one == entry.get("severity")), Severity.CAUTION),
        subject=topic.removeprefix(code).strip(),
        has_ended=bool(entry.get("has_ended")),
    )


def is_stored_run(source: object) -> bool:
    """Whether `source` is the path of a run's folder, or of an XDF file that mmnlive wrote."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source).expanduser()
    if path.is_dir():
        return bool(parts_in(path))
    return path.suffix.lower() == ".xdf" and path.is_file() and RunFile(path).header is not None


def read_run(source: str | os.PathLike[str]) -> StoredRun:
    """The run in a folder, over all its parts in order, or the part in one file."""
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError(f"There is no folder or file {path}. Check the path.")
    files = parts_in(path).values() if path.is_dir() else [path]
    parts = [part for part in map(RunFile, files) if not part.is_blank]
    if not parts:
        raise InputError(f"{path} holds no recording. Give the folder of a run, with its recording.xdf.")
    for part in parts:
        if part.header is None:
            raise InputError(
                f"{part.file.path} was not recorded by mmnlive, so it holds no settings. "
                "Give the file itself to `mmnlive analyze`."
            )
    return StoredRun(path, parts)
