"""The simulated participant at an amplifier that any monitor may read."""

import time
import uuid
from collections.abc import Callable

import pylsl

from realtime.lsl.discovery import OWN_PREFIX
from realtime.lsl.hearing import LAG_S, Earshot, live_eeg
from realtime.lsl.publisher import Outlets, paced
from realtime.signals import Chunk, Recording
from realtime.simulation.listener import Listener

_DRAIN_S = 1.0


class SimulatedAmplifier:
    """Sends `own`, a sequence's EEG and markers, except while the participant listens to a player."""

    def __init__(self, own: Recording, speed: float) -> None:
        self._own, self._speed = own, speed
        self._outlets = Outlets(own.layout, OWN_PREFIX + uuid.uuid4().hex)
        self._earshot = Earshot()
        self._next_s: float | None = None  # the stamp that continues the EEG

    def look_for_players(self) -> None:
        """For ever, so on a thread of its own."""
        self._earshot.search(self._outlets.has_eeg_reader)

    def wait_for_readers(self) -> None:
        """A monitor that has a player reads no other markers."""
        while not (self._outlets.have_readers() or self._earshot.ears):
            time.sleep(0.05)

    def send_own(self, is_told_to_stop: Callable[[], bool]) -> bool:
        """Whether it made way for a player, rather than ended."""
        for chunk in paced(self._own, self._speed, self._next_s):
            if self._earshot.has_player:
                return True
            if is_told_to_stop():
                break
            self._push(chunk)
        time.sleep(_DRAIN_S)  # an outlet drops what it has not sent when it closes
        return False

    def listen(self, listener: Listener) -> None:
        """Through one player after another, until a further monitor comes that has none."""
        outlets, earshot, is_read_for_player = self._outlets, self._earshot, False
        start_s = self._next_s if self._speed == 1 else None  # or else the stamps have left the clock
        for chunk in live_eeg(listener, earshot.sounds, start_s or pylsl.local_clock() - LAG_S):
            self._push(chunk)
            is_read_for_player = outlets.has_eeg_reader() and (is_read_for_player or bool(earshot.ears))
            if outlets.have_readers() and not (is_read_for_player or earshot.has_player):
                return

    def _push(self, chunk: Chunk) -> None:
        self._outlets.push(chunk)
        if len(chunk.stamps_s):
            self._next_s = chunk.stamps_s[-1] + 1 / self._own.layout.sample_rate
