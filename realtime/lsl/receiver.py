"""One EEG stream and its marker streams, found and kept open as they come and go."""

import threading
import time

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from realtime.lsl.description import read_layout
from realtime.lsl.discovery import Stream, Wanted
from realtime.lsl.inlet import Inlet, Pull
from realtime.signals import Chunk, Layout

STALL_S = 2.0
_PULL_TIMEOUT_S = 0.1
_SEARCH_INTERVAL_S = 0.1
_CLOCK_PATIENCE_S = 3.0


class Receiver:
    """`search` runs on a thread of its own, because opening a stream can block; `pull` on another.

    Only `search` sets the attributes, and it replaces them whole, so any thread may read them.
    """

    def __init__(self, wanted: Wanted) -> None:
        self.wanted = wanted
        self.seen: list[Stream] = []
        self.eeg: Inlet | None = None
        self.markers: tuple[Inlet, ...] = ()
        self._unreachable = ""
        self._layout: Layout | None = None
        self._connected = threading.Event()
        self._opening_eeg: Inlet | None = None
        self._opening_markers: list[Inlet] = []
        self._refused: frozenset[str] = frozenset()  # uids

    @property
    def trouble(self) -> str:
        """Why a stream that fits is not being read, or nothing."""
        if any(stream.uid in self._refused for stream in self.seen):
            return "It is back with other channels or another rate. Restore them, or start a new run."
        return self._unreachable

    def search(self, stop: threading.Event) -> None:
        """Open the wanted streams as they appear and keep their clocks current, until `stop`."""
        resolver = pylsl.ContinuousResolver(forget_after=STALL_S)
        while not stop.wait(_SEARCH_INTERVAL_S):
            earlier, self.seen = self.seen, [Stream.of(info) for info in resolver.results()]
            # Choose only from a list that has settled, or the quicker of two amplifiers would win.
            if set(earlier) == set(self.seen):
                self._subscribe()
            self._hand_over()

    def wait_for_layout(self) -> Layout | None:
        """The EEG's columns once `pull` can deliver, or None after a brief wait."""
        return self._layout if self._connected.wait(_PULL_TIMEOUT_S) else None

    def pull(self) -> list[Pull]:
        """Wait briefly for EEG, then take the markers that are there. All that arrives passes here."""
        pulls = []
        if (eeg := self.eeg) and not eeg.lost:
            pulls.append(eeg.pull(_PULL_TIMEOUT_S))
        else:
            time.sleep(_PULL_TIMEOUT_S)
        pulls += [inlet.pull(0.0) for inlet in self.markers if not inlet.lost]
        return [pull for pull in pulls if pull]

    def chunk(self, pulls: list[Pull]) -> Chunk:
        """`pulls` on this computer's clock."""
        assert self._layout is not None
        samples, stamps_s, markers = np.empty((0, len(self._layout.channels))), np.empty(0), []
        for pull in pulls:
            if pull.inlet.is_eeg:
                samples, stamps_s = pull.values, pull.stamps_s + pull.offset_s
            else:
                markers += pull.markers()
        return Chunk(samples, stamps_s, tuple(markers))

    def warnings(self) -> list[str]:
        return [
            f"Stream {inlet.stream.name!r} does not answer clock probes, so its time stamps are not "
            "corrected. Let UDP through the firewall."
            for inlet in (self.eeg, *self.markers)
            if inlet and not inlet.has_clock
        ]

    def _subscribe(self) -> None:
        current = self._opening_eeg or self.eeg
        new_eeg = None if self._opening_eeg else self._next_eeg()
        eeg = new_eeg or (current.stream if current else None)
        known = [inlet.stream for inlet in (*self.markers, *self._opening_markers) if not inlet.lost]
        new_markers = set(self.wanted.markers_among(self.seen, eeg)).difference(known)
        unreachable = ""
        # Markers first: a sender may start as soon as its EEG has a reader.
        for stream in (*new_markers, *([new_eeg] if new_eeg else [])):
            try:
                inlet = Inlet(stream, is_eeg=stream is new_eeg)
            except (LslTimeoutError, LostError):
                unreachable = f"Stream {stream.name!r} is visible but does not answer. Check the firewall."
                continue
            if inlet.is_eeg:
                self._adopt(inlet)
            else:
                self._opening_markers.append(inlet)
        self._unreachable = unreachable

    def _next_eeg(self) -> Stream | None:
        """The one stream that fits or, once that is gone, its successor."""
        candidates = self.wanted.eeg_among(self.seen)
        if self.eeg:
            old = self.eeg.stream
            candidates = [new for new in candidates if new.name == old.name and new.uid not in self._refused]
            if not self.eeg.lost and any(new.uid == old.uid for new in candidates):
                return None
            if not self.eeg.lost and self.eeg.silence_s < STALL_S:
                candidates = [new for new in candidates if new.source_id == old.source_id]
        return candidates[0] if len(candidates) == 1 else None

    def _adopt(self, inlet: Inlet) -> None:
        layout = read_layout(inlet.xml)
        if self.eeg and layout != self._layout:
            self.eeg.lost = True  # liblsl reconnects without a look at the labels or the rate
            self._refused |= {inlet.stream.uid}
        elif self.eeg and not self.eeg.lost and self.eeg.stream == inlet.stream:
            self.eeg.stream = inlet.stream  # liblsl follows this restart by itself
        else:
            self._layout, self._opening_eeg = layout, inlet

    def _hand_over(self) -> None:
        """Let `pull` have the new inlets once their clocks are known. They queue their data till then."""
        opening = [inlet for inlet in (self._opening_eeg, *self._opening_markers) if inlet]
        for inlet in (self.eeg, *self.markers, *opening):
            if inlet:
                inlet.update_clock()
        overdue_s = time.monotonic() - _CLOCK_PATIENCE_S
        if all(inlet.has_clock or inlet.opened_at_s < overdue_s for inlet in opening):
            self.markers = (*(inlet for inlet in self.markers if not inlet.lost), *self._opening_markers)
            self.eeg = self._opening_eeg or self.eeg
            self._opening_eeg, self._opening_markers = None, []
            if self.eeg:
                self._connected.set()
