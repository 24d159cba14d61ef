"""A simulated listener who hears mmnlive's players in real time, by their markers."""

import socket
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from xml.etree import ElementTree

import pylsl
from pydantic import ValidationError
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from realtime.lsl.discovery import DEMO_PLAYER_PREFIX
from realtime.signals import Chunk, Recording
from realtime.simulation.listener import Listener
from stimulus.legend import LEGEND_JSON
from stimulus.levels import parse_level
from stimulus.player.remote import STREAM_NAME
from stimulus.sequence import Event

LAG_S = 0.25  # the EEG is made this long after its time, so that each marker is in before its sound
_STEP_S = 1 / 32
_OPEN_TIMEOUT_S = 2.0
_FORGET_S = 3.0
_SEARCH_INTERVAL_S = 0.05


class Ear:
    """One player's sounds. Raises pylsl's errors, and ValidationError if the stream has no legend."""

    def __init__(self, info: pylsl.StreamInfo, timeout_s: float = _OPEN_TIMEOUT_S) -> None:
        self.is_lost = False
        self._inlet = pylsl.StreamInlet(info, recover=False)
        description = ElementTree.fromstring(self._inlet.info(timeout_s).as_xml())
        legend = LEGEND_JSON.validate_json(description.findtext("desc/legend", ""))
        self._events = {str(code): meaning.events(code) for code, meaning in legend.items()}
        self._inlet.open_stream(timeout_s)

    def sounds(self) -> Iterator[Event]:
        """Those since the last call, with their onsets on the LSL clock."""
        try:
            texts, stamps_s = self._inlet.pull_chunk(0.0)
        except LostError:
            self.is_lost = True
            return
        for [text], stamp_s in zip(texts, stamps_s, strict=True):
            if events := self._events.get(text.partition(" ")[0]):
                yield replace(next(events), onset_s=stamp_s, level=parse_level(text))


class Earshot:
    """The players on this computer as they come and go, but for a demo's. `search` needs a thread."""

    def __init__(self) -> None:
        self.has_player = False
        self.ears: dict[str, Ear] = {}  # by uid, and replaced whole

    def search(self, is_wanted: Callable[[], bool]) -> None:
        """No player is opened until `is_wanted`, or `play --wait` would take the listener for its reader."""
        resolver = pylsl.ContinuousResolver(prop="name", value=STREAM_NAME, forget_after=_FORGET_S)
        while True:
            ears = {uid: ear for uid, ear in self.ears.items() if not ear.is_lost}
            players = [
                one
                for one in resolver.results()
                if one.hostname() == socket.gethostname()
                and not one.source_id().startswith(DEMO_PLAYER_PREFIX)
            ]
            self.has_player = bool(players or ears)
            for player in players:
                if player.uid() not in ears and is_wanted():
                    with suppress(LslTimeoutError, LostError, ValidationError):
                        ears[player.uid()] = Ear(player)
            self.ears = ears
            time.sleep(_SEARCH_INTERVAL_S)

    def sounds(self) -> Iterator[Event]:
        for ear in self.ears.values():
            yield from ear.sounds()


def live_eeg(listener: Listener, sounds: Callable[[], Iterable[Event]], start_s: float) -> Iterator[Chunk]:
    """Endless, and without markers. Its first stamp is `start_s` on the LSL clock."""
    step = round(_STEP_S * listener.layout.sample_rate)
    while True:
        time.sleep(max(0.0, start_s + listener.time_s + LAG_S - pylsl.local_clock()))
        for event in sounds():
            if event.onset_s - start_s >= listener.time_s:
                listener.hear(replace(event, onset_s=event.onset_s - start_s))
        samples, times_s, _ = listener.advance(step)
        yield Chunk(samples, times_s + start_s)


def listening(source_id: str, new_listener: Callable[[], Listener]) -> Recording:
    """The EEG of a listener who hears that one player."""
    [info] = pylsl.resolve_byprop("source_id", source_id)
    ear, listener = Ear(info, pylsl.FOREVER), new_listener()
    return Recording(
        listener.layout, 0.0, lambda: live_eeg(listener, ear.sounds, pylsl.local_clock() - LAG_S)
    )
