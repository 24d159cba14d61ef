"""The streams that a run has settled on, and how to know them again after a restart."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from realtime.lsl.discovery import CONTROL_NAME, PRIVATE_PREFIX, Stream, Wanted
from realtime.signals import Json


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
