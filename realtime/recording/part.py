"""One file of a stored run, read as a sequence of samples and log entries."""

import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mmnbase.problems import InputError
from realtime.recording.chunks import ChunkFile, Tag, stream_id_of
from realtime.recording.headers import FORMAT, ROLE_TAG, Role, parse_xml, read_file_header
from realtime.recording.samples import SampleForm
from realtime.signals import Json, Samples, Wave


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


class Part:
    """`header` is None for another program's file, and for one that was cut within its header."""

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
