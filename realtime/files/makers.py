"""Reads the amplifier makers' own formats with MNE, and corrects what it gets wrong or leaves out."""

import re
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.files.bids import with_bids_events
from realtime.files.companions import beside
from realtime.files.contents import Annotation, Contents, Pause, as_recording
from realtime.files.raw import raw_contents, read_with_mne
from realtime.files.referenced import check_size, header_fields, library, no_markers, read_ant, read_trc
from realtime.settings import StreamSettings
from realtime.signals import Recording, Wave, check_stream, uv_per

_CURRY_COMPANIONS = (".dpa", ".dpo", ".dap", ".rs3", ".cef", ".ceo")
_FIRST_CURRY_OWN_CODE = 800_000  # far above what a trigger port can send
_SEGMENTED = "{} holds segments or averages. Give the continuous recording that it came from."


def read_maker_file(path: Path, stream: StreamSettings) -> Recording:
    """`path` has one of `SUFFIXES`. An .mff is a folder."""
    path = curry_data_file(path)
    suffix = path.suffix.lower()
    if suffix == ".dat" and not any(beside(path, path.stem + one) for one in _CURRY_COMPANIONS):
        return read_with_mne(path, stream)  # many programs use this suffix
    try:
        # MNE logs to standard output, which is kept for results.
        with warnings.catch_warnings(record=True) as caught, redirect_stdout(sys.stderr):
            warnings.simplefilter("always")
            contents = _READERS[suffix](path, stream)
            contents.read(contents.row_count - 1, contents.row_count)  # fails if the end is missing
    except InputError:
        raise
    except Exception as error:  # the libraries raise errors of every type on a damaged file
        cause = " ".join(str(error).split()).rstrip(".")[:300] or type(error).__name__
        if isinstance(error, UnicodeError | ElementTree.ParseError):
            cause = f"its text is incomplete or has a letter, such as ü, that its reader rejects ({cause})"
        raise InputError(
            f"Cannot read {path}, which is cut short, damaged or of an unusual kind: {cause}. "
            "Copy it again, or export it from the recording program as EDF or BrainVision."
        ) from error
    remarks = dict.fromkeys(f"{path.name}: {one.message}" for one in caught if one.category is RuntimeWarning)
    found = (RunWarning("reader_remark", text, subject=text) for text in remarks)
    contents = replace(contents, warnings=(*contents.warnings, *found))
    return as_recording(with_bids_events(contents, path, stream), stream)


def curry_data_file(path: Path) -> Path:
    """The file with the samples, if `path` is one of its companions."""
    if path.suffix.lower() not in _CURRY_COMPANIONS:
        return path
    name = path.stem if path.stem.lower().endswith(".cdt") else f"{path.stem}.dat"
    return beside(path, name) or path.with_name(name)


def _raw(reader: str, path: Path, **options: Any) -> Any:
    import mne

    raw = getattr(mne.io, f"read_raw_{reader}")(path, verbose="warning", **options)
    check_stream(path.name, len(raw.ch_names), raw.info["sfreq"])
    return raw


def _contents(raw: Any, path: Path, stream: StreamSettings, gain: Any = 1.0, block_rows: int = 1) -> Contents:
    """MNE fails on a read that starts or ends inside one of the file's blocks, so whole ones are read."""
    contents = raw_contents(raw, stream, path.name)

    def read(start: int, stop: int) -> Wave:
        lead, end = start % block_rows, min(stop + -stop % block_rows, contents.row_count)
        return np.asarray(contents.read(start - lead, end)[:, lead : lead + stop - start] * gain)

    return replace(contents, read=read)


def _read_simple_binary(path: Path, stream: StreamSettings) -> Contents:
    version, rate_hz, count, bits, range_uv, row_count, code_count = header_fields(path, ">i16xHHxxhhiH")
    if version in (3, 5, 7):
        raise InputError(_SEGMENTED.format(path))
    if version not in (2, 4, 6):
        raise ValueError("it does not begin as EGI's simple binary does")
    check_stream(path.name, count, rate_hz)
    check_size(path, 36 + 4 * code_count + row_count * (count + code_count) * 2 ** (version // 2))
    raw = _raw("egi", path, exclude=[]).pick("eeg")
    contents = _contents(raw, path, stream, 1e-6 if bits and range_uv else 1)  # MNE takes their µV for volts
    # MNE repeats an event at each sample for which it is held.
    held = {(round(event.row), event.text) for event in contents.events}
    events = [Annotation(row, code) for row, code in sorted(held) if (row - 1, code) not in held]
    pauses = [Pause(int(event.row)) for event in events if event.text == "epoc"]
    return replace(contents, events=[event for event in events if event.text != "epoc"], pauses=pauses)


def _read_mff(path: Path, stream: StreamSettings) -> Contents:
    mffpy = library("mffpy", path)
    if not path.is_dir():
        raise InputError(f"{path} is a file, but an .mff is a folder. Unpack it, or copy the whole folder.")
    check_stream(path.name, header_fields(path / "signal1.bin", "<12xi")[0], 1)
    for track in path.glob("Events*.xml"):
        ElementTree.parse(track)  # MNE goes on without the events of a track that is cut short
    if (path / "categories.xml").exists() and len(mffpy.Reader(str(path)).epochs) > 1:
        raise InputError(_SEGMENTED.format(path))
    raw = _raw("egi", path, exclude=[]).pick("eeg")
    contents, events = _contents(raw, path, stream), []
    for event, extras in zip(contents.events, raw.annotations.extras, strict=True):
        # MNE starts a pause half a sample early.
        events.append(event._replace(row=event.row + 0.5) if event.text == "BAD_ACQ_SKIP" else event)
        if (cell := extras.get("event_key_cel#")) is not None:  # E-Prime gives the condition as a cell
            events.append(Annotation(event.row, f"{event.text}_{cell}"))
    first_second = contents.read(0, min(contents.row_count, round(contents.rate_hz)))
    flat = (label for label, wave in zip(raw.ch_names, first_second, strict=True) if not wave.any())
    reference = next((label for label in flat if label in ("VREF", "Vertex Reference", "Cz")), None)
    return replace(contents, events=events, recorded_reference=reference)


def _read_cnt(path: Path, stream: StreamSettings) -> Contents:
    is_ant = header_fields(path, "4s")[0] in (b"RIFF", b"RF64")
    return read_ant(path, stream) if is_ant else _read_neuroscan(path, stream)


def _read_neuroscan(path: Path, stream: StreamSettings) -> Contents:
    count, rate_hz, stated_rows, table_at, block_bytes = header_fields(path, "<370xH4xH486xi18xI4xi")
    check_stream(path.name, count, rate_hz)
    table_type, table_bytes = header_fields(path, "<BI", table_at)
    check_size(path, table_at + 9 + table_bytes)
    channel_bytes = (table_at - 900) // count - 75

    def opened(width: int) -> Any:
        # With the default `header`, MNE takes a channel for bad if its label has five letters or more.
        return _raw("cnt", path, data_format=f"int{8 * width}", recompute_n_samples=True, header="new")

    with warnings.catch_warnings(action="ignore"):
        width = 4 if channel_bytes == 4 * stated_rows or _is_smooth(opened(4)) else 2
    contents = _contents(opened(width), path, stream, block_rows=max(1, block_bytes // width))
    found, row_count = list(contents.warnings), contents.row_count
    if channel_bytes != width * stated_rows:
        text = f"The header of {path.name} does not settle its format. Its samples show {8 * width} bits."
        found.append(RunWarning("sample_width_inferred", text, Severity.NOTE, path.name))
    if table_type == 3:
        text = f"{path.name} has a rare kind of event table. Check a latency against Neuroscan's own program."
        found.append(RunWarning("marker_times_unsure", text, subject=path.name))
    if max((event.row for event in contents.events), default=row_count) < stated_rows < row_count:
        row_count = stated_rows  # other data can follow the samples
    # A restart or a DC reset has no code, and MNE names it "0".
    pauses = [Pause(round(event.row) + 1) for event in contents.events if event.text == "0" and event.row]
    events = [event for event in contents.events if event.text != "0"]
    return replace(contents, row_count=row_count, events=events, pauses=pauses, warnings=tuple(found))


def _is_smooth(wide: Any) -> bool:
    """Two 16-bit channels taken for one of 32 bits leap by 65,536 counts whenever the second moves."""
    start = wide.n_times // 4
    volts = wide.get_data(start=start, stop=min(wide.n_times // 2, start + 2000))
    steps = np.abs(np.diff(volts) / [[channel["cal"]] for channel in wide.info["chs"]])
    return bool(np.sum(steps >= 2**15) < 0.05 * np.count_nonzero(steps))


def _read_nedf(path: Path, stream: StreamSettings) -> Contents:
    library("defusedxml", path)
    if count := re.search(rb"<TotalNumberOfChannels>(\d+)", header_fields(path, "10240s")[0]):
        check_stream(path.name, int(count[1]), 1)
    return _contents(_raw("nedf", path), path, stream, block_rows=5)


def _read_curry(path: Path, stream: StreamSettings) -> Contents:
    curryreader, is_old = library("curryreader", path), path.suffix.lower() == ".dat"
    stem = path.stem if is_old else path.name

    def text_of(*suffixes: str) -> str:
        files = filter(None, (beside(path, stem + suffix) for suffix in suffixes))
        return next((file.read_text() for file in files), "")  # as curryreader does, which hides a failure

    suffixes = (".dap",) if is_old else (".dpa", ".dpo")
    if not (header := text_of(*suffixes)):
        name = stem + " or ".join(suffixes)
        raise InputError(f"{path} needs {name} beside it. Copy or rename a recording's files together.")
    for count in re.findall(r"(?:NumChannels|NumChanThisGroup)\s*=\s*([1-9]\d*)", header):
        check_stream(path.name, int(count), 1)
    is_text = re.search(r"DataFormat\s*=\s*ASCII", header)
    if re.search(r"SampOrder\s*=\s*CHAN", header) or (
        is_text and not re.search(r"Order\s*=\s*ASCII", header)
    ):
        raise InputError(f"MNE misreads the layout of {path}. Save it from Curry as raw float, by sample.")
    if "NUMBER_LIST END_LIST" not in (listed := text_of(".cef", ".ceo")) and "NUMBER_LIST" in listed:
        raise ValueError("its file of events ends early")
    stored = curryreader.read(str(path), plotdata=0, verbosity=1)
    if stored["info"]["trials"] > 1 or len(stored["epochinfo"]):
        raise InputError(_SEGMENTED.format(path))
    # MNE names an event by its remark, which hides the trigger's code.
    codes = [(int(row), int(code)) for row, code, *_ in stored["events"]]
    del stored
    raw = _raw("curry", path)
    is_eeg = np.array(raw.get_channel_types()) == "eeg"
    # MNE takes any unit but "uV" for volts, and follows the order of the columns only if one is left out.
    unit = re.findall(r"DEVICE_PARAMETERS START.*?DataUnit = (\S+)", header, re.S)[0]
    lists = " ".join(re.findall(r"CHAN_IN_FILE\w* START_LIST[^\n]*(.*?)CHAN_IN_FILE", header, re.S))
    order = np.argsort(columns := [int(column) for column in lists.split()])
    order = order if len(columns) == len(is_eeg) and all(columns) else np.arange(len(is_eeg))
    if not (unit_uv := uv_per(unit)) or (is_eeg[order] != is_eeg).any():
        raise ValueError(f"its EEG, in {unit!r}, is no voltage or lies among other channels")
    gains = np.where(is_eeg & (unit != "uV"), unit_uv * 1e-6, 1)[:, None]
    contents = _contents(raw, path, stream, gains)
    found = [*contents.warnings, *([] if codes else [no_markers(path, f"{stem}.ceo or .cef")])]
    rows = [row for row, code in codes if code < _FIRST_CURRY_OWN_CODE] or [0]
    if own := {code for row, code in codes if code >= _FIRST_CURRY_OWN_CODE and rows[0] < row < rows[-1]}:
        text = (
            f"{path.name} has events of Curry's own between its markers (types {sorted(own)}), and is read "
            "as continuous. If they mark a pause or an impedance test, save each part as a file of its own."
        )
        found.append(RunWarning("file_discontinuous", text, subject=path.name))
    channels, events = (
        [contents.channels[at] for at in order],
        [Annotation(row, str(code)) for row, code in codes],
    )
    return replace(contents, channels=channels, events=events, warnings=tuple(found))


_READERS: dict[str, Callable[[Path, StreamSettings], Contents]] = {
    ".raw": _read_simple_binary,
    ".mff": _read_mff,
    ".cnt": _read_cnt,
    ".nedf": _read_nedf,
    ".trc": read_trc,
    ".cdt": _read_curry,
    ".dat": _read_curry,
}
SUFFIXES = (*_READERS, *_CURRY_COMPANIONS)
