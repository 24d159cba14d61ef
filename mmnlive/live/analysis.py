"""The engine, as several threads share it, as it catches up on a recording, and as it may fail."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from mmnbase.problems import InputError, RunWarning
from mmnlive.live.errors import ErrorLog
from realtime.engine import Engine
from realtime.intake.origins import TWO_SOURCES, Origin, without
from realtime.readout import empty_result
from realtime.result import Result
from realtime.settings import EngineSettings
from realtime.signals import Chunk

BACKLOG_BYTES = 32 * 2**20  # four minutes of 32 channels at 1024 Hz, so a first start needs no disk
_OBJECT_BYTES = 400  # what a chunk or a marker takes beside its numbers

Answer = TypeVar("Answer")


class Count(NamedTuple):
    """How far the chunks have got, and the stamp of their last sample."""

    samples: int = 0
    markers: int = 0
    stamp_s: float = 0.0

    def plus(self, chunk: Chunk) -> "Count":
        stamp_s = float(chunk.stamps_s[-1]) if len(chunk.stamps_s) else self.stamp_s
        return Count(self.samples + len(chunk.stamps_s), self.markers + len(chunk.markers), stamp_s)


class _Backlog:
    """The newest chunks that an engine has yet to get. Those before `start` are left to the disk."""

    def __init__(self, start: Count) -> None:
        self.start = start
        self.chunks: deque[Chunk] = deque()
        self._bytes = 0

    def append(self, chunk: Chunk) -> None:
        self.chunks.append(chunk)
        self._bytes += _bytes_of(chunk)
        while self._bytes > BACKLOG_BYTES:
            self.pop_oldest()

    def pop_oldest(self) -> Chunk:
        chunk = self.chunks.popleft()
        self.start, self._bytes = self.start.plus(chunk), self._bytes - _bytes_of(chunk)
        return chunk


def _bytes_of(chunk: Chunk) -> int:
    return chunk.samples.nbytes + chunk.stamps_s.nbytes + _OBJECT_BYTES * (1 + len(chunk.markers))


class Analysis:
    """Nothing that an engine does can hold up or end the recording.

    One that fails gets no more chunks, and `failure` says why.
    """

    def __init__(self, settings: EngineSettings, errors: ErrorLog) -> None:
        self.settings, self.errors = settings, errors
        self.left_out: frozenset[Origin] = frozenset()  # marker streams that the engine does not get
        self.count = Count()  # of all that was pushed
        self.can_stop = self.goal_met = False
        self.accepts_rivals = False  # the operator has said that two sources of a condition both belong
        self.failure: Exception | None = None
        self.is_finished = False
        self._lock = threading.RLock()
        self._engine: Engine | None = None
        self._backlog: _Backlog | None = _Backlog(self.count)
        self._last_result = empty_result(settings)
        self.warnings: list[RunWarning] = []
        self._callbacks: list[Callable[[], None]] = []

    @property
    def has_engine(self) -> bool:
        return self._engine is not None

    @property
    def is_catching_up(self) -> bool:
        return self._backlog is not None

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """An error in the block ends the block and the analysis, and nothing else."""
        try:
            yield
        except Exception as error:
            self.fail(error)

    def fail(self, error: Exception) -> None:
        self.errors.keep(error)
        with self._lock:
            self.failure, self._backlog = self.failure or error, None

    def read(self, question: Callable[[Engine], Answer], otherwise: Answer) -> Answer:
        """Ask the engine while it is at rest, if there is one that answers. Be brief: ingest waits."""
        with self._lock, self.guarded():
            if self._engine:
                return question(self._engine)
        return otherwise

    def result(self, channel: str | None = None) -> Result:
        """If none can be made any more, the last one that could."""
        with self._lock:
            try:
                result = self._engine.result(channel) if self._engine else self._last_result
            except Exception as error:
                if channel is not None and isinstance(error, InputError):
                    raise
                self.fail(error)
                return self._last_result
            if result.stopping.can_stop and not (self.can_stop or self.is_finished):
                held = result.stopping.model_copy(update={"can_stop": False, "goal_met": False})
                result = result.model_copy(update={"stopping": held})
            if channel is None:
                self._last_result = result
            return result

    def on_change(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)

    def announce(self) -> None:
        for callback in self._callbacks:
            callback()

    def announce_new_warnings(self) -> None:
        earlier, self.warnings = self.warnings, self.read(lambda engine: engine.warnings(), [])
        if self.warnings != earlier:
            self.announce()

    def settle_rivals(self) -> None:
        """The operator has chosen the marker streams, so any rivals that remain all belong."""
        self.announce_new_warnings()
        with self._lock:
            self.accepts_rivals = any(one.code == TWO_SOURCES for one in self.warnings)
            self.read(self._follow, None)
        self.announce()

    def push(self, chunk: Chunk) -> None:
        settled = 0
        with self._lock, self.guarded():
            self.count = self.count.plus(chunk)
            if backlog := self._backlog:
                backlog.append(chunk)
            if self._engine and not (self.failure or self.is_finished):
                settled = self._engine.push(without(self.left_out, chunk))
                self._follow(self._engine)
        if settled:
            self.announce()

    def catch_up(
        self,
        engine: Engine,
        settings: EngineSettings,
        past: Iterable[Chunk],
        recorded: Callable[[Count, Count], Iterable[Chunk]],
        left_out: frozenset[Origin] = frozenset(),
    ) -> bool:
        """Feed `engine` the `past` and all that was pushed, and put it in charge. False if it is too late.

        `recorded` gives what was pushed between two counts. Any earlier engine works on meanwhile, and
        stays in charge if this raises.
        """
        with self._lock:
            if self.failure:  # a backlog made now would never be worked off
                return False
            backlog = self._backlog = self._backlog or _Backlog(self.count)
        done, chunks = Count(), past
        try:
            while True:
                for chunk in chunks:
                    if self.is_finished or self.failure:
                        return False
                    engine.push(without(left_out, chunk))
                with self._lock:
                    if self.is_finished or self.failure:
                        return False
                    if done != backlog.start:
                        chunks = recorded(done, backlog.start)
                    elif backlog.chunks:
                        chunks = [backlog.pop_oldest()]
                    else:
                        self._engine, self.settings, self._backlog = engine, settings, None
                        self.left_out = left_out
                        self._follow(engine)
                        break
                    done = backlog.start
        finally:
            if self._engine:
                self._backlog = None
        self.announce()
        return True

    def finish(self) -> None:
        """Take no more, and complete the epochs that are waiting for their look-ahead."""
        with self._lock, self.guarded():
            was_finished, self.is_finished = self.is_finished, True
            if self._engine and not (self.failure or was_finished):
                self._engine.finish()
                self._follow(self._engine)

    def _follow(self, engine: Engine) -> None:
        """`goal_met` first, so that no thread takes a goal that is met for a limit that is reached."""
        is_news = engine.can_stop > self.can_stop or engine.goal_met > self.goal_met
        if is_news and not self.accepts_rivals and engine.has_rivals:
            return  # another booth's sounds must not end this run
        self.goal_met = engine.goal_met
        self.can_stop = engine.can_stop
