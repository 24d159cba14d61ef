"""The streams of any program's XDF file: surveyed once, and read from the disk whenever they are needed."""

import gzip
import io
import shutil
import struct
import tempfile
import weakref
import zlib
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyxdf

from mmnbase.problems import InputError, RunWarning
from realtime.files.text import decoded
from realtime.intake.origins import Origin
from realtime.recording.format import (
    LOG_XML,
    MAGIC,
    ChunkFile,
    SampleForm,
    Tag,
    chunk,
    parse_xml,
    stream_chunk,
    stream_footer,
    stream_id_of,
)
from realtime.signals import Samples, Wave

_GZIP_MAGIC = b"\x1f\x8b"
_MOST_STREAMS = 1024


class ForeignStream:
    """One stream. Of its samples it keeps where they lie in the file, and two stamps a second."""

    def __init__(self, file: ChunkFile, stream_id: int, xml: str) -> None:
        self.xml, self.info = xml, parse_xml(xml.encode())
        self.form = SampleForm.of(self.info)
        self.sample_rate = float(self.info.findtext("nominal_srate", "0").replace(",", "."))
        self.origin = Origin.of(self.info)._replace(uid=self.info.findtext("uid") or str(stream_id))
        self.count = 0
        self.span_s = (0.0, 0.0)
        self._rows = self._shifts_s = np.empty(0)
        self.footer_count: int | None = None
        self.clock_offsets: list[bytes] = []
        self._file = file
        self._period_s = 1 / self.sample_rate if self.sample_rate > 0 else 0.0
        self._last_s = 0.0
        self._chunk_starts = array("q")
        self._anchor_rows, self._anchors_s = array("q"), array("d")

    def survey(self, start: int, content: bytes) -> None:
        """Note a chunk of samples. Raises ValueError if it is damaged."""
        _, stamps_s = self.form.decode_any(content, self._last_s, self._period_s)
        if not len(stamps_s):
            return
        seconds = np.floor(np.r_[self._last_s if self.count else np.nan, stamps_s])
        for row in np.flatnonzero(seconds[1:] != seconds[:-1]).tolist():
            if self.count + row:
                self._anchor(self.count + row - 1, stamps_s[row - 1] if row else self._last_s)
            self._anchor(self.count + row, stamps_s[row])
        self._chunk_starts.append(start)
        self.count, self._last_s = self.count + len(stamps_s), stamps_s[-1]

    def synchronise(self) -> None:
        """Have pyxdf put the anchors on the recorder's clock. It gets no samples, as it would hold all."""
        self._anchor(self.count - 1, self._last_s)
        rows, anchors_s = np.array(self._anchor_rows), np.array(self._anchors_s)
        chunks = [
            stream_chunk(Tag.STREAM_HEADER, 1, LOG_XML.encode()),
            SampleForm(1, None).encode(1, np.full((len(rows), 1), ""), anchors_s),
            *(stream_chunk(Tag.CLOCK_OFFSET, 1, offset) for offset in self.clock_offsets),
        ]
        if self.footer_count is not None:  # by which pyxdf knows the garbage that a closing outlet can leave
            footer = stream_footer(0, 0, int((rows < self.footer_count).sum()))
            chunks.append(stream_chunk(Tag.STREAM_FOOTER, 1, footer))
        opening = MAGIC + chunk(Tag.FILE_HEADER, b"<info><version>1.0</version></info>")
        [loaded], _ = pyxdf.load_xdf(io.BytesIO(b"".join((opening, *chunks))), dejitter_timestamps=False)
        kept = len(loaded["time_stamps"])
        if kept < len(rows):
            self.count = self.footer_count or 0
        self._rows, self._shifts_s = rows[:kept].astype(float), loaded["time_stamps"] - anchors_s[:kept]
        if kept:
            self.span_s = (float(loaded["time_stamps"].min()), float(loaded["time_stamps"].max()))

    def blocks(self) -> Iterator[tuple[Samples, Wave]]:
        """The values and stamps of each chunk, on the recorder's clock once it is synchronised."""
        row, last_s = 0, 0.0
        for content in self._file.contents_at(self._chunk_starts):
            if row >= self.count:
                return
            values, stamps_s = self.form.decode_any(content, last_s, self._period_s)
            last_s, rows = stamps_s[-1], np.arange(row, min(row + len(stamps_s), self.count))
            yield values[: len(rows)], stamps_s[: len(rows)] + np.interp(rows, self._rows, self._shifts_s)
            row += len(rows)

    def _anchor(self, row: int, stamp_s: float) -> None:
        if not self._anchor_rows or self._anchor_rows[-1] < row:
            self._anchor_rows.append(row)
            self._anchors_s.append(stamp_s)


def read_tracks(path: Path) -> tuple[list[ForeignStream], list[RunWarning]]:
    """The streams that hold samples, and warnings if any part of the file had to be skipped."""
    file, is_whole = _unpacked(path)
    tracks: dict[int, ForeignStream] = {}
    fault = ""
    for start, tag, content in file.located():
        try:
            _survey(file, tracks, start, tag, content)
        except ValueError as error:
            fault = fault or str(error)
    try:
        for track in tracks.values():
            if track.count:
                track.synchronise()
    except Exception as error:  # pyxdf raises errors of every type on damaged offsets
        raise InputError(f"Cannot read the clocks in {path}: {error}. Give an undamaged copy.") from error
    is_cut = file.is_cut or not is_whole
    damage = f"damaged ({fault})" if fault else "damaged" * file.is_damaged
    if not (filled := [track for track in tracks.values() if track.count]):
        cause = f" It is {damage or 'cut short or damaged'} before the first." * bool(damage or is_cut)
        raise InputError(f"{path} holds no samples.{cause} Give a file that holds a recording.")
    troubles = {"file_damaged": damage, "file_cut_short": "cut short" * is_cut}
    return filled, [
        RunWarning(code, f"{path.name} is {trouble}. What could be read of it is used.", subject=path.name)
        for code, trouble in troubles.items()
        if trouble
    ]


def _survey(file: ChunkFile, tracks: dict[int, ForeignStream], start: int, tag: int, content: bytes) -> None:
    stream_id = stream_id_of(content)
    if tag == Tag.STREAM_HEADER:
        if len(tracks) >= _MOST_STREAMS:
            raise ValueError(f"more than {_MOST_STREAMS} streams")
        if stream_id not in tracks:
            tracks[stream_id] = ForeignStream(file, stream_id, decoded(content[4:]))
    elif tag in (Tag.SAMPLES, Tag.CLOCK_OFFSET) and stream_id not in tracks:
        raise ValueError("a stream without a header")
    elif tag == Tag.SAMPLES:
        tracks[stream_id].survey(start, content)
    elif tag == Tag.CLOCK_OFFSET:
        if len(content) != struct.calcsize("<Idd"):
            raise ValueError("not a clock offset")
        tracks[stream_id].clock_offsets.append(content[4:])
    elif tag == Tag.STREAM_FOOTER and stream_id in tracks:
        count = parse_xml(content[4:]).findtext("sample_count", "").strip()
        tracks[stream_id].footer_count = int(count) if count.isdecimal() else None


def _unpacked(path: Path) -> tuple[ChunkFile, bool]:
    """The file, and whether any packing was whole. gzip cannot seek, so it is unpacked to the disk."""
    is_whole = True
    try:
        with path.open("rb") as file:
            if file.read(len(_GZIP_MAGIC)) != _GZIP_MAGIC:
                return ChunkFile(path), is_whole
        folder = tempfile.TemporaryDirectory(prefix="mmnlive-", ignore_cleanup_errors=True)
        copy = Path(folder.name, path.name)
        with gzip.open(path) as packed, copy.open("wb") as plain:
            try:
                shutil.copyfileobj(packed, plain, io.DEFAULT_BUFFER_SIZE)
            except EOFError:
                is_whole = False
    except (gzip.BadGzipFile, zlib.error) as error:
        folder.cleanup()
        raise InputError(f"Cannot unpack {path}: {error}. Give an undamaged copy.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and disk space.") from error
    unpacked = ChunkFile(copy)
    weakref.finalize(unpacked, folder.cleanup)
    return unpacked, is_whole
