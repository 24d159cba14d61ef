"""Turns what goes wrong with other programs' streams into warnings that stay with the result."""

import time

from mmnlive.live.part import Part
from mmnlive.live.parts.feed import Feed
from mmnlive.results import clock
from realtime.lsl.discovery import listed

_GONE_S = 1.0  # beyond discovery's own patience
_TIMES_LISTED = 10


class Incidents(Part):
    def __init__(self, feed: Feed) -> None:
        self._feed, self._receiver, self._journal = feed, feed.receiver, feed.journal
        self._part = f"{self._journal.elapsed_s}"  # keeps a resumed run from replacing earlier warnings
        self._stalls_s: list[float] = []
        self._was_stalled = False
        self._seen_at_s: dict[str, float] = {}  # by the name of each marker stream in use
        self._may_be_mistaken = not (self._receiver.choice.eeg or self._receiver.choice.wanted.eeg)

    def tick(self) -> None:
        self._watch_stalls()
        self._watch_markers()
        self._watch_rivals()
        if refusal := self._receiver.refusal:
            self._journal.warn(refusal)

    def _watch_stalls(self) -> None:
        is_stalled, eeg = self._feed.is_stalled, self._receiver.eeg
        if eeg and is_stalled and not self._was_stalled:
            self._stalls_s.append(self._journal.elapsed_s)
            times = ", ".join(map(clock, self._stalls_s[:_TIMES_LISTED]))
            if (more := len(self._stalls_s) - _TIMES_LISTED) > 0:
                times += f" and {more} more times"
            self._journal.warn(
                f"The EEG from {eeg.stream.name!r} stalled at {times}. "
                "Sounds whose EEG was lost are not in the averages.",
                topic=f"stalls from {self._part}",
            )
        if is_stalled != self._was_stalled:
            self._journal.log("stalled" if is_stalled else "returned")
        self._was_stalled = is_stalled

    def _watch_markers(self) -> None:
        now_s, receiver = time.monotonic(), self._receiver
        visible = {stream.name for stream in receiver.seen}
        read = {one.stream.name for one in receiver.markers if one.stream.source_id != receiver.choice.player}
        for name in visible:
            if name in read:
                self._seen_at_s[name] = now_s
            else:
                self._seen_at_s.pop(name, None)
        for name in [name for name, seen_s in self._seen_at_s.items() if seen_s < now_s - _GONE_S]:
            del self._seen_at_s[name]
            self._journal.warn(
                f"Marker stream {name!r} had gone by {clock(self._journal.elapsed_s)}. Sounds played without "
                "it are not counted. If the sounds are not over, restart its program."
            )

    def _watch_rivals(self) -> None:
        """An amplifier that was merely the first to appear may be the wrong one."""
        receiver, eeg = self._receiver, self._receiver.eeg
        if eeg is None or receiver.is_picked or not self._may_be_mistaken:
            return
        fitting = receiver.choice.wanted.eeg_among(receiver.seen)
        if rivals := [one for one in fitting if one.name != eeg.stream.name]:
            self._may_be_mistaken = False
            self._journal.warn(
                f"{eeg.stream.name!r} is read because it came first, but there is also {listed(rivals)}. "
                "If that is the participant's, start again with --eeg NAME."
            )
