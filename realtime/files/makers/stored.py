"""What each maker's reader finds in a file, and the steps that the readers share."""

import importlib
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mmnbase.problems import InputError, RunWarning
from realtime.files.contents import Contents, Event, Pause, cut_short, kind_in_file
from realtime.intake.positions import scalp_position
from realtime.settings import StreamSettings
from realtime.signals import Channel, Kind, Samples


@dataclass(frozen=True)
class MakerFile:
    """Rows count the samples that are stored, so a pause takes none."""

    rate_hz: float
    labels: Sequence[str]
    types: Sequence[str]  # "eeg", "stim" or "misc"
    row_count: int
    read_uv: Callable[[int, int], Samples]  # from a row up to another; a "stim" channel holds its codes
    events: Sequence[tuple[float, str]] = ()
    pause_s_by_row: dict[int, float] = field(default_factory=dict)  # before that row; 0 if not known
    reference: str | None = None
    warnings: Sequence[RunWarning] = ()
    row_at: Callable[[float], float] | None = None  # from seconds, if the file's clock runs on in pauses

    def contents(self, name: str, stream: StreamSettings) -> Contents:
        channels = []
        for label, declared_type in zip(self.labels, self.types, strict=True):
            kind = kind_in_file(label, stream, "stim" if declared_type == "stim" else "")
            channels.append(
                Channel(label, Kind.OTHER if kind is Kind.EEG and declared_type != "eeg" else kind)
            )
        read_uv, scales = self.read_uv, np.where(np.array(self.types) == "stim", 1, 1e-6)[:, None]
        return Contents(
            name,
            float(self.rate_hz),
            self.row_count,
            channels,
            lambda start, stop: np.multiply(read_uv(start, stop).T, scales, order="C"),
            [Event(*event) for event in self.events],
            [Pause(row, max(0, pause_s)) for row, pause_s in self.pause_s_by_row.items()],
            tuple(self.warnings),
            recorded_reference=self.reference,
            row_at=self.row_at,
        )


@dataclass(frozen=True)
class StoredFrames:
    """Records of one size that follow a header."""

    path: Path
    offset: int
    dtype: np.dtype[Any]

    @property
    def whole_count(self) -> int:
        return max(0, self.path.stat().st_size - self.offset) // self.dtype.itemsize

    def read(self, start: int, stop: int) -> Samples:
        offset = self.offset + start * self.dtype.itemsize
        frames = np.fromfile(self.path, self.dtype, stop - start, offset=offset)
        if len(frames) < stop - start:
            raise OSError("the file was cut short while it was being read")
        return frames


def optional_library(name: str, path: Path) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        library = name.partition(".")[0]
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise InputError(
            f"Reading {path.name} needs the library {library} ({error}). "
            f"Install it with: {python} -m pip install {library}"
        ) from error


def first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        head = file.read(count)
    if len(head) < count:
        raise cut_short_error(path, "it ends inside its header")
    return head


def field_text(stored: bytes) -> str:
    """The text in a field of fixed width, which the recording programs write in Windows-1252."""
    return stored.partition(b"\0")[0].decode("cp1252", "replace").strip()


def missing_rows(path: Path, row_count: int, stated_count: int, rate_hz: float) -> list[RunWarning]:
    loss = f"it holds {row_count / rate_hz:.1f} s of the {stated_count / rate_hz:.1f} s that it states"
    return [cut_short(path.name, loss)] if row_count < stated_count else []


def cut_short_error(path: Path, loss: str) -> InputError:
    return InputError(f"{path} is cut short: {loss}. Copy it again from the recording computer.")


def not_continuous(path: Path) -> InputError:
    return InputError(f"{path} holds segments or averages. Give the continuous recording that it came from.")


def on_common_reference(
    path: Path, labels: Sequence[str], references: Sequence[str], scales_uv: Sequence[float | None]
) -> tuple[list[str], str | None, list[RunWarning]]:
    """Channel types, the reference and warnings. EEG is in volts and shares the commonest reference."""
    inputs = list(zip(labels, (name.casefold() for name in references), scales_uv, strict=True))
    sites = [reference for label, reference, scale in inputs if scale and scalp_position(label)]
    common = Counter(sites or [reference for _, reference, _ in inputs]).most_common(1)[0][0]
    types = ["eeg" if scale and reference == common else "misc" for _, reference, scale in inputs]
    name = next(name for name in references if name.casefold() == common)
    apart = [one for one, kind in zip(labels, types, strict=True) if kind != "eeg" and scalp_position(one)]
    text = f"{', '.join(apart)} in {path.name}: not used, as the reference or unit is not that of the EEG."
    found = [RunWarning("channels_apart", text, subject=path.name)] if apart else []
    return types, name or None, found
