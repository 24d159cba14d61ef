"""Marker codes set on the page. They apply to the whole recording, so it is analysed again."""

import time
from collections.abc import Iterator

from mmnbase.problems import InputError
from mmnlive.config import load_config
from mmnlive.live.analysis import Count
from mmnlive.live.part import Action, Part
from mmnlive.live.parts.feed import Feed
from realtime.engine import Engine
from realtime.recording import read_run
from realtime.settings import STANDARD
from realtime.signals import Chunk, Json

_DISK_PATIENCE_S = 3.0


class Conditions(Part):
    """Allowed only until a deviant is counted, so that nobody picks codes by the result that they give."""

    def __init__(self, feed: Feed) -> None:
        self._feed, self._analysis = feed, feed.analysis
        self._has_deviant = False
        self._checked_at = -1  # sounds

    def actions(self) -> dict[str, Action]:
        return {"conditions": self._set}

    def run(self) -> Json:
        return {"can_set_conditions": self._is_ready() and not self._deviant_is_counted()}

    def _is_ready(self) -> bool:
        return self._feed.journal.is_recording and self._analysis.is_current

    def _deviant_is_counted(self) -> bool:
        with self._analysis.engine() as engine:
            if engine and not self._has_deviant and engine.sounds != self._checked_at:
                self._checked_at = engine.sounds
                conditions = engine.result()["conditions"]
                self._has_deviant = any(conditions[name]["presented"] for name in {*conditions} - {STANDARD})
        return self._has_deviant

    def _set(self, arguments: Json) -> None:
        if not self._is_ready() or (layout := self._feed.layout) is None:
            raise InputError("Conditions can be set once EEG is being read. Try again then.")
        if self._deviant_is_counted():
            raise InputError(
                "A deviant has been counted, so the conditions are fixed. To use others, run mmnlive analyze "
                "on this recording with --config."
            )
        tables = self._analysis.settings.model_dump(mode="json")
        settings = load_config(tables | {"conditions": arguments.get("conditions")})
        engine = Engine(layout, settings)
        count = self._analysis.hold()
        try:
            self._analysis.adopt(engine, settings, self._recorded(count))
        except BaseException:
            self._analysis.release()
            raise
        self._checked_at = -1
        self._feed.journal.log("settings", config=settings.model_dump(mode="json"))

    def _recorded(self, count: Count) -> Iterator[Chunk]:
        """All that the engine has had, from the disk, where the last of it may be only on its way."""
        for chunk in self._feed.past.chunks() if self._feed.past else ():
            count = count.plus(chunk)
        done, deadline_s = Count(), time.monotonic() + _DISK_PATIENCE_S
        while done != count:
            if time.monotonic() > deadline_s:
                raise InputError("The recording is not all on disk, so it cannot be analysed again.")
            time.sleep(0.3)
            start, before = Count(), done
            for chunk in read_run(self._feed.journal.folder).recording.chunks():
                rows = slice(max(0, done.samples - start.samples), max(0, count.samples - start.samples))
                marks = slice(max(0, done.markers - start.markers), max(0, count.markers - start.markers))
                piece = Chunk(chunk.samples[rows], chunk.stamps_s[rows], chunk.markers[marks])
                start, done = start.plus(chunk), done.plus(piece)
                yield piece
            if done != before:
                deadline_s = time.monotonic() + _DISK_PATIENCE_S
