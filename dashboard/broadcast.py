"""Keeps each viewer up to date, at that viewer's own pace."""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncGenerator
from functools import cached_property
from weakref import WeakValueDictionary

from dashboard.run import Run
from dashboard.wire import changes, encode, thinned
from realtime.signals import Json
from stimulus.errors import InputError

PULSE_INTERVAL_S = 0.25
SHORTEST_GAP_S = 0.1  # a fast replay changes the result far more often than anyone can read it


class Snapshot:
    """One channel's state at one moment. Each message made from it is encoded once."""

    _serials = itertools.count()

    def __init__(self, state: Json) -> None:
        self._serial = next(self._serials)
        self._state = thinned(state)
        self._patches: dict[int, str] = {}

    @cached_property
    def whole(self) -> str:
        return encode({"type": "state"} | self._state).decode()

    def patch(self, older: "Snapshot") -> str:
        if older._serial not in self._patches:
            message = {"type": "patch", "changes": list(changes(older._state, self._state))}
            self._patches[older._serial] = encode(message).decode()
        return self._patches[older._serial]


class Broadcast:
    """Nothing is queued: a viewer that is ready gets the step from what it has to what is newest."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._viewers: dict[asyncio.Event, asyncio.AbstractEventLoop] = {}
        self._snapshots: WeakValueDictionary[str | None, Snapshot] = WeakValueDictionary()
        run.on_change(self._notify)

    async def messages(self, channel: str | None) -> AsyncGenerator[str, None]:
        """All that one viewer of `channel` is sent, each message made only when it can be taken."""
        loop, changed = asyncio.get_running_loop(), asyncio.Event()
        self._viewers[changed] = loop
        try:
            shown, pulses = self._snapshot(channel), Pulses(self._run)
            yield shown.whole
            pulse_due_s = loop.time()
            while True:
                if loop.time() >= pulse_due_s:
                    pulse_due_s = loop.time() + PULSE_INTERVAL_S
                    yield pulses.next()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout_at(pulse_due_s):
                        await changed.wait()
                if changed.is_set():
                    changed.clear()
                    older, shown = shown, self._snapshot(channel)
                    if shown is not older:
                        yield shown.patch(older)
                    await asyncio.sleep(SHORTEST_GAP_S)
        finally:
            del self._viewers[changed]

    def _notify(self) -> None:
        """Runs on the ingest thread, so it only rings the server's loop, and only if someone watches."""
        if loops := list(self._viewers.values()):
            with contextlib.suppress(RuntimeError):  # the loop closed just now
                loops[0].call_soon_threadsafe(self._expire)

    def _expire(self) -> None:
        self._snapshots.clear()
        for changed in self._viewers:
            changed.set()

    def _snapshot(self, channel: str | None) -> Snapshot:
        if len(self._viewers) == 1:
            self._snapshots.clear()  # changes made while nobody watched expired nothing
        if snapshot := self._snapshots.get(channel):
            return snapshot
        try:
            state = self._run.state(channel)
        except InputError:  # a channel remembered from another montage, or no stream yet
            state = self._run.state(None)
        snapshot = self._snapshots[channel] = Snapshot(state)
        return snapshot


class Pulses:
    """One viewer's pulses: the samples that it lacks, and the quality when that has changed."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._since: int | None = None
        self._quality: list[Json] | None = None

    def next(self) -> str:
        pulse = self._run.pulse(self._since)
        message = {"type": "pulse"} | pulse
        if trace := pulse["trace"]:
            self._since = trace["next"]
        if pulse["quality"] == self._quality:
            del message["quality"]
        self._quality = pulse["quality"]
        return encode(message).decode()
