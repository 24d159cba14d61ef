"""The engine, as several threads can share it, and as it can be replaced while EEG keeps coming."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from realtime.engine import Engine
from realtime.readout import empty_result
from realtime.settings import EngineSettings
from realtime.signals import Chunk, Json


class Count(NamedTuple):
    samples: int = 0
    markers: int = 0

    def plus(self, chunk: Chunk) -> "Count":
        return Count(self.samples + len(chunk.stamps_s), self.markers + len(chunk.markers))


class Analysis:
    """Chunks wait in a backlog until an engine has caught up, so that `push` never holds up the recording.

    An engine that fails is left as it stands, with `failure` set, since the recording matters more.
    """

    def __init__(self, settings: EngineSettings) -> None:
        self.settings = settings
        self.count = Count()  # of all that was pushed
        self.failure: Exception | None = None
        self.is_finished = False
        self._lock = threading.RLock()
        self._engine: Engine | None = None
        self._backlog: deque[Chunk] | None = deque()
        self._warnings: list[str] = []
        self._callbacks: list[Callable[[], None]] = []

    @property
    def is_current(self) -> bool:
        return self._backlog is None

    @property
    def can_stop(self) -> bool:
        with self.engine() as engine:
            return engine is not None and engine.can_stop

    @contextmanager
    def engine(self) -> Iterator[Engine | None]:
        """The engine, at rest for the length of the block. Be brief: ingest waits."""
        with self._lock:
            yield self._engine

    def result(self, channel: str | None = None) -> Json:
        with self.engine() as engine:
            return engine.result(channel) if engine else empty_result(self.settings)

    def on_change(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)

    def announce(self) -> None:
        for callback in self._callbacks:
            callback()

    def push(self, chunk: Chunk) -> None:
        with self._lock:
            self.count = self.count.plus(chunk)
            if self.is_finished or self.failure:
                return
            if self._backlog is not None:
                self._backlog.append(chunk)
                return
            assert self._engine is not None
            try:
                settled = self._engine.push(chunk)
            except Exception as error:
                self.failure = error
                return
        if settled:
            self.announce()

    def announce_new_warnings(self) -> None:
        with self._lock:
            if self._engine is None or self.failure:
                return
            try:
                earlier, self._warnings = self._warnings, self._engine.warnings()
            except Exception as error:
                self.failure = error
                return
        if self._warnings != earlier:
            self.announce()

    def hold(self) -> Count:
        """Keep what comes from now on for `adopt`. Returns how much came before."""
        with self._lock:
            self._backlog = deque()
            return self.count

    def release(self) -> None:
        """Undo `hold`."""
        with self._lock:
            assert self._engine is not None
            self.adopt(self._engine, self.settings, ())

    def adopt(self, engine: Engine, settings: EngineSettings, past: Iterable[Chunk]) -> None:
        """Feed `engine` the `past` and the backlog, and then put it in charge."""
        for chunk in past:
            engine.push(chunk)
        while True:
            with self._lock:
                if not self._backlog:
                    if self.is_finished:
                        engine.finish()
                    self._engine, self.settings, self._backlog = engine, settings, None
                    break
                chunk = self._backlog.popleft()
            engine.push(chunk)
        self.announce()

    def finish(self) -> None:
        """Take no more, and complete the epochs that are waiting for their look-ahead."""
        with self._lock:
            self.is_finished = True
            if self._engine and self.is_current and not self.failure:
                self._engine.finish()
