"""Keeps each viewer up to date, at that viewer's own pace. What several viewers need is made once."""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncGenerator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple
from weakref import WeakValueDictionary

from fastapi import WebSocket, WebSocketDisconnect

from dashboard.run import Run, ask
from dashboard.wire import encode, patch, thinned, with_fewer_waves, without_other_runs
from mmnbase.problems import InputError
from realtime.signals import Json

PULSE_INTERVAL_S = 0.25
UPDATE_INTERVAL_S = 0.1  # on average: a fast replay changes the result far more often than anyone can read
BURST = 4  # updates that go out at once, however close together


async def push(socket: WebSocket, messages: AsyncGenerator[str, None]) -> None:
    """Until the other side has gone."""
    async with contextlib.aclosing(messages):
        async for message in messages:
            try:
                await socket.send_text(message)
            except (WebSocketDisconnect, RuntimeError):  # uvicorn's, once it has given up a sleeping tab
                return


class Snapshot:
    """One channel's state at one moment."""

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
            message = {"type": "patch"} | patch(older._state, self._state)
            self._patches[older._serial] = encode(message).decode()
        return self._patches[older._serial]


class Pulse:
    """The run's status, the quality, and the samples from `since` on."""

    def __init__(self, content: Json, since: int | None) -> None:
        self._content = {"type": "pulse"} | content
        self._texts: dict[bool, str] = {}
        self.next: int | None = content["trace"]["next"] if content["trace"] else since

    def after(self, earlier: "Pulse | None") -> str:
        """Without the quality, if `earlier` had the same."""
        is_known = earlier is not None and earlier._content["quality"] == self._content["quality"]
        if is_known not in self._texts:
            message = dict(self._content)
            if is_known:
                del message["quality"]
            self._texts[is_known] = encode(message).decode()
        return self._texts[is_known]


class View(NamedTuple):
    channel: str | None
    every_wave: bool
    every_run: bool


@dataclass(eq=False)
class Viewer:
    woken: asyncio.Event = field(default_factory=asyncio.Event)
    lacks_update: bool = False
    lacks_pulse: bool = True
    is_served: asyncio.Event = field(default_factory=asyncio.Event)  # it lacks nothing, or has left


class Broadcast:
    """Nothing is queued: a viewer that is ready gets the step from what it has to what is newest."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._viewers: set[Viewer] = set()
        self._loop: asyncio.AbstractEventLoop | None = None  # while someone watches
        self._snapshots: WeakValueDictionary[View, Snapshot] = WeakValueDictionary()
        self._pulses: dict[tuple[int | None, bool], Pulse] = {}  # of this beat, by first sample and every_run
        self._heart: asyncio.TimerHandle | None = None
        self._generation = 0  # of the run that the snapshots and pulses are from
        self._is_update_due = False
        self._paid_until_s = 0.0  # when the updates so far would have ended, if evenly spaced
        run.on_change(self._notify)

    @property
    def has_viewers(self) -> bool:
        return bool(self._viewers)

    async def messages(self, view: View) -> AsyncGenerator[str, None]:
        """All that one viewer is sent, each message made only when it can be taken."""
        viewer = self._join()
        try:
            while True:
                generation = self._current_generation()
                shown = self._snapshot(view)
                pulse: Pulse | None = None
                yield shown.whole
                while generation == self._current_generation():
                    if viewer.lacks_update:
                        viewer.lacks_update = False
                        older, shown = shown, self._snapshot(view)
                        if shown is not older:
                            yield shown.patch(older)
                    if viewer.lacks_pulse and generation == self._current_generation():
                        viewer.lacks_pulse = False
                        earlier, pulse = pulse, self._pulse(pulse.next if pulse else None, view.every_run)
                        yield pulse.after(earlier)
                    if not viewer.lacks_update:
                        viewer.is_served.set()
                    await viewer.woken.wait()
                    viewer.woken.clear()
        finally:
            self._leave(viewer)

    async def flush(self, patience_s: float) -> None:
        """Send every viewer the state as it is now. One that no longer reads is given up."""
        for viewer in self._viewers:
            viewer.is_served.clear()
        self._expire()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                for viewer in list(self._viewers):
                    await viewer.is_served.wait()

    def _current_generation(self) -> int:
        """What was made for an earlier run is dropped."""
        if (generation := ask(self._run, Run.generation)) != self._generation:
            self._generation = generation
            self._snapshots.clear()
            self._pulses.clear()
        return self._generation

    def _join(self) -> Viewer:
        if self._loop is None:
            self._loop = asyncio.get_running_loop()
            self._snapshots.clear()  # changes made while nobody watched expired nothing
            self._beat()
        self._pulses.pop((None, True), None)
        self._pulses.pop((None, False), None)
        self._viewers.add(viewer := Viewer())
        return viewer

    def _leave(self, viewer: Viewer) -> None:
        self._viewers.remove(viewer)
        viewer.is_served.set()
        if self._heart and not self._viewers:
            self._heart.cancel()
            self._loop = None

    def _beat(self) -> None:
        self._heart = asyncio.get_running_loop().call_later(PULSE_INTERVAL_S, self._beat)
        self._pulses.clear()
        for viewer in self._viewers:
            viewer.lacks_pulse = True
            viewer.woken.set()

    def _keep_beat_apart(self) -> None:
        """Sounds come steadily, so a pulse that falls between two updates holds up neither."""
        loop = asyncio.get_running_loop()
        if self._viewers and self._heart and self._heart.when() > loop.time() + PULSE_INTERVAL_S / 2:
            self._heart.cancel()
            self._heart = loop.call_later(PULSE_INTERVAL_S / 2, self._beat)

    def _notify(self) -> None:
        """Runs on the ingest thread, so it only rings the server's loop, and only if someone watches."""
        if (loop := self._loop) and not self._is_update_due:
            self._is_update_due = True
            with contextlib.suppress(RuntimeError):  # the loop closed just now
                loop.call_soon_threadsafe(self._update)

    def _update(self) -> None:
        loop = asyncio.get_running_loop()
        if loop.time() < (allowed_s := self._paid_until_s - (BURST - 1) * UPDATE_INTERVAL_S):
            loop.call_at(allowed_s, self._expire)
        else:
            self._expire()

    def _expire(self) -> None:
        self._is_update_due = False
        self._paid_until_s = max(self._paid_until_s, asyncio.get_running_loop().time()) + UPDATE_INTERVAL_S
        self._snapshots.clear()
        self._keep_beat_apart()
        for viewer in self._viewers:
            viewer.lacks_update = True
            viewer.woken.set()

    def _snapshot(self, view: View) -> Snapshot:
        if snapshot := self._snapshots.get(view):
            return snapshot
        try:
            state = self._run.state(view.channel)
        except InputError:  # a channel remembered from another montage, or no stream yet
            state = self._run.state(None)
        state = state if view.every_run else without_other_runs(state)
        snapshot = self._snapshots[view] = Snapshot(state if view.every_wave else with_fewer_waves(state))
        return snapshot

    def _pulse(self, since: int | None, every_run: bool) -> Pulse:
        if (key := (since, every_run)) not in self._pulses:
            content = self._run.pulse(since)
            self._pulses[key] = Pulse(content if every_run else without_other_runs(content), since)
        return self._pulses[key]
