"""Reads an MNE `Raw`, and through it the formats that have no reader of their own here."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.files.brainvision import with_bare_codes
from realtime.files.contents import Annotation, Contents, as_recording, kind_in_file, unreadable
from realtime.files.units import UV_PER_VOLT
from realtime.intake.channels import NO_REFERENCE
from realtime.settings import StreamSettings
from realtime.signals import Channel, Kind, Recording, Wave, check_stream

_GDF_BYTES_BY_TYPE = {3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}


def read_with_mne(path: Path, stream: StreamSettings) -> Recording:
    is_gdf = path.suffix.lower() == ".gdf"
    if is_gdf:
        _check_gdf_size(path)
    # GDF may mix rates, and resampling read by read would leave a step at each edge.
    raw, remarks = opened_by_mne(path, preload=is_gdf)
    found = [
        RunWarning("reader_remark", f"{path.name}: {text}", subject=f"{path.name} {at}")
        for at, text in enumerate(remarks)
    ]
    return read_raw(raw, stream, path.name, tuple(found))


def opened_by_mne(path: Path, preload: bool = False) -> tuple[Any, list[str]]:
    """The Raw, and what MNE warned of."""
    import mne

    # MNE logs to standard output, which is kept for results.
    with warnings.catch_warnings(record=True) as caught, redirect_stdout(sys.stderr):
        warnings.simplefilter("always")
        try:
            raw = mne.io.read_raw(path, preload=preload, verbose="warning")
        except Exception as error:  # MNE's readers raise errors of every type on a damaged file
            raise unreadable(str(path), error) from error
    return raw, [str(each.message) for each in caught if each.category is RuntimeWarning]


def read_raw(raw: Any, stream: StreamSettings, name: str, found: tuple[RunWarning, ...] = ()) -> Recording:
    """Reads `raw` block by block and never changes it."""
    contents = raw_contents(raw, stream, name)
    return as_recording(replace(contents, warnings=(*found, *contents.warnings)), stream)


def raw_contents(raw: Any, stream: StreamSettings, name: str) -> Contents:
    rate_hz, notes = float(raw.info["sfreq"]), raw.annotations
    channels = [
        Channel(label, _kind(label, mne_type, raw.info["bads"], stream), UV_PER_VOLT)
        for label, mne_type in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]
    # Onsets count from the start of the acquisition, which lies before a cropped Raw's first row.
    rows = notes.onset * rate_hz - raw.first_samp
    events = list(map(Annotation, rows.tolist(), map(str, notes.description), notes.duration.tolist()))
    found = list(_left_aside(raw, name))
    suffix = Path(raw.filenames[0] or "").suffix.lower()
    if suffix == ".eeg":
        events = with_bare_codes(events)
    if suffix == ".bdf" and "Status" in raw.ch_names and not raw.info["custom_ref_applied"]:
        found.append(NO_REFERENCE)

    def read(start: int, stop: int) -> Wave:
        # Without `verbose`, which would set MNE's log level for every thread.
        return np.require(raw.get_data(start=start, stop=stop), np.float64, "W")

    return Contents(name, rate_hz, int(raw.n_times), channels, read, events, warnings=tuple(found))


def _kind(label: str, mne_type: str, bads: list[str], stream: StreamSettings) -> Kind:
    kind = kind_in_file(label, stream, mne_type)
    if kind is Kind.TRIGGER:
        return kind
    return Kind.OTHER if label in bads or (kind is Kind.EEG and mne_type != "eeg") else kind


def _left_aside(raw: Any, name: str) -> Iterator[RunWarning]:
    """Where the result may differ from what an MNE user expects of this Raw."""
    if bads := raw.info["bads"]:
        yield RunWarning(
            "bad_channels",
            f"Channels marked bad in {name} are not used: {', '.join(bads)}.",
            Severity.NOTE,
            name,
        )
    if any(not projector["active"] for projector in raw.info["projs"]):
        yield RunWarning(
            "projectors",
            f"The projectors in {name} are not applied. To use them, call apply_proj() on it first.",
            subject=name,
        )


def _check_gdf_size(path: Path) -> None:
    """GDF keeps its markers after its samples, so a partial copy is of no use."""
    with path.open("rb") as file:
        head = file.read(256)
        if not head.startswith(b"GDF"):
            raise unreadable(path.name, "it has no GDF header")
        count = int.from_bytes(head[252 : 256 if head[4:5] == b"1" else 254], "little")
        check_stream(path.name, count, 1)
        file.seek(256 + 216 * count)
        lengths, types = (
            np.frombuffer(file.read(8 * count).ljust(8 * count, b"\0"), "<u4").reshape(2, -1).tolist()
        )
    record_bytes = sum(n * _GDF_BYTES_BY_TYPE.get(code, 1) for n, code in zip(lengths, types, strict=True))
    record_count = max(1, int.from_bytes(head[236:244], "little", signed=True))
    if path.stat().st_size < 256 * (count + 1) + record_count * record_bytes:
        raise InputError(f"{path.name} is cut short, and its markers were at its end. Give a whole copy.")
