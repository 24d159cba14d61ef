"""How far discovery reaches, which of the visible streams to read, and how to know them after a restart."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import pylsl

from realtime.intake.origins import Origin
from realtime.signals import Json

_QUIET = "[log]\nlevel = -3\n"  # liblsl logs an error whenever a stream ends; the monitor says so itself
_LEVEL = re.compile(r"^[ \t]*level[ \t]*=.*", re.MULTILINE)  # liblsl refuses a key that comes twice
_DEBUG_LEVEL = re.compile(r"^[ \t]*level[ \t]*=[ \t]*[1-9]", re.MULTILINE)
# Without KnownPeers only one of several outlets on this computer answers a query.
_LOOPBACK = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""

# Source ids of mmnlive's own outlets. A private pair belongs to one demo or replay.
OWN_PREFIX = "mmnlive-"
PRIVATE_PREFIX = OWN_PREFIX + "private-"
DEMO_PLAYER_PREFIX = PRIVATE_PREFIX + "demo-"  # its sounds have a simulated listener of their own
CONTROL_NAME = "mmnlive-control"  # what a monitor sends, and so never reads
_LEAST_EEG_RATE_HZ = 100
_VAGUE_TYPES = ("", "signal", "data", "exg")  # MNE-LSL, OpenViBE, Unicorn
_SIDE_STREAM = re.compile(r"_(acc|gyr|cnt|counter|bat|valid)[a-z]*$", re.IGNORECASE)
_MARKER_TYPE = re.compile(r"marker|annotation|^(events?|triggers?|stim\w*)$", re.IGNORECASE)


def set_scope(network: bool) -> str:
    """Keep discovery on this computer unless `network`, and return a sentence that says where it looks.

    The user's own liblsl configuration wins, but for a log level that is not meant for debugging.
    Call this before any other use of LSL in the process.
    """
    if own := own_config():
        with suppress(OSError, UnicodeError):  # liblsl then reads the file itself
            if not _DEBUG_LEVEL.search(content := own.read_text(encoding="utf-8")):
                pylsl.set_config_content(f"{_LEVEL.sub('', content)}\n{_QUIET}")
        return f"{own} sets how far the search goes; without that file, --network widens it to the network."
    pylsl.set_config_content(_QUIET if network else _LOOPBACK + _QUIET)
    if network:
        return "The search covers the local network."
    return "The search stays on this computer; --network widens it."


def own_config() -> Path | None:
    """The file that liblsl would read, by its order of search."""
    places = (
        Path(os.environ.get("LSLAPICFG", "")),
        Path("lsl_api.cfg"),
        Path.home() / "lsl_api" / "lsl_api.cfg",
        Path("/etc/lsl_api/lsl_api.cfg"),
    )
    return next((path for path in places if path.is_file()), None)


@dataclass(frozen=True)
class Stream:
    """A stream as discovery shows it. It equals its successor if liblsl would reconnect to that."""

    name: str
    type: str
    source_id: str
    channel_count: int
    sample_rate: float
    is_text: bool
    uid: str = field(default="", compare=False)
    info: Any = field(default=None, compare=False, repr=False)
    hostname: str = field(default="", compare=False)
    origin: Origin = field(default=Origin(""), compare=False)

    @classmethod
    def of(cls, info: pylsl.StreamInfo) -> Self:
        return cls(
            name=info.name(),
            type=info.type(),
            source_id=info.source_id() or info.uid(),
            channel_count=info.channel_count(),
            sample_rate=info.nominal_srate(),
            is_text=info.channel_format() == pylsl.cf_string,
            uid=info.uid(),
            info=info,
            hostname=info.hostname(),
            origin=Origin(info.name(), info.hostname(), info.source_id(), info.uid()),
        )

    def is_called(self, name: str) -> bool:
        return name == self.name or name in self.origin.names

    @property
    def is_signal(self) -> bool:
        return self.sample_rate > 0 and not self.is_text

    @property
    def can_be_eeg(self) -> bool:
        """Whether it is worth offering as the EEG, whatever its type."""
        return self.is_signal and not self.has_markers

    @property
    def has_markers(self) -> bool:
        return bool(_MARKER_TYPE.search(self.type)) or (self.name.endswith("_DIN") and not self.is_signal)

    def __str__(self) -> str:
        rate = f"{self.sample_rate:g} Hz" if self.sample_rate else "irregular"
        form = "text" if self.is_text else "numbers"
        return f"{self.name!r} (type {self.type!r}, {self.channel_count} × {form}, {rate})"


@dataclass(frozen=True)
class Wanted:
    """Streams by name, or else by type. With `source_id`, only that source's streams count."""

    eeg: str | None = None
    markers: str | None = None
    source_id: str | None = None

    def eeg_among(self, streams: list[Stream]) -> list[Stream]:
        signals = [stream for stream in self._offered(streams) if stream.is_signal]
        if self.eeg:
            named = [stream for stream in signals if stream.is_called(self.eeg)]
            return _of_type(named, "eeg") or named  # a Muse gives all its streams one name
        signals = [stream for stream in signals if not _SIDE_STREAM.search(stream.name)]
        fast = [stream for stream in signals if stream.sample_rate >= _LEAST_EEG_RATE_HZ]
        return _of_type(signals, "eeg") or _of_type(fast, *_VAGUE_TYPES)

    def markers_among(self, streams: list[Stream], eeg: Stream | None) -> list[Stream]:
        # A simulated participant's markers must never cut epochs from somebody else's EEG.
        offered = [
            stream
            for stream in self._offered(streams)
            if not stream.source_id.startswith(OWN_PREFIX) or (eeg and eeg.source_id == stream.source_id)
        ]
        if self.markers:
            return [stream for stream in offered if stream.is_called(self.markers) and stream != eeg]
        # A LiveAmp's one-bit lines send "1", which would pass for a standard beside its trigger box's codes.
        boxes = [one.name.removesuffix("TriggerIn") for one in offered if one.name.endswith("-STETriggerIn")]
        lines = [name for box in boxes for name in (f"{box}Sync", f"{box.removesuffix('STE')}DeviceTrigger")]
        return [one for one in offered if one.has_markers and one != eeg and one.name not in lines]

    def waiting_message(self, streams: list[Stream]) -> str:
        """What to say while none of `streams` fits."""
        target = f"an EEG stream named {self.eeg!r}" if self.eeg else "an LSL stream of type 'EEG'"
        seen = self._offered(streams)
        hint = " Choose one with --eeg NAME." if any(stream.is_signal for stream in seen) else ""
        return f"Waiting for {target}. Streams seen: {listed(seen)}.{hint}"

    def _offered(self, streams: list[Stream]) -> list[Stream]:
        streams = [stream for stream in streams if stream.name != CONTROL_NAME]
        if self.source_id:
            return [stream for stream in streams if stream.source_id == self.source_id]
        return [stream for stream in streams if not stream.source_id.startswith(PRIVATE_PREFIX)]


def _of_type(streams: list[Stream], *types: str) -> list[Stream]:
    return [stream for stream in streams if stream.type.strip().casefold() in types]


def listed(streams: list[Stream]) -> str:
    return ", ".join(sorted(map(str, streams))) or "none"


class Identity(NamedTuple):
    """What outlasts a restart, except that some bridges make up a new source id each time."""

    name: str
    type: str
    source_id: str

    @classmethod
    def of(cls, stream: Stream) -> Self:
        return cls(stream.name, stream.type, stream.source_id)


@dataclass(frozen=True)
class Choice:
    """`wanted` decides whatever is still open. `player` is the source id of this run's own sounds.

    `others` has the ids of streams that ran beside a chosen one of their name, and so never stand in for it.
    """

    wanted: Wanted
    player: str | None = None
    eeg: Identity | None = None
    markers: tuple[Identity, ...] | None = None
    others: frozenset[str] = frozenset()

    def offered(self, streams: list[Stream]) -> list[Stream]:
        """All that an operator may choose from."""
        own = self.wanted.source_id
        return [
            stream
            for stream in streams
            if stream.name != CONTROL_NAME
            and (
                stream.source_id in (own, self.player)
                or not (own or stream.source_id.startswith(PRIVATE_PREFIX))
            )
        ]

    def eeg_among(self, streams: list[Stream]) -> list[Stream]:
        return self._found(self.eeg, streams) if self.eeg else self.wanted.eeg_among(streams)

    def markers_among(self, streams: list[Stream], eeg: Stream | None) -> list[Stream]:
        played = [stream for stream in streams if stream.source_id == self.player]
        if self.markers is not None:
            return played + [stream for one in self.markers for stream in self._found(one, streams)]
        if self.player and not self.wanted.markers:
            return played  # another program's code 1 is not one of these sounds
        return played + self.wanted.markers_among(streams, eeg)

    def marker_names(self) -> list[str]:
        """The marker streams that were asked for by name."""
        if self.markers is not None:
            return [one.name for one in self.markers]
        return [self.wanted.markers] if self.wanted.markers else []

    def beside(self, in_use: list[Stream], streams: list[Stream]) -> Self:
        """This choice, knowing the namesakes of the streams `in_use`, which must be delivering."""
        namesakes = {
            other.source_id
            for one in in_use
            for other in streams
            if (other.name, other.type) == (one.name, one.type) and other not in in_use
        }
        return self if namesakes <= self.others else replace(self, others=self.others | namesakes)

    def to_json(self) -> Json:
        return {"eeg": self.eeg, "markers": self.markers, "others": sorted(self.others)}

    def restored(self, stored: Json) -> Self:
        eeg, markers = stored["eeg"], stored["markers"]
        return replace(
            self,
            eeg=eeg and Identity(*eeg),
            markers=None if markers is None else tuple(Identity(*one) for one in markers),
            others=frozenset(stored["others"]),
        )

    def _found(self, one: Identity, streams: list[Stream]) -> list[Stream]:
        named = [stream for stream in self.offered(streams) if Identity.of(stream)[:2] == one[:2]]
        same = [stream for stream in named if stream.source_id == one.source_id]
        return same or [stream for stream in named if stream.source_id not in self.others]
