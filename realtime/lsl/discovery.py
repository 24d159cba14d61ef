"""Which of the visible streams to read."""

import re
from dataclasses import dataclass, field
from typing import Any, Self

import pylsl

# Source ids of mmnlive's own outlets. A private pair belongs to one demo or replay.
OWN_PREFIX = "mmnlive-"
PRIVATE_PREFIX = OWN_PREFIX + "private-"
CONTROL_NAME = "mmnlive-control"  # what a monitor sends, and so never reads

_LEAST_EEG_RATE_HZ = 100
_VAGUE_TYPES = ("", "signal", "data", "exg")  # MNE-LSL, OpenViBE, Unicorn
_SIDE_STREAM = re.compile(r"_(acc|gyr|cnt|counter|bat|valid)[a-z]*$", re.IGNORECASE)
_MARKER_TYPE = re.compile(r"marker|annotation|^(events?|triggers?|stim\w*)$", re.IGNORECASE)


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
        )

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
            named = [stream for stream in signals if stream.name == self.eeg]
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
            return [stream for stream in offered if stream.name == self.markers and stream != eeg]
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
