"""A live run from its plan to its saved result."""

import math
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mmnbase.problems import InputError
from mmnlive.config import Config
from mmnlive.live.analysis import Analysis
from mmnlive.live.ending import Ending
from mmnlive.live.errors import ErrorLog
from mmnlive.live.feed import Conditions, Feed
from mmnlive.live.folder import Past, claimed, conclude, rescued
from mmnlive.live.journal import Journal, run_header
from mmnlive.live.limit import AssumedLimit
from mmnlive.live.page import Page
from mmnlive.live.part import Part
from mmnlive.live.run import LiveRun
from mmnlive.live.slow import SlowMethods
from mmnlive.live.streams import Incidents, Streams
from mmnlive.live.supervisor import CALM_TICK_S, TICK_S, Console, Supervisor, kept_awake
from mmnlive.results import stop_notice
from realtime.lsl.control import ControlOutlet
from realtime.lsl.discovery import CONTROL_NAME, PRIVATE_PREFIX, Choice, Wanted, set_scope
from realtime.lsl.publisher import Publisher
from realtime.lsl.receiver import Receiver
from realtime.methods import MethodKind, chosen
from realtime.recording.stored import logged_left_out
from realtime.result import Result
from realtime.signals import Json, Recording
from stimulus.player import Player
from stimulus.sequence import Sequence

if TYPE_CHECKING:
    from dashboard.run import Stage

_AMPLIFIER_LAG_S = 0.25
_LONGEST_BREAK_S = 30.0
_SILENT_S = 1.1  # some bridges send once a second


@dataclass(frozen=True)
class Plan:
    """What a run is to be. `prepare` adds its parts."""

    config: Config
    folder: Path
    prepare: Callable[["Session"], None]
    page: Page | None = None
    network: bool = False
    past: Past | None = None
    only_host: str | None = None  # whose streams are read, however far liblsl searches
    with_eeg: bool = True
    console: Console = field(default_factory=Console)
    supervisor: Supervisor = field(default_factory=Supervisor)
    participant: Json | None = None  # a resumed run keeps its own


class Session:
    """Made by `open_session`. Whatever it starts ends with that block."""

    def __init__(self, plan: Plan, stack: ExitStack, errors: ErrorLog) -> None:
        self.console, self.supervisor = plan.console, plan.supervisor
        self.stage: Stage | None = None
        self.url: str | None = None
        self.final_result: Result | None = None
        self._plan, self._stack, self._config = plan, stack, plan.config
        config, past, scope = plan.config, plan.past, set_scope(plan.network)
        self._parts: list[Part] = []
        self._control: ControlOutlet | None = None
        self._end_at_s = math.inf
        self._is_false_start = self._has_told_goal = False
        choice = Choice(Wanted(config.stream.eeg, config.stream.markers))
        if past and (stored := past.last("streams")):
            choice = choice.restored(stored)
        recorded = past.recording if past else None
        self._receiver = Receiver(choice, recorded.layout if recorded else None, plan.only_host)
        participant = (past and past.participant) or plan.participant
        header = run_header(config, plan.console.command_line(), participant)
        journal, analysis = Journal(plan.folder, header, past.log if past else ()), Analysis(config, errors)
        analysis.left_out = logged_left_out(past.log if past else ())
        self.feed = Feed(
            self._receiver, journal, analysis, plan.supervisor, recorded, wants_eeg=plan.with_eeg
        )
        self.streams = Streams(self.feed, scope)
        self.live = LiveRun(self.feed, Ending(self._finish))

    def add(self, part: Part) -> None:
        self._parts.append(part)

    def open_player(
        self, sequence: Sequence, first_event: int = 0, prefix: str = PRIVATE_PREFIX
    ) -> tuple[Player, str]:
        """A silent player whose markers this run reads, and their source id."""
        source_id = prefix + uuid.uuid4().hex
        prepare = partial(set_scope, self._plan.network)
        player = Player(
            sequence,
            self._config.sound,
            source_id=source_id,
            prepare=prepare,
            first_event=first_event,
            # So that a further round is a new block, whose opening standards are skipped.
            break_s=min(self._config.analysis.block_gap_s, _LONGEST_BREAK_S),
        )
        self._receiver.choice = replace(self._receiver.choice, player=source_id)
        return self._stack.enter_context(player), source_id

    def open_publisher(self, load: Callable[[], Recording], speed: float | None) -> Publisher:
        """A sender of EEG that this run reads, in place of any amplifier."""
        publisher = Publisher(load, speed, lead_s=self._config.stream.late_marker_s / 2)
        self._receiver.choice = replace(self._receiver.choice, wanted=Wanted(source_id=publisher.source_id))
        return self._stack.enter_context(closing(publisher))

    def connect(self) -> None:
        """Join the parts, begin the search for streams, and serve the page."""
        feed, choice, parts = self.feed, self._receiver.choice, self.live.parts
        is_private = choice.wanted.source_id is not None or not feed.wants_eeg
        feed.journal.log("open", network=self._plan.network, plays=choice.player is not None)
        if feed.wants_eeg:
            parts += [self.streams, Conditions(feed)]
        if feed.wants_eeg and chosen(self._config.analysis, MethodKind.SLOW):
            parts.insert(
                1, SlowMethods(feed.analysis, self.supervisor, self.console)
            )  # closed after the feed
        parts += self._parts
        if self._config.stopping.enabled and not any(
            part.run().get("planned_sounds") for part in self._parts
        ):
            parts.append(limit := AssumedLimit(self._config.stopping))
            self.console.advise(limit.advice)
        if not is_private:  # its sender waits for the monitor, so a pause loses nothing
            parts.append(Incidents(feed))
        self._control = ControlOutlet(private=is_private)
        self._stack.callback(self._close_control)
        feed.analysis.on_change(self._wake_if_done)
        feed.search()
        self._stack.callback(feed.disconnect)
        if page := self._plan.page:
            self.supervisor.complete(partial(self._show, page))

    def run(self) -> None:
        """Monitor until interrupted or ended, and save the result however it ends."""
        with self.feed.analysis.errors.kept():
            try:
                if not self.supervisor.interrupted:
                    self.feed.start()
                self._watch()
            finally:
                try:
                    self._conclude()
                finally:
                    self.live.ending.is_over = True
                    self.feed.analysis.announce()

    def end(self, is_false_start: bool = False) -> None:
        """From any thread. The last sound's EEG is waited for. A false start leaves nothing behind."""
        self._is_false_start |= is_false_start
        tail_s = 0 if is_false_start else self.feed.epoch_wait_s + _AMPLIFIER_LAG_S
        self._end_at_s = min(self._end_at_s, time.monotonic() + tail_s)
        with suppress(InputError):  # it may have no sounds of its own, or they may be over
            self.live.control("stop", {})
        self.supervisor.wake()

    def _finish(self) -> None:
        self.feed.journal.log("finish", by="the operator")
        self.end()

    def _has_last_epoch(self) -> bool:
        """Whether `end` has waited long enough, or waits for EEG that is not coming."""
        eeg = self._receiver.eeg
        is_silent = eeg is None or eeg.silence_s > _SILENT_S
        return time.monotonic() >= self._end_at_s or (self._end_at_s < math.inf and is_silent)

    def _show(self, page: Page) -> None:
        links = page.show(self.live, self._stack, self.stage)
        self.url = links.control
        self.console.say(f"The monitor is at {links.control}\nTo watch only: {links.view}")
        if self.stage:
            self.console.say(f"The participant's page is at {links.participant}")

    def _watch(self) -> None:
        """Look after the parts, and tell the terminal what the page is told, until the run is over."""
        live, analysis, news_due_s = self.live, self.feed.analysis, 0.0
        # Only a command's own parts steer sounds or a sender.
        for _ in self.supervisor.ticks(TICK_S if self._parts else CALM_TICK_S):
            self._tell_if_done()
            live.tick()
            if self._has_last_epoch() or any(part.ends_run() for part in live.parts):
                return
            if (now_s := time.monotonic()) >= news_due_s:
                news_due_s, run = now_s + CALM_TICK_S, live.run()
                self.console.follow([run["message"], *run["alarms"]], analysis.has_engine)
                analysis.errors.write()

    def _conclude(self) -> None:
        feed, has_told = self.feed, self._control and self._control.has_sent
        if self._is_false_start and not feed.analysis.count.markers:
            self.supervisor.interrupt()
            self.live.finish("The run has ended.")
            feed.journal.discard()
            return
        by_itself = self._config.stopping.auto_stop and has_told and not self.supervisor.interrupted
        try:
            self.live.finish("The run has ended by itself." if by_itself else "The run has ended.")
        finally:
            folder = rescued(feed.journal, self.console)
            self.final_result = self.live.final_result()
            for path in conclude(self.final_result.to_dict(), folder, self.console):
                self.live.ending.files += (path,)
        self._tell_if_done()  # the very last epochs may have settled it

    def _owes_stop(self) -> bool:
        control = self._control
        return bool(control and not control.has_sent and self.feed.analysis.can_stop)

    def _wake_if_done(self) -> None:
        if self._owes_stop():  # other software is waiting for the marker
            self.supervisor.wake()

    def _tell_if_done(self) -> None:
        """The marker goes out once. The terminal is told again if the goal is met after the limit."""
        analysis = self.feed.analysis
        if self._control and self._owes_stop():
            self._control.send_stop()
        elif self._has_told_goal or not (self._control and self._control.has_sent and analysis.goal_met):
            return
        self._has_told_goal = analysis.goal_met
        with self.live.surviving():
            result, run = analysis.result(), self.live.run()
            self._has_told_goal |= result.stopping.goal_met
            self.console.say(stop_notice(result.to_dict(), run["needed_s"], run["planned_s"]))

    def _close_control(self) -> None:
        control, self._control = self._control, None
        if control:
            control.drain()


@contextmanager
def open_session(plan: Plan) -> Iterator[Session]:
    """A session that is ready to `run`."""
    if plan.config.stream.markers == CONTROL_NAME:
        raise InputError(
            f"Stream {CONTROL_NAME!r} carries a monitor's stop marker, not sounds. "
            "Give --markers or stream.markers the stream of your stimulus software."
        )
    errors = ErrorLog(plan.folder)
    with claimed(plan.folder), kept_awake(), errors.kept(), ExitStack() as stack:
        session = Session(plan, stack, errors)
        plan.prepare(session)
        session.connect()
        yield session
