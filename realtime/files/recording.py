"""Picks the reader for each source, and joins several runs of one person into one recording."""

import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mmnbase.problems import InputError
from realtime.files.bids import with_bids_events, with_bids_markers
from realtime.files.brainvision import read_brainvision
from realtime.files.companions import beside
from realtime.files.contents import Contents, as_recording, unreadable
from realtime.files.edf import read_edf
from realtime.files.eeglab import read_eeglab
from realtime.files.fif import read_fif
from realtime.files.makers import SUFFIXES, curry_data_file, read_maker_file
from realtime.files.muse import read_csv
from realtime.files.raw import read_raw, read_with_mne
from realtime.settings import StreamSettings
from realtime.signals import SEAM_S, Chunk, Layout, Marker, Recording

_HEADER_SUFFIXES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}

Reader = Callable[[Path, StreamSettings], Recording]


def _read_xdf(path: Path, stream: StreamSettings) -> Recording:
    from realtime.files.xdf import read_xdf  # brings pyxdf and liblsl

    return with_bids_markers(read_xdf(path, stream), path, stream)


def _read_csv(path: Path, stream: StreamSettings) -> Recording:
    return with_bids_markers(read_csv(path, stream), path, stream)


def _reader_of(read_contents: Callable[[Path, StreamSettings], Contents]) -> Reader:
    def read(path: Path, stream: StreamSettings) -> Recording:
        try:
            contents = read_contents(path, stream)
        except InputError:
            raise
        except (OSError, EOFError, ValueError, KeyError, TypeError, OverflowError, zlib.error) as error:
            raise unreadable(str(path), f"it is damaged or cut short ({error})") from error
        return as_recording(with_bids_events(contents, path, stream), stream)

    return read


_READERS: dict[tuple[str, ...], Reader] = {
    (".csv", ".tsv"): _read_csv,
    (".xdf", ".xdfz", ".xdf.gz"): _read_xdf,
    (".vhdr", ".ahdr"): _reader_of(read_brainvision),
    (".edf", ".bdf"): _reader_of(read_edf),
    (".set",): _reader_of(read_eeglab),
    (".fif", ".fif.gz"): _reader_of(read_fif),
    SUFFIXES: read_maker_file,
}


def open_recording(source: Any, stream: StreamSettings | None = None) -> Recording:
    """A path or an MNE `Raw`, or a sequence of them that are runs of one person. Stamps start at 0."""
    runs = as_runs(source)
    if not runs:
        raise InputError("The list of recordings is empty. Give at least one file.")
    paths = [_main_file(run).resolve() for run in runs if isinstance(run, str | os.PathLike)]
    for path in paths:
        if paths.count(path) > 1:
            raise InputError(f"{path} is given twice, so its trials would count twice. Give it once.")
    for path in paths:
        if path.suffix == ".xdf" and path.name.startswith("recording") and path.parent in paths:
            raise InputError(f"{path} is given with its folder, so its trials would count twice. Give one.")
    return join_runs([_open_run(run, stream or StreamSettings()) for run in runs])


def _main_file(name: str | os.PathLike[str]) -> Path:
    """The file to open: for a recording kept in several, the one with its header."""
    path = curry_data_file(Path(name).expanduser())
    suffix = _HEADER_SUFFIXES.get(path.suffix.lower())
    return (beside(path, path.stem + suffix) if suffix else None) or path


def _open_run(run: Any, stream: StreamSettings) -> Recording:
    if isinstance(run, str | os.PathLike):
        return _open_file(_main_file(run), stream)
    from mne.io import BaseRaw

    if not isinstance(run, BaseRaw):
        raise InputError(f"Cannot analyse a {type(run).__name__}. Give a path, an MNE Raw or a list of them.")
    return read_raw(run, stream, Path(run.filenames[0] or "MNE Raw").name)


def _open_file(path: Path, stream: StreamSettings) -> Recording:
    if not path.exists():
        raise InputError(f"There is no file {path}. Check the path.")
    if path.is_dir() or path.suffix.lower() == ".xdf":
        from realtime.recording import is_stored_run, read_run  # brings liblsl

        if is_stored_run(path):
            return read_run(path).as_file(stream.markers)
    if path.is_dir() and not path.suffix:  # some formats, such as EGI's .mff, are folders
        raise InputError(f"{path} is a folder with no recording.xdf. Name the recordings in it.")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path} is empty. Give a file that holds a recording.")
    readers = (read for suffixes, read in _READERS.items() if path.name.lower().endswith(suffixes))
    return next(readers, read_with_mne)(path, stream)


def as_runs(source: Any) -> list[Any]:
    """A sequence holds runs; anything else, a path as text included, is one."""
    return list(source) if isinstance(source, Sequence) and not isinstance(source, str) else [source]


def join_runs(runs: Sequence[Recording]) -> Recording:
    """The runs in the order given, with a jump in the stamps between them so that no epoch spans two."""
    first = runs[0].layout
    for run in runs[1:]:
        if difference := _difference(first, run.layout):
            raise InputError(
                f"{first.name} and {run.layout.name} cannot be runs of one recording: {difference}. "
                "Analyse them separately."
            )

    def chunks() -> Iterator[Chunk]:
        start_s = 0.0
        for run in runs:
            offset_s = start_s
            for samples, stamps_s, markers in run.chunks():
                moved = tuple(Marker(marker.time_s + offset_s, marker.text) for marker in markers)
                yield Chunk(samples, stamps_s + offset_s, moved)
                start_s = offset_s + float(stamps_s[-1]) + 1 / first.sample_rate + SEAM_S

    layout = replace(
        first,
        name=first.name if len(runs) == 1 else f"{first.name} and {len(runs) - 1} more",
        simulated=any(run.layout.simulated for run in runs),
        are_gaps_marked=all(run.layout.are_gaps_marked for run in runs),
        warnings=tuple(dict.fromkeys(warning for run in runs for warning in run.layout.warnings)),
    )
    return Recording(layout, sum(run.duration_s for run in runs), chunks)


def _difference(first: Layout, other: Layout) -> str | None:
    if len({(one.declared_delay_s, one.ignores_declared_delays) for one in (first, other)}) > 1:
        return "their streams' declared delays differ, or only one was recorded with them applied"
    if first.sample_rate != other.sample_rate:
        return f"one is sampled at {first.sample_rate:g} Hz and the other at {other.sample_rate:g} Hz"
    if unshared := sorted(set(first.labels) ^ set(other.labels)):
        return f"only one of them has {', '.join(unshared)}"
    references = first.recorded_reference, other.recorded_reference
    if all(references) and len({str(name).casefold() for name in references}) > 1:
        return f"one was recorded against {references[0]} and the other against {references[1]}"
    if first.labels != other.labels:
        return f"their channels are in different orders, {first.labels} and {other.labels}"
    pairs = zip(first.channels, other.channels, strict=True)
    if unlike := [one.label for one, another in pairs if one != another]:
        return f"they differ in the type, unit or bad mark of {', '.join(unlike)}"
    return None
