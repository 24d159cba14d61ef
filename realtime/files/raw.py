"""Reads an MNE `Raw`, and through it every format that MNE knows."""

import math
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.files.stamps import BLOCK_S, with_markers
from realtime.intake.channels import channel_kind
from realtime.settings import StreamSettings
from realtime.signals import SEAM_S, Channel, Chunk, Kind, Layout, Marker, Recording, Samples, Wave

# How MNE, EEGLAB and BrainVision mark a join in the signal, and the pause put in its place.
_PAUSE_S_BY_JOIN = {"EDGE boundary": SEAM_S, "BAD boundary": 0.0, "boundary": 1.0, "New Segment/": 1.0}
_VALUES_PER_READ = 2**19  # MNE spends some time on each read, whatever its size
_LOST_DATA = re.compile(r"does not match the file size|omitted \d+ annotation|not found", re.IGNORECASE)


def read_with_mne(path: Path, stream: StreamSettings) -> Recording:
    import mne

    # MNE logs to standard output, which is kept for results.
    with warnings.catch_warnings(record=True) as caught, redirect_stdout(sys.stderr):
        warnings.simplefilter("always")
        try:
            raw = mne.io.read_raw(path, verbose="warning")
            # MNE tells of mixed rates only on a long read, short of the whole file. Resampling such
            # channels read by read would leave a step at each edge.
            probed = min(raw.n_times - 1, _VALUES_PER_READ // len(raw.ch_names))
            raw.get_data(stop=max(1, probed), verbose="warning")
            if any("mixed sampling frequencies" in str(warning.message) for warning in caught):
                raw.load_data(verbose="warning")
        except Exception as error:  # MNE's readers raise errors of every type on a damaged file
            raise _unreadable(str(path), error) from error
    lost = [f"{path.name}: {each.message}" for each in caught if _LOST_DATA.search(str(each.message))]
    found = [RunWarning("file_damaged", text, subject=f"{path.name} {at}") for at, text in enumerate(lost)]
    if _is_discontinuous_edf(path):
        found.append(
            RunWarning(
                "file_discontinuous",
                f"{path.name} is marked as discontinuous (EDF+D) but is read as continuous. If the recording "
                "was paused, later markers are misplaced: export each part as a file of its own.",
                subject=path.name,
            )
        )
    recording = read_raw(raw, stream, path.name, tuple(found))
    raw.set_annotations(None, verbose="warning")  # they are markers now, which take far less room
    return recording


def read_raw(raw: Any, stream: StreamSettings, name: str, found: tuple[RunWarning, ...] = ()) -> Recording:
    """Reads `raw` block by block and never changes it."""
    rate_hz, row_count = float(raw.info["sfreq"]), int(raw.n_times)
    types = raw.get_channel_types()
    channels = tuple(
        Channel(label, _kind(label, mne_type, raw.info["bads"], stream))
        for label, mne_type in zip(raw.ch_names, types, strict=True)
    )
    triggers = [column for column, channel in enumerate(channels) if channel.kind is Kind.TRIGGER]

    # Onsets count from the start of the acquisition, which lies before a cropped Raw's first row.
    onset_rows = np.rint(raw.annotations.onset * rate_hz).astype(int) - raw.first_samp
    notes = [(int(row), str(text)) for row, text in zip(onset_rows, raw.annotations.description, strict=True)]
    joins = [(row, _PAUSE_S_BY_JOIN[text]) for row, text in notes if text in _PAUSE_S_BY_JOIN and row > 0]
    join_rows = [row for row, _ in joins]
    paused_s = np.cumsum([0.0, *(pause_s for _, pause_s in joins)])

    def stamps_s(rows: Any) -> Wave:
        return np.asarray(rows / rate_hz + paused_s[np.searchsorted(join_rows, rows, side="right")])

    def blocks() -> Iterator[tuple[Samples, Wave]]:
        size = math.ceil(BLOCK_S * rate_hz)
        count = size * max(1, _VALUES_PER_READ // (size * len(channels)))
        for start in range(0, row_count, count):
            samples_uv = _read_uv(raw, name, triggers, start, min(start + count, row_count))
            for first in range(0, len(samples_uv), size):
                block_uv = samples_uv[first : first + size]
                yield block_uv, stamps_s(start + first + np.arange(len(block_uv)))

    marked = [
        index
        for index, (row, text) in sorted(enumerate(notes), key=lambda note: note[1][0])
        if text.strip() and text not in _PAUSE_S_BY_JOIN and 0 <= row < row_count
    ]
    # As arrays: hours of markers would take several times the room as objects.
    times_s, texts = stamps_s(onset_rows[marked]), raw.annotations.description[marked]

    def chunks() -> Iterator[Chunk]:
        return with_markers(blocks(), map(Marker, map(float, times_s), map(str, texts)))

    if (factor := stream.uv_per_unit) not in (None, 1):
        text = (
            f"{name} states its own unit, and stream.unit multiplies its microvolts by {factor:g} on top of "
            "that. If stream.unit is meant for a live stream, leave it out here, or amplitudes are wrong."
        )
        found += (RunWarning("unit_applied_twice", text, subject=name),)
    layout = Layout(name, rate_hz, channels, warnings=(*found, *_left_aside(raw, name, texts)))
    return Recording(layout, row_count / rate_hz, chunks)


def _read_uv(raw: Any, name: str, triggers: list[int], start: int, stop: int) -> Samples:
    """Shape (n_samples, n_channels). MNE's copy is the only one: scaled in place, and not reordered."""
    try:  # without `verbose`, which would set MNE's log level for every thread
        values = np.require(raw.get_data(start=start, stop=stop), np.float64, "W")
    except (OSError, RuntimeError, ValueError, AssertionError) as error:
        raise _unreadable(f"{name} past {start / raw.info['sfreq']:.0f} s", error) from error
    codes = values[triggers]
    values *= 1e6
    # MNE scales a trigger channel to volts if it takes it for EEG: 11 becomes 0.000011.
    values[triggers] = np.rint(np.where(np.abs(codes) < 0.1, codes * 1e6, codes))
    return np.asarray(values.T)


def _kind(label: str, mne_type: str, bads: list[str], stream: StreamSettings) -> Kind:
    kind = channel_kind(label, mne_type)
    if kind is Kind.TRIGGER or label.casefold() == (stream.trigger_channel or "").casefold():
        return Kind.TRIGGER
    return Kind.OTHER if label in bads or (kind is Kind.EEG and mne_type != "eeg") else kind


def _left_aside(raw: Any, name: str, texts: Iterable[str]) -> Iterator[RunWarning]:
    """Where the result may differ from what an MNE user expects of this Raw."""
    if bads := raw.info["bads"]:
        yield RunWarning(
            "bad_channels",
            f"Channels marked bad in {name} are not used: {', '.join(bads)}.",
            Severity.NOTE,
            name,
        )
    if count := sum(text.casefold().startswith("bad") for text in texts):
        yield RunWarning(
            "bad_spans",
            f"Spans annotated as bad in {name} ({count}) are analysed too; only reject_uv rejects epochs.",
            subject=name,
        )
    if any(not projector["active"] for projector in raw.info["projs"]):
        yield RunWarning(
            "projectors",
            f"The projectors in {name} are not applied. To use them, call apply_proj() on it first.",
            subject=name,
        )


def _is_discontinuous_edf(path: Path) -> bool:
    if path.suffix.lower() not in (".edf", ".bdf"):
        return False
    with path.open("rb") as file:
        return file.read(197).endswith(b"DF+D")


def _unreadable(what: str, error: Exception) -> InputError:
    cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
    return InputError(
        f"Cannot read {what}: {cause}. Give a whole, continuous recording as muse-lsl CSV, XDF, "
        "BrainVision (.vhdr beside its .vmrk and .eeg), EDF, BDF, FIF or EEGLAB (.set)."
    )
