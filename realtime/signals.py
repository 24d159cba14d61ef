"""What every source, live or from a file, hands to the engine, and how much of it mmnlive takes."""

import html
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmnbase.problems import InputError

Mask = NDArray[np.bool_]
Rows = NDArray[np.float32]  # shape (n_times, n_channels)
Indices = NDArray[np.intp]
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
    CLUSTER = "cluster"  # the mean of some electrodes, which no stream has


@dataclass(frozen=True)
class Channel:
    label: str
    kind: Kind = Kind.EEG
    uv_per_unit: float = 1.0


@dataclass(frozen=True)
class Layout:
    """A stream's columns and nominal rate, with any warnings that its reader had."""

    name: str
    sample_rate: float
    channels: tuple[Channel, ...]
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    recorded_reference: str | None = None  # the electrode that the header names as every channel's reference
    declared_delay_s: float = 0.0  # by the stream's own word, its stamps are this much later than its EEG
    ignores_declared_delays: bool = False  # an older run, which was analysed without its streams' delays
    are_gaps_marked: bool = False  # each gap in the stamps is a pause or cut that the file marks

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


_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "μ": 1.0, "mu": 1.0, "micro": 1.0}
_PREFIXES |= {"n": 1e-3, "nano": 1e-3}
_NAME = re.compile(r"(\w*?)[\s_-]?v(?:olts?)?")
_POWER = re.compile(r"(?:(?:1e|10\^)(?=-))?(0|-0?\d|-1[0-2])(?:\.0)?\s*v?", re.ASCII)


def uv_per(unit: str) -> float | None:
    """The microvolts in one `unit`: "mV", "nanovolts", or a power of ten of volts such as "-6"."""
    plain = unit.casefold().strip(" \t\n[]()")
    if power := _POWER.fullmatch(plain):
        return 10.0 ** (6 + int(power[1]))
    name = _NAME.fullmatch(plain)
    return _PREFIXES.get(name[1]) if name else None


MOST_CHANNELS = 1024
MOST_RATE_HZ = 100_000
MOST_VALUES_PER_S = 5_000_000  # channels times rate, which sets the memory needed
MOST_DESCRIPTION_CHARACTERS = 4_000_000
MOST_MARKERS_PER_S = 1000
MOST_MARKER_CHARACTERS = 4096
MOST_CONDITIONS = 64
MOST_CODES = 10_000
MOST_EPOCH_MS = 10_000
MOST_MAINS_FREQUENCIES = 16
FAR_S = 120.0  # no stamp on the right clock starts out further from where it belongs
WILD_S = 86_400.0  # nor does any later one stray further, even in a fast replay


def check_stream(name: str, channel_count: int, sample_rate: float) -> None:
    """Refuse an EEG stream of this size before any memory is taken for it."""
    if not 1 <= channel_count <= MOST_CHANNELS:
        raise InputError(
            f"{name!r} has {channel_count} channels, and the limit is 1 to {MOST_CHANNELS}. "
            "Send only the channels that you need."
        )
    if not 0 < sample_rate <= MOST_RATE_HZ:
        raise InputError(
            f"{name!r} has a sample rate of {sample_rate:g} Hz. EEG needs a regular rate, and the limit is "
            f"{MOST_RATE_HZ} Hz. Set it in the amplifier's software."
        )
    if channel_count * sample_rate > MOST_VALUES_PER_S:
        raise InputError(
            f"{name!r} has {channel_count} channels at {sample_rate:g} Hz, and the limit is "
            f"{MOST_VALUES_PER_S:,} values a second. Lower the rate, or send fewer channels."
        )


_NUMBER = re.compile(
    r"(?:(?:stimulus|comment)[/,:] ?)?(?:s\s*)?([+-]?\d{1,18})(?:\.0*)?(?: level=\S+)?", re.ASCII
)
_PRINTED_LIST = re.compile(r"\[\s*['\"]?([^\[\],'\"\s]+)['\"]?\s*\]")
_COUNTER = re.compile(r"^(?:mk\d+=)+", re.IGNORECASE)  # BrainVision RDA numbers its markers
_EVENT_CODE = re.compile(r"<ecode>([^<]*)</ecode>")  # Presentation sends a fragment of XML


@lru_cache(maxsize=256)
def marker_code(text: str) -> str:
    """The code in a marker's text: "11", "11.0", "[11]", "S 11" and "Stimulus/S 11" all give "11".

    So does a training deviant's "11 level=3.54".
    Other text is its own code, without regard to letter case or the spaces around it.
    """
    plain = marker_content(text).replace("\0", "").strip().casefold()
    if listed := _PRINTED_LIST.fullmatch(plain):
        plain = listed[1]
    number = _NUMBER.fullmatch(plain)
    return str(int(number[1])) if number else plain


def marker_content(text: str) -> str:
    """Without the parts that differ from one marker to the next."""
    if len(text) > MOST_MARKER_CHARACTERS:
        return text
    event = _EVENT_CODE.search(text)
    return html.unescape(event[1]) if event else _COUNTER.sub("", text)
