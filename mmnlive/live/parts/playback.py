"""EEG that the run publishes for itself: a file, or the simulated participant."""

import time

from mmnlive.live.part import Part
from mmnlive.live.parts.feed import Feed
from mmnlive.live.parts.sound import Sound
from realtime.lsl.publisher import Publisher
from realtime.signals import Json

_TAIL_S = 2.5  # of EEG after the last sound, for its epoch and look-ahead


class Playback(Part):
    """Ends the run when all is read, or soon after `sound` if the EEG follows one."""

    def __init__(
        self,
        feed: Feed,
        publisher: Publisher,
        *,
        planned_sounds: int | None = None,
        auto_stop: bool = False,
        sound: Sound | None = None,
    ) -> None:
        self._feed, self._publisher, self._sound = feed, publisher, sound
        self._planned_sounds, self._auto_stop = planned_sounds, auto_stop
        self._sounding_at_s = 0.0
        self._held_at_s = 0.0
        feed.is_held = lambda: time.monotonic() < self._held_at_s + 0.5
        feed.after_push = self._acknowledge

    def run(self) -> Json:
        if not (duration_s := self._publisher.duration_s):
            return {}
        progress = min(1.0, self._feed.journal.elapsed_s / duration_s)
        return {"planned_sounds": self._planned_sounds, "progress": progress}

    def tick(self) -> None:
        self._acknowledge()
        elapsed_s = self._feed.journal.elapsed_s
        if error := self._feed.analysis.failure:
            raise error
        if not self._feed.analysis.is_current:
            self._held_at_s = time.monotonic()
        if self._sound and not self._sound.has_ended:
            self._sounding_at_s = elapsed_s
        elif self._sound and elapsed_s > self._sounding_at_s + _TAIL_S:
            self._publisher.cut_short()
        if self._auto_stop and self._feed.analysis.can_stop:
            self._publisher.cut_short()

    def ends_run(self) -> bool:
        return self._publisher.is_done()

    def _acknowledge(self) -> None:
        if self._feed.receiver.markers and self._feed.analysis.is_current:
            self._publisher.acknowledge(*self._feed.analysis.count)
