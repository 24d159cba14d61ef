"""What a file of evenly sampled EEG holds, whatever its format, and how that becomes a Recording."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mmnbase.problems import InputError, RunWarning
from realtime.files.stamps import BLOCK_S, with_markers
from realtime.files.units import Scaling, scaling, typical_size
from realtime.intake.channels import channel_kind
from realtime.settings import StreamSettings
from realtime.signals import SEAM_S, Channel, Chunk, Kind, Layout, Marker, Recording, Samples, Wave

UNKNOWN_PAUSE_S = 1.0
SHORTEST_PAUSE_S, LONGEST_PAUSE_S = 0.02, 3600.0  # a shorter one could pass for jitter
VALUES_PER_READ = 2**19  # each read takes some time, whatever its size
_PROBES = 9  # seconds, spread over the file, that show the size of its EEG
# How MNE, EEGLAB and BrainVision mark a join, also after an export to one of the others.
_JOIN = re.compile(r"(?:\w*/)?(?:(?P<seam>EDGE )|BAD[ _])?boundary/?|(?:\w*/)?New Segment(?:/.*)?", re.I)
_SKIP = re.compile(r"(?:\w*/)?BAD_ACQ_SKIP", re.I)


class Annotation(NamedTuple):
    """A marker or an annotation. Its `row` may lie between samples, and is NaN inside a pause."""

    row: float
    text: str
    duration_s: float = 0.0


class Pause(NamedTuple):
    """Time that passed before `row`, or 0 if the file does not say how much."""

    row: int
    duration_s: float = 0.0


@dataclass(frozen=True)
class Contents:
    """`read(start, stop)` gives a new array of shape (n_channels, n_samples), in volts or trigger codes."""

    name: str
    rate_hz: float
    row_count: int
    channels: Sequence[Channel]  # each with the µV in the unit that the file states for it
    read: Callable[[int, int], Wave]
    events: Sequence[Annotation] = ()
    pauses: Sequence[Pause] = ()
    warnings: tuple[RunWarning, ...] = ()
    unitless: Sequence[int] = ()  # columns that were read as µV for want of a unit
    recorded_reference: str | None = None
    row_at: Callable[[float], float] | None = None  # from seconds, if the file's clock runs on in pauses


def kind_in_file(label: str, stream: StreamSettings, declared_type: str = "") -> Kind:
    is_named = bool(stream.trigger_channel) and label.casefold() == str(stream.trigger_channel).casefold()
    return Kind.TRIGGER if is_named else channel_kind(label, declared_type)


def cut_short(name: str, what_is_left: str) -> RunWarning:
    text = f"{name} is cut short: {what_is_left}. Copy it again from the computer that recorded it."
    return RunWarning("file_damaged", text, subject=name)


def is_break(event: Annotation) -> bool:
    return bool(_JOIN.fullmatch(event.text) or _SKIP.fullmatch(event.text))


def as_recording(contents: Contents, stream: StreamSettings) -> Recording:
    """In µV, with a jump in the stamps at each pause or cut."""
    name, rate_hz, row_count = contents.name, contents.rate_hz, contents.row_count
    if row_count < 1:
        raise InputError(f"{name} is cut short before its first sample. Give a whole copy.")
    read, channels = contents.read, contents.channels
    triggers = [column for column, channel in enumerate(channels) if channel.kind is Kind.TRIGGER]
    stretches = _recorded_stretches(contents)
    pauses_s = _pauses_s(contents)
    pause_rows, paused_s = list(pauses_s), np.cumsum([0.0, *pauses_s.values()])

    def stamps_s(rows: Any) -> Wave:
        return np.asarray(rows / rate_hz + paused_s[np.searchsorted(pause_rows, rows, side="right")])

    def read_volts(start: int, stop: int) -> Wave:
        try:
            return read(start, stop)
        except (OSError, RuntimeError, ValueError, AssertionError) as error:
            raise unreadable(f"{name} past {start / rate_hz:.0f} s", error) from error

    scale = _scaling(contents, stream, read_volts)

    def blocks() -> Iterator[tuple[Samples, Wave]]:
        size = math.ceil(BLOCK_S * rate_hz)
        count = size * max(1, VALUES_PER_READ // (size * len(channels)))
        for stretch in stretches:
            for start in stretch[::count]:
                samples = _scaled(read_volts(start, min(start + count, stretch.stop)), scale, triggers)
                for first in range(0, len(samples), size):
                    block = samples[first : first + size]
                    yield block, stamps_s(start + first + np.arange(len(block)))

    marks = [event for event in contents.events if event.text.strip() and not is_break(event)]
    inside = sorted((mark for mark in marks if -0.5 <= mark.row < row_count - 0.5), key=lambda one: one.row)
    # As arrays: hours of markers would take several times the room as objects.
    times_s = stamps_s(np.rint([mark.row for mark in inside]))
    spellings: dict[str, str] = {}
    texts = [spellings.setdefault(mark.text, mark.text) for mark in inside]

    def chunks() -> Iterator[Chunk]:
        return with_markers(blocks(), map(Marker, map(float, times_s), texts))

    layout = Layout(
        name,
        rate_hz,
        tuple(Channel(channel.label, channel.kind) for channel in channels),
        warnings=(*_marker_warnings(contents, marks, len(inside)), *contents.warnings, *scale.warnings),
        recorded_reference=contents.recorded_reference,
        are_gaps_marked=True,
    )
    return Recording(layout, row_count / rate_hz, chunks)


def unreadable(what: str, error: Exception | str) -> InputError:
    cause = " ".join(str(error).split()).rstrip(".")[:300] or type(error).__name__
    return InputError(
        f"Cannot read {what}: {cause}. Give a whole, continuous recording as muse-lsl CSV, XDF, BrainVision "
        "(.vhdr beside its .vmrk and .eeg), EDF, BDF, GDF, FIF, EEGLAB (.set), EGI (.raw, .mff), ANT or "
        "Neuroscan (.cnt), Curry, Neuroelectrics (.nedf) or Micromed (.trc)."
    )


def _scaled(volts: Wave, scale: Scaling, triggers: list[int]) -> Samples:
    """Shape (n_samples, n_channels). The reader's copy is the only one: scaled in place, not reordered."""
    codes = volts[triggers]
    volts *= scale.factors[:, None]
    # A trigger channel that has a unit was scaled to volts: 11 became 0.000011.
    volts[triggers] = np.rint(np.where(np.abs(codes) < 0.1, codes * 1e6, codes))
    return volts.T


def _scaling(contents: Contents, stream: StreamSettings, read: Callable[[int, int], Wave]) -> Scaling:
    def size_uv(columns: Sequence[int]) -> float:
        length = min(math.ceil(contents.rate_hz), contents.row_count)
        starts = np.unique(np.linspace(0, contents.row_count - length, _PROBES).astype(int)).tolist()
        return 1e6 * typical_size(read(start, start + length)[list(columns)] for start in starts)

    return scaling(contents.name, contents.channels, contents.unitless, stream.uv_per_unit, size_uv)


def _pauses_s(contents: Contents) -> dict[int, float]:
    """The jump in the stamps before each row that has one, in order."""
    pauses = list(contents.pauses)
    for event in contents.events:
        if (join := _JOIN.fullmatch(event.text)) and math.isfinite(event.row):
            # EEGLAB puts a boundary midway between two samples.
            pauses.append(Pause(math.floor(event.row + 0.6), SEAM_S if join["seam"] else event.duration_s))
    longest_s: dict[int, float] = {}
    for row, duration_s in pauses:
        if 0 < row < contents.row_count:
            longest_s[row] = max(longest_s.get(row, 0), duration_s if duration_s < LONGEST_PAUSE_S else 0)
    least_s = max(SHORTEST_PAUSE_S, 2 / contents.rate_hz)
    return {row: max(least_s, longest_s[row] or UNKNOWN_PAUSE_S) for row in sorted(longest_s)}


def _recorded_stretches(contents: Contents) -> list[range]:
    """The rows other than those that only fill in for a skipped part of the acquisition."""
    edges, rate_hz = [0], contents.rate_hz
    skips = (one for one in contents.events if _SKIP.fullmatch(one.text))
    for row, _, duration_s in sorted(one for one in skips if math.isfinite(one.row + one.duration_s)):
        for edge in (row, row + duration_s * rate_hz):
            edges.append(min(max(edges[-1], round(edge)), contents.row_count))
    return [range(start, stop) for start, stop in pairwise([*edges, contents.row_count])][::2]


def _marker_warnings(contents: Contents, marks: list[Annotation], inside_count: int) -> Iterator[RunWarning]:
    name = contents.name
    if count := len(marks) - inside_count:
        is_short = any(mark.row > contents.row_count for mark in marks)
        cause = "The file is cut short, or they belong to another" if is_short else "Check their times"
        yield RunWarning(
            "markers_outside",
            f"{name} has no EEG at {count} of its markers, which are left out. {cause}.",
            subject=name,
        )
    if count := sum(mark.text.casefold().startswith("bad") for mark in marks):
        yield RunWarning(
            "bad_spans",
            f"Spans annotated as bad in {name} ({count}) are analysed too; only reject_uv rejects epochs.",
            subject=name,
        )
