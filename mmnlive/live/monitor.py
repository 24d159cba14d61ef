"""The live monitor as an object that a script opens, asks and closes. The commands use it too."""

import math
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from mmnbase.problems import InputError, RunWarning
from mmnlive.config import ConfigSource
from mmnlive.config.changes import ChangeSource, read_changes
from mmnlive.config.choice import SettingsChoice
from mmnlive.live.ending import FINISH
from mmnlive.live.errors import described
from mmnlive.live.folder import new_folder
from mmnlive.live.page import Page
from mmnlive.live.paradigm import ParadigmSounds
from mmnlive.live.session import Plan, Session, open_session
from mmnlive.paths import at_home
from realtime.lsl.discovery import own_config
from realtime.readout import empty_result
from realtime.result import Result

_POLL_S = 0.05
_SLICE_S = 0.25  # of any long wait, since Ctrl-C does not end one on Windows
# After the streams have opened: a first sound needs its baseline, and discovery may find more markers.
_SETTLE_S = 1.0
_SUBSCRIBER_PATIENCE_S = 2.0


class Monitor:
    """Records and analyses live EEG on threads of its own, as `mmnlive monitor` does. Any thread may use it.

    `config` is the path of a TOML file or a dict of its shape. `eeg` and `markers` name LSL streams, and
    `out` a new folder. With `play` it has sounds of its own, which wait for `command("start")`. With `page`
    it serves the page at `url`. With `network` it looks for streams beyond this computer. `changes`,
    such as `{"analysis.reject_uv": 100}`, sets those keys and keeps the others.
    """

    def __init__(
        self,
        config: ConfigSource = None,
        *,
        changes: ChangeSource = (),
        eeg: str | None = None,
        markers: str | None = None,
        out: str | os.PathLike[str] | None = None,
        play: bool = False,
        page: bool = False,
        network: bool = False,
        timeout_s: float | None = 60,
    ) -> None:
        if timeout_s is not None and not timeout_s > 0:
            raise InputError(f"timeout_s must be above 0, not {timeout_s!r}. None waits for ever.")
        chosen = SettingsChoice(config, changes=read_changes(changes)).settings()
        settings = self._settings = chosen.changed(stream={"eeg": eeg, "markers": markers})

        def prepare(session: Session) -> None:
            if play:
                sequence = settings.stimulus.sequence()
                player, _ = session.open_player(sequence)
                session.add(ParadigmSounds(session.feed, player, session.console, sequence, ends_run=True))

        def plan() -> Plan:
            folder = new_folder(None if out is None else at_home(Path(out)))
            # A script that has used LSL already has left liblsl searching the network.
            only_host = None if network or own_config() else socket.gethostname()
            shown = Page(no_browser=True) if page else None
            # Absolute, since a script may change its working folder.
            return Plan(settings, folder.absolute(), prepare, shown, network, only_host=only_host)

        self._plan: Callable[[], Plan] = plan
        self._timeout_s: float | None = math.inf if timeout_s is None else timeout_s
        self._plays = play
        self._session: Session | None = None
        self._stack = ExitStack()
        self._closing = threading.RLock()
        self._is_used = False
        self._error: BaseException | None = None
        self._ended = threading.Event()
        self._decided = threading.Event()  # it can stop, it never will, or it has ended
        self._subscriptions: list[_Subscription] = []

    @classmethod
    def planned(cls, plan: Plan) -> Self:
        """A command's monitor. Entering does not wait for the streams, since its page shows the wait."""
        monitor = cls(plan.config)
        monitor._plan, monitor._timeout_s = lambda: plan, None
        return monitor

    def __enter__(self) -> Self:
        return self.open()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._session and kind is KeyboardInterrupt:
            self._session.supervisor.interrupt()
        self._close()
        if kind is None:
            self._raise_any_error()

    def open(self) -> Self:
        """Begin to record, and return once a sound would be recorded. Raises InputError after `timeout_s`."""
        with self._closing:
            if self._is_used:
                raise InputError("A Monitor makes one run. Make a new Monitor for the next.")
            session = self._session = self._stack.enter_context(open_session(self._plan()))
            self._is_used = True
            session.live.on_change(self._notify)
            threading.Thread(target=self._run, args=(session,), name="monitor", daemon=True).start()
        try:
            if self._timeout_s is not None:
                self._await_streams(session, self._timeout_s)
        except BaseException:
            session.end(is_false_start=True)
            self._close()
            raise
        return self

    def close(self) -> None:
        """End the run, and save its result and report. Raises any error that ended it early."""
        self.__exit__(None)

    @property
    def can_stop(self) -> bool:
        """Whether every deviant is done. It never waits, so it can be asked between frames."""
        return self._session is not None and self._session.feed.analysis.can_stop

    @property
    def goal_met(self) -> bool:
        """Whether every deviant has met the goal. At the limit `can_stop` is true without it."""
        return self._session is not None and self._session.feed.analysis.goal_met

    @property
    def url(self) -> str | None:
        return self._session.url if self._session else None

    @property
    def folder(self) -> Path | None:
        """Where the run is saved, once it is open."""
        return self._session.feed.journal.folder if self._session else None

    def result(self) -> Result:
        """The result so far or, once the run has ended, the final one."""
        if (session := self._session) is None:
            return empty_result(self._settings)
        return session.final_result or session.live.result()

    def subscribe(self, callback: Callable[[Result], object]) -> Callable[[], None]:
        """Have `callback` called with the newest result as sounds settle. Returns what ends that."""
        subscription = _Subscription(callback, self.result, self._warn_of_subscriber)
        self._subscriptions.append(subscription)
        if self._ended.is_set():
            subscription.finish()
        return subscription.cancel

    def wait(self, timeout_s: float | None = None) -> bool:
        """Returns `can_stop`, as soon as that is true, the run ends, or `timeout_s` have passed.

        It returns too if the analysis fails, unless the monitor's own sounds will end the run.
        """
        self._opened()
        _wait_for(self._decided, timeout_s)
        return self.can_stop

    def wait_for_goal(self, timeout_s: float | None = None) -> bool:
        """Returns `goal_met`, as soon as that is true, the run or its analysis ends, or the time is up."""
        analysis = self._opened().feed.analysis
        deadline_s = math.inf if timeout_s is None else time.monotonic() + timeout_s
        while not (analysis.goal_met or analysis.failure) and time.monotonic() < deadline_s:
            if self._ended.wait(_POLL_S):
                break
        return analysis.goal_met

    def command(self, action: str, **keys: Any) -> None:
        """Carry out one of the page's commands, or raise InputError. "finish" returns once all is saved."""
        self._opened().live.control(action, keys)
        if action == FINISH:
            _wait_for(self._ended)
            self._raise_any_error()

    def join(self) -> None:
        """Wait until the run ends by itself, and raise the first unexpected error, even one it survived."""
        session = self._opened()
        _wait_for(self._ended)
        self._raise_any_error()
        if failure := session.feed.analysis.failure or session.live.failure:
            raise failure

    def _opened(self) -> Session:
        if self._session is None:
            raise InputError("This Monitor is not open. Use it in a with block, or call open().")
        return self._session

    def _run(self, session: Session) -> None:
        try:
            session.run()
        except BaseException as error:
            self._error = error
        self._ended.set()
        self._decided.set()
        for subscription in self._subscriptions:
            subscription.finish()

    def _await_streams(self, session: Session, timeout_s: float) -> None:
        feed, deadline_s, settled_at_s = session.feed, time.monotonic() + timeout_s, math.inf
        while not self._ended.wait(_POLL_S):
            now_s, awaited = time.monotonic(), session.streams.awaited()
            if self._plays and not (awaited or feed.meter.samples):
                awaited = "Waiting for the first sample of EEG."
            if awaited and now_s > deadline_s:
                raise InputError(f"The streams were not open after {timeout_s:g} s. {awaited}")
            settled_at_s = math.inf if awaited else min(settled_at_s, now_s + _SETTLE_S)
            if now_s >= settled_at_s and not (self._plays and feed.analysis.is_catching_up):
                return
        self._raise_any_error()
        raise InputError("The run ended before its streams were open.")

    def _close(self) -> None:
        if (session := self._session) is None:
            return
        with self._closing, self._stack:
            session.end()
            try:
                _wait_for(self._ended)
            finally:  # Ctrl-C cuts the waiting short, but not the saving
                if not self._ended.is_set():
                    session.supervisor.interrupt()
                    _wait_for(self._ended)
        deadline_s = time.monotonic() + _SUBSCRIBER_PATIENCE_S
        for subscription in self._subscriptions:
            subscription.join(deadline_s - time.monotonic())
        with self._closing:
            session.feed.analysis.errors.write()  # a subscriber may have raised on the final result

    def _raise_any_error(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error

    def _notify(self) -> None:
        has_failed = self._opened().feed.analysis.failure is not None
        if self.can_stop or (has_failed and not self._plays):  # own sounds are worth recording to their end
            self._decided.set()
        elif not self._ended.is_set():  # new marker codes can take it back
            self._decided.clear()
        for subscription in self._subscriptions:
            subscription.notify()

    def _warn_of_subscriber(self, error: BaseException) -> None:
        feed = self._opened().feed
        feed.analysis.errors.keep(error)
        text = f"A function given to subscribe raised {described(error)}."
        feed.journal.warn(RunWarning("subscriber_failed", text))


class _Subscription:
    """A callback on a thread of its own. Nothing queues: it gets what is newest when it is free."""

    def __init__(
        self,
        callback: Callable[[Result], object],
        newest: Callable[[], Result],
        on_error: Callable[[BaseException], None],
    ) -> None:
        self._callback, self._newest, self._on_error = callback, newest, on_error
        self._is_cancelled = self._is_last = False
        self._due = threading.Event()
        self._thread = threading.Thread(target=self._deliver, name="subscriber", daemon=True)
        self._thread.start()

    def notify(self) -> None:
        self._due.set()

    def finish(self) -> None:
        """One more call, with the final result."""
        self._is_last = True
        self._due.set()

    def cancel(self) -> None:
        self._is_cancelled = True
        self.finish()

    def join(self, timeout_s: float) -> None:
        if threading.current_thread() is not self._thread:
            self._thread.join(max(0.0, timeout_s))

    def _deliver(self) -> None:
        is_last = False
        while not is_last:
            self._due.wait()
            self._due.clear()
            is_last = self._is_last
            try:
                result = self._newest()
                if result.sounds and not self._is_cancelled:
                    self._callback(result)
            except BaseException as error:  # sys.exit() too, which would end this thread unseen
                self._on_error(error)


def _wait_for(event: threading.Event, timeout_s: float | None = None) -> None:
    deadline_s = math.inf if timeout_s is None else time.monotonic() + timeout_s
    while (left_s := deadline_s - time.monotonic()) > 0 and not event.wait(min(left_s, _SLICE_S)):
        pass
