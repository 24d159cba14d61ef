"""Reads a continuous EEGLAB data set: a .set file, with its samples inside or in a .fdt file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mmnbase.problems import InputError, RunWarning
from realtime.files.companions import companion, multiplexed_reader
from realtime.files.contents import Annotation, Contents, cut_short, kind_in_file, unreadable
from realtime.intake.positions import scalp_position
from realtime.settings import StreamSettings
from realtime.signals import Channel, Json, Kind, Wave, check_stream

_FIELDS = ["EEG", "nbchan", "pnts", "trials", "srate", "data", "chanlocs", "event", "ref"]
_NUMERIC_BOUNDARY = "-99"  # where all event types are numbers
_NOT_SCALP = ("bio", "seeg", "ecog", "dbs", "meg", "mag", "grad")


def read_eeglab(path: Path, stream: StreamSettings) -> Contents:
    eeg = _fields(path)
    count, rate_hz = int(eeg.get("nbchan", 1)), float(eeg["srate"])
    check_stream(path.name, count, rate_hz)
    if int(eeg.get("trials", 1)) != 1:
        raise InputError(f"{path.name} is cut into epochs. Give the continuous data set that they came from.")
    places = _entries(eeg.get("chanlocs"), "labels") or [{}] * count
    if len(places) != count:
        raise unreadable(path.name, f"it has {count} channels but describes {len(places)}")
    channels = [_channel(place, column, stream) for column, place in enumerate(places)]
    read, row_count, warnings = _samples(path, eeg, count)
    events = []
    for entry in _entries(eeg.get("event"), "latency"):
        text, duration = _text(entry.get("type")), float(_text(entry.get("duration")) or 0)
        if latency := _text(entry["latency"]):
            text = "boundary" if text == _NUMERIC_BOUNDARY else text
            events.append(Annotation(float(latency) - 1, text, duration / rate_hz))
    # A data set that was re-referenced says so in `ref`, and may keep stale names in its channels.
    reference = _text(eeg.get("ref"))
    names = {_text(at.get("ref")) for at, one in zip(places, channels, strict=True) if one.kind is Kind.EEG}
    if reference in ("", "common") and len(names) == 1:
        reference = names.pop()
    return Contents(
        path.name,
        rate_hz,
        row_count,
        channels,
        read,
        events,
        warnings=tuple(warnings),
        recorded_reference=reference if scalp_position(reference) else None,
    )


def _fields(path: Path) -> Json:
    from scipy.io.matlab import loadmat, matfile_version

    try:
        if matfile_version(path)[0] < 2:
            fields = loadmat(path, variable_names=_FIELDS, simplify_cells=True)
        else:
            from pymatreader import read_mat

            fields = read_mat(path, variable_names=_FIELDS)
    except ImportError as error:
        raise InputError(
            f"{path.name} is in MATLAB's v7.3 format, which needs another library. Install it where mmnlive "
            "is installed: python -m pip install pymatreader"
        ) from error
    except Exception as error:  # of every type, on a damaged file
        raise unreadable(path.name, f"it is cut short, or no MATLAB file ({error})") from error
    while "EEG" in fields:
        fields = fields["EEG"]
    if not {"srate", "data"} <= fields.keys():
        raise unreadable(path.name, "it is cut short, or no EEGLAB data set")
    return dict(fields)


def _entries(structs: Any, key: str) -> list[Json]:
    """An array of MATLAB structs. SciPy gives a list of them, or the only one; pymatreader one of lists."""
    if not isinstance(structs, dict):
        return [] if structs is None else [one for one in structs if isinstance(one, dict)]
    if key not in structs or not isinstance(structs[key], list | np.ndarray):
        return [structs] * (key in structs)
    columns = {name: values for name, values in structs.items() if isinstance(values, list | np.ndarray)}
    return [
        {name: values[at] for name, values in columns.items() if at < len(values)}
        for at in range(len(structs[key]))
    ]


def _text(value: Any) -> str:
    """MATLAB's empty matrix gives "", and 11.0 gives "11"."""
    if value is None or np.size(value) != 1:
        return ""
    item = np.asarray(value).item()
    return item.strip() if isinstance(item, str) else str(item).removesuffix(".0")


def _channel(place: Json, column: int, stream: StreamSettings) -> Channel:
    label, declared_type = _text(place.get("labels")) or f"EEG {column:03}", _text(place.get("type"))
    kind = kind_in_file(label, stream, declared_type)
    return Channel(label, Kind.OTHER if kind is Kind.EEG and declared_type.lower() in _NOT_SCALP else kind)


def _samples(path: Path, eeg: Json, count: int) -> tuple[Callable[[int, int], Wave], int, list[RunWarning]]:
    if not isinstance(stated := eeg["data"], str):
        values = np.atleast_2d(stated)
        if values.shape[:-1] != (count,):
            raise unreadable(path.name, f"it has {count} channels but samples of shape {values.shape}")
        return lambda start, stop: values[:, start:stop].astype(float) * 1e-6, values.shape[1], []
    if stated.lower().endswith(".dat"):
        raise InputError(f"{path.name} keeps its samples in an old .dat file. Save it again in EEGLAB.")
    data_path, warnings = companion(path, stated, ".fdt")
    if not data_path:
        raise InputError(
            f"{path.name} needs its samples, {stated}, which are not in its folder. Copy them there."
        )
    rows, stated_rows = data_path.stat().st_size // (4 * count), int(eeg["pnts"])
    if rows > stated_rows:
        raise InputError(
            f"{data_path.name} holds {rows:,} samples but {path.name} describes {stated_rows:,}, so they are "
            "not of one data set. Give the .fdt file that was saved with it."
        )
    if rows < stated_rows:
        warnings.append(cut_short(data_path.name, f"the first {rows:,} of {stated_rows:,} samples are read"))
    return multiplexed_reader(data_path, np.dtype("<f4"), np.full(count, 1e-6)), rows, warnings
