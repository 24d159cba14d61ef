"""One EEG stream and its marker streams, found and kept open as they come and go."""

import threading
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.intake.origins import Origin
from realtime.lsl.description import read_layout
from realtime.lsl.discovery import Choice, Identity, Stream
from realtime.lsl.inlet import Inlet, Pull, unreadable
from realtime.signals import Chunk, Layout

STALL_S = 1.5  # leaves half a second to reach the page, and still allows a bridge that sends each second
PLAY_PREFIX = "play-"  # of the source id of `mmnlive play`; "mmnlive-" markers belong to simulated EEG
_FORGET_S = 2.0
_TWIN_PATIENCE_S = _FORGET_S + 0.5  # by then a stream that has ended is out of sight
_PULL_TIMEOUT_S = 0.1
_SEARCH_INTERVAL_S = 0.1
_CALM_SEARCH_INTERVAL_S = 0.3  # discovery itself asks only every second or two
_CLOCK_PATIENCE_S = 3.0
_DELIVERING_S = 0.2
_LONGEST_PULL_S = 0.5  # any more between two pulls is this process's own delay
_LONGEST_SEARCH_S = 1.0  # and so is any more between two searches
_REDISCOVERY_S = 4.0


class EegInlet(Inlet):
    """Its silence counts only while it is listened to, so a busy or frozen monitor blames no amplifier."""

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream, is_eeg=True)
        self._last_pull: tuple[float, float] | None = None  # when it ended, and the silence by then

    @property
    def silence_s(self) -> float:
        if self.lost or not self._last_pull:
            return super().silence_s
        ended_s, silence_s = self._last_pull
        return min(super().silence_s, silence_s + min(time.monotonic() - ended_s, _LONGEST_PULL_S))

    def pull(self, timeout_s: float, wanted: int = 1, watched: Sequence[Inlet] = ()) -> Pull | None:
        pull = super().pull(timeout_s, wanted, watched)
        self._last_pull = time.monotonic(), min(self.silence_s, _LONGEST_PULL_S) if pull else self.silence_s
        return pull


class Receiver:
    """`search` runs on a thread of its own, because opening a stream can block; `pull` on another.

    The attributes are replaced whole, so any thread may read them. `layout` is that of the run to be
    continued, if there is one: EEG of any other is refused.
    """

    def __init__(self, choice: Choice, layout: Layout | None = None, only_host: str | None = None) -> None:
        self.choice = choice
        self._only_host = only_host
        self.seen: list[Stream] = []
        self.eeg: Inlet | None = None
        self.markers: tuple[Inlet, ...] = ()
        self.unreadable: dict[str, RunWarning] = {}  # by uid
        self._recorded: dict[Origin, Stream] = {}  # every marker stream that was opened
        self._first_seen_s: dict[str, float] = {}  # by uid
        self._unreachable = ""
        self._layout = layout
        self._choosing = threading.Lock()
        self._connected = threading.Event()
        self._opening_eeg: Inlet | None = None
        self._opening_markers: list[Inlet] = []
        self._refused: frozenset[str] = frozenset()  # uids
        self._eeg_uid: str | None = None  # the operator's pick, which tells even twins apart

    @property
    def inlets(self) -> list[Inlet]:
        return [inlet for inlet in (self.eeg, *self.markers) if inlet]

    @property
    def candidates(self) -> list[Stream]:
        """The streams that could be the EEG."""
        picked = [stream for stream in self.seen if stream.uid == self._eeg_uid]
        fitting = picked or self.choice.eeg_among(self.seen)
        return [one for one in fitting if one.uid not in self._refused and one.uid not in self.unreadable]

    @property
    def faults(self) -> list[RunWarning]:
        """About the streams in sight that cannot be read."""
        return [fault for uid, fault in self.unreadable.items() if uid in self._first_seen_s]

    @property
    def is_picked(self) -> bool:
        return self._eeg_uid is not None

    @property
    def trouble(self) -> str:
        """Why a stream that fits is not being read, as a RunWarning, or else nothing."""
        return self.refusal or self._unreachable or next(iter(self.faults), "")

    @property
    def refusal(self) -> str:
        if refused := [stream.name for stream in self.seen if stream.uid in self._refused]:
            return RunWarning(
                "stream_changed",
                f"Stream {refused[0]!r} is back with other channels or another rate, so it is not read. "
                "Restore them, or start a new run.",
                Severity.ALARM,
                refused[0],
            )
        return ""

    def choose(self, eeg: Stream | None, markers: list[Stream] | None) -> None:
        """Read these from now on. None leaves that part as it is."""
        with self._choosing:
            if eeg:
                if (current := self._opening_eeg or self.eeg) and current.stream.uid != eeg.uid:
                    raise InputError(
                        f"{current.stream.name!r} is being recorded. For other EEG, start a new run."
                    )
                self._eeg_uid = eeg.uid
            if markers is not None:
                chosen = tuple(Identity.of(one) for one in markers if one.source_id != self.choice.player)
                self.choice = replace(self.choice, markers=chosen).beside(markers, self.seen)

    def not_among(self, chosen: list[Stream]) -> frozenset[Origin]:
        """The recorded marker streams that are neither `chosen`, nor their forerunners, nor the player's."""
        with self._choosing:
            uids, visible = {one.uid for one in chosen}, {one.uid for one in self.seen}
            places = {(one.name, one.hostname) for one in chosen}
            return frozenset(
                origin
                for origin, one in self._recorded.items()
                if one.source_id != self.choice.player
                and one.uid not in uids
                and (one.uid in visible or (one.name, one.hostname) not in places)
            )

    def search(self, stop: threading.Event) -> None:
        """Open the wanted streams as they appear and keep their clocks current, until `stop`."""
        resolver = pylsl.ContinuousResolver(forget_after=_FORGET_S)
        is_calm, searched_at_s, trusted_from_s = False, time.monotonic(), 0.0
        while not stop.wait(_CALM_SEARCH_INTERVAL_S if is_calm else _SEARCH_INTERVAL_S):
            earlier = {stream.uid: stream for stream in self.seen}
            infos, now_s = resolver.results(), time.monotonic()
            # After a freeze, liblsl has forgotten every stream until each has answered again.
            if now_s - searched_at_s > _LONGEST_SEARCH_S and not self._unreachable:
                trusted_from_s = now_s + _REDISCOVERY_S
            searched_at_s = now_s
            if now_s < trusted_from_s:
                infos = list({one.uid(): one for one in (*(old.info for old in self.seen), *infos)}.values())
            self._first_seen_s = {one.uid(): self._first_seen_s.get(one.uid(), now_s) for one in infos}
            found = filter(None, (earlier.get(info.uid()) or self._described(info) for info in infos))
            self.seen = [stream for stream in found if self._only_host in (None, stream.hostname)]
            # Choose only from a list that has settled, or the quicker of two amplifiers would win.
            is_settled = set(earlier.values()) == set(self.seen)
            with self._choosing:
                if is_settled:
                    self._subscribe()
                self._hand_over()
            is_calm = is_settled and self._is_delivering() and not self._opening_markers

    def wait_for_layout(self) -> Layout | None:
        """The EEG's columns once `pull` can deliver, or None after a brief wait."""
        return self._layout if self._connected.wait(_PULL_TIMEOUT_S) else None

    def pull(self, wanted: int = 1) -> list[Pull]:
        """Wait briefly for `wanted` samples of EEG, then take the markers that are there. All passes here."""
        if not (eeg := self.eeg) or eeg.lost:
            time.sleep(_PULL_TIMEOUT_S)
            return self._pull_markers()
        timeout_s = _PULL_TIMEOUT_S + wanted / eeg.stream.sample_rate / 2
        watched = [inlet for inlet in self.markers if inlet.needs_arrivals and not inlet.lost]
        samples, markers = eeg.pull(timeout_s, wanted, watched), self._pull_markers()
        return [samples, *markers] if samples else markers

    def chunk(self, pulls: list[Pull]) -> Chunk:
        """`pulls` on this computer's clock."""
        assert self._layout is not None
        eeg, markers = None, []
        for pull in pulls:
            if pull.inlet.is_eeg:
                eeg = pull
            else:
                markers += pull.markers()
        if eeg is None:
            return Chunk(np.empty((0, len(self._layout.channels))), np.empty(0), tuple(markers))
        stamps_s = eeg.stamps_s + eeg.offset_s if eeg.offset_s else eeg.stamps_s
        return Chunk(eeg.values, stamps_s, tuple(markers))

    def _described(self, info: pylsl.StreamInfo) -> Stream | None:
        try:
            return Stream.of(info)
        except UnicodeDecodeError as error:
            self.unreadable = self.unreadable | {
                info.uid(): unreadable(error.object.decode("latin-1"), error)
            }
            return None

    def _pull_markers(self) -> list[Pull]:
        return [pull for inlet in self.markers if not inlet.lost and (pull := inlet.pull(0.0))]

    def _is_delivering(self) -> bool:
        return self.eeg is not None and self.eeg.silence_s < _DELIVERING_S

    def _subscribe(self) -> None:
        current = self._opening_eeg or self.eeg
        new_eeg = None if self._opening_eeg else self._next_eeg()
        eeg = new_eeg or (current.stream if current else None)
        wanted = {one.uid: one for one in self.choice.markers_among(self.seen, eeg)}
        # After the operator's choice all stay open, so that it can be changed. Before it, one that was
        # only seen first, such as a LiveAmp's one-bit line, makes way.
        if self.choice.markers is None:
            unwanted = {one.uid for one in self.seen} - wanted.keys()
            self.markers = tuple(one for one in self.markers if one.stream.uid not in unwanted)
            self._opening_markers = [one for one in self._opening_markers if one.stream.uid not in unwanted]
        new_markers = [one for uid, one in wanted.items() if uid not in self.unreadable and self._is_new(one)]
        unreachable = ""
        # Markers first: a sender may start as soon as its EEG has a reader.
        for stream in (*new_markers, *([new_eeg] if new_eeg else [])):
            try:
                inlet = EegInlet(stream) if stream is new_eeg else Inlet(stream, is_eeg=False)
            except (LslTimeoutError, LostError):
                unreachable = RunWarning(
                    "stream_unreachable",
                    f"Stream {stream.name!r} is visible but does not answer. Check the firewall.",
                    subject=stream.name,
                )
                continue
            except Exception as error:  # one stream must never end the run
                self.unreadable = self.unreadable | {stream.uid: unreadable(stream.name, error)}
                continue
            if inlet.is_eeg:
                self._adopt(inlet)
            else:
                self._opening_markers.append(inlet)
                self._recorded[inlet.origin] = stream
        self._unreachable = unreachable

    def _is_new(self, stream: Stream) -> bool:
        """Whether no inlet reads it. Two booths that run one script send twins, which look like a restart."""
        inlets = [one for one in (*self.markers, *self._opening_markers) if one.fault or not one.lost]
        if any(inlet.stream.uid == stream.uid for inlet in inlets):
            return False
        twins = [one for one in inlets if one.stream == stream and one.stream.hostname == stream.hostname]
        for twin in twins:
            if twin.stream.uid not in self._first_seen_s and not twin.fault:
                twin.stream = self._recorded[twin.origin] = stream  # liblsl follows this restart by itself
                return False
        return not twins or time.monotonic() - self._first_seen_s[stream.uid] > _TWIN_PATIENCE_S

    def _next_eeg(self) -> Stream | None:
        """The one stream that fits or, once that is gone, its successor."""
        candidates = self.candidates
        if self.eeg and not self.eeg.lost:
            old = self.eeg.stream
            if any(new.uid == old.uid for new in candidates):
                if self._is_delivering():
                    self.choice = self.choice.beside([old], self.seen)
                return None
            if self.eeg.silence_s < STALL_S:
                candidates = [new for new in candidates if new.source_id == old.source_id]
        return candidates[0] if len(candidates) == 1 else None

    def _adopt(self, inlet: Inlet) -> None:
        if self._layout and not self._continues(inlet):
            if self.eeg:
                self.eeg.lost = True  # liblsl reconnects without a look at the labels or the rate
            self._refused |= {inlet.stream.uid}
        elif self.eeg and not self.eeg.lost and self.eeg.stream == inlet.stream:
            self.eeg.stream = inlet.stream  # liblsl follows this restart by itself
        else:
            self._layout, self._opening_eeg = self._layout or read_layout(inlet.xml), inlet
            self.choice = replace(self.choice, eeg=Identity.of(inlet.stream))
            self.choice = self.choice.beside([inlet.stream], self.seen)

    def _continues(self, inlet: Inlet) -> bool:
        try:
            old, new = self._layout, read_layout(inlet.xml)
        except InputError:
            return False
        return old is not None and (new.channels, new.sample_rate) == (old.channels, old.sample_rate)

    def _hand_over(self) -> None:
        """Let `pull` have the new inlets once their clocks are known. They queue their data till then."""
        opening = [inlet for inlet in (self._opening_eeg, *self._opening_markers) if inlet]
        for inlet in (*self.inlets, *opening):
            inlet.update_clock()
        overdue_s = time.monotonic() - _CLOCK_PATIENCE_S
        if all(inlet.has_clock or inlet.opened_at_s < overdue_s for inlet in opening):
            kept = [inlet for inlet in self.markers if not inlet.lost]
            self.unreadable = self.unreadable | {
                one.stream.uid: one.fault for one in self.inlets if one.fault
            }
            self.markers = (*kept, *self._opening_markers)
            self.eeg = self._opening_eeg or self.eeg
            self._opening_eeg, self._opening_markers = None, []
            if self.eeg:
                self._connected.set()
