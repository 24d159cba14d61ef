"""What every source, live or from a file, hands to the engine."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Counts = NDArray[np.int64]
Wave = NDArray[np.float64]
Samples = NDArray[Any]  # shape (n_samples, n_channels), of any numeric type
Json = dict[str, Any]

SEAM_S = 10.0  # a gap of exactly this in the stamps joins two runs, and is no fault


class Kind(StrEnum):
    EEG = "eeg"
    EOG = "eog"
    TRIGGER = "trigger"
    OTHER = "other"


@dataclass(frozen=True)
class Channel:
    label: str
    kind: Kind = Kind.EEG
    uv_per_unit: float = 1.0


@dataclass(frozen=True)
class Layout:
    """A stream's columns and nominal rate, with any doubts that its reader had."""

    name: str
    sample_rate: float
    channels: tuple[Channel, ...]
    simulated: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def labels(self) -> list[str]:
        return [channel.label for channel in self.channels]


class Marker(NamedTuple):
    time_s: float
    text: str


class Chunk(NamedTuple):
    """Consecutive samples with one stamp each, and any markers that came along, on the same clock."""

    samples: Samples
    stamps_s: Wave
    markers: tuple[Marker, ...] = ()


@dataclass(frozen=True)
class Recording:
    """EEG that can be read from its start, chunk by chunk: a file, several runs, or a simulation."""

    layout: Layout
    duration_s: float
    chunks: Callable[[], Iterator[Chunk]]
