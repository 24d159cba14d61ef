"""A live run from start to saved result. A command opens one, adds its parts, and runs it."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mmnbase.problems import InputError
from mmnlive.config import Config
from mmnlive.live.analysis import Analysis
from mmnlive.live.awake import kept_awake
from mmnlive.live.feed import Conditions, Feed
from mmnlive.live.folder import Past, claimed, conclude
from mmnlive.live.journal import Journal, gist, run_header
from mmnlive.live.page import Page
from mmnlive.live.part import Part
from mmnlive.live.run import LiveRun
from mmnlive.live.slow import SlowMethods
from mmnlive.live.streams import Incidents, Streams
from mmnlive.live.terminal import say, speaking
from mmnlive.results import stop_notice
from mmnlive.supervisor import CALM_TICK_S, TICK_S, Supervisor
from realtime.lsl.control import ControlOutlet
from realtime.lsl.discovery import CONTROL_NAME, PRIVATE_PREFIX, Choice, Wanted, set_scope
from realtime.lsl.publisher import Publisher
from realtime.lsl.receiver import Receiver
from realtime.methods import MethodKind, chosen
from realtime.signals import Json, Recording
from stimulus.player import Player
from stimulus.sequence import Sequence

if TYPE_CHECKING:
    from dashboard.run import Stage


class Session:
    """Made by `open_session`. Whatever it starts ends with that block."""

    def __init__(
        self,
        supervisor: Supervisor,
        stack: ExitStack,
        config: Config,
        folder: Path,
        network: bool,
        past: Past | None,
        with_eeg: bool,
    ) -> None:
        self._supervisor, self._stack, self._config, self._network = supervisor, stack, config, network
        self._scope = set_scope(network)
        self._parts: list[Part] = []
        self._tells_stop = True
        choice = Choice(Wanted(config.stream.eeg, config.stream.markers))
        if past and (stored := past.last("streams")):
            choice = choice.restored(stored)
        recorded = past.recording if past else None
        self._receiver = Receiver(choice, recorded.layout if recorded else None)
        journal = Journal(folder, run_header(config), past.log if past else ())
        self.feed = Feed(self._receiver, journal, Analysis(config), recorded, wants_eeg=with_eeg)

    def add(self, part: Part) -> None:
        self._parts.append(part)

    def open_player(self, sequence: Sequence, first_event: int = 0) -> tuple[Player, str]:
        """A silent player whose markers this run reads, and their source id."""
        source_id = PRIVATE_PREFIX + uuid.uuid4().hex
        prepare = partial(set_scope, self._network)
        player = Player(
            sequence, self._config.sound, source_id=source_id, prepare=prepare, first_event=first_event
        )
        self._receiver.choice = replace(self._receiver.choice, player=source_id)
        return self._stack.enter_context(player), source_id

    def open_publisher(self, load: Callable[[], Recording], speed: float | None) -> Publisher:
        """A sender of EEG that this run reads, in place of any amplifier."""
        publisher = Publisher(load, speed, lead_s=self._config.stream.late_marker_s / 2)
        self._receiver.choice = replace(self._receiver.choice, wanted=Wanted(source_id=publisher.source_id))
        return self._stack.enter_context(closing(publisher))

    def run(
        self,
        page: Page,
        *,
        stage: "Stage | None" = None,
        exit_when_done: bool = True,
        tells_stop: bool = True,
    ) -> None:
        """Monitor until interrupted or until a part ends the run, and save the result however it ends."""
        supervisor, feed, choice = self._supervisor, self.feed, self._receiver.choice
        self._tells_stop = tells_stop
        is_private = choice.wanted.source_id is not None or not feed.wants_eeg
        feed.journal.log("open", network=self._network, plays=choice.player is not None)
        monitor = LiveRun(feed)
        if feed.wants_eeg:
            monitor.parts += [Streams(feed, self._scope), Conditions(feed)]
        if feed.wants_eeg and chosen(self._config.analysis, MethodKind.SLOW):
            monitor.parts.insert(0, SlowMethods(feed.analysis, supervisor))  # closed last
        monitor.parts += self._parts
        if not is_private:  # its sender waits for the monitor, so a pause loses nothing
            monitor.parts.append(Incidents(feed))
        control = ControlOutlet(private=is_private)
        self._stack.callback(control.drain)
        feed.search(supervisor)
        self._stack.callback(feed.stop)  # in case the page cannot be served
        supervisor.complete(lambda: page.show(monitor, self._stack, stage))
        try:
            if not supervisor.interrupted:
                feed.start(supervisor)
            self._watch(monitor, control)
            if feed.analysis.failure:
                raise feed.analysis.failure
        except InputError:
            raise
        except Exception as error:
            say(f"Error: the run stopped on {type(error).__name__}: {error}")
            raise SystemExit(1) from error
        finally:
            by_itself = self._config.stopping.auto_stop and control.has_sent and not supervisor.interrupted
            try:
                monitor.finish("The run has ended by itself." if by_itself else "The run has ended.")
            finally:
                conclude(monitor.final_result(), feed.journal.folder)
        self._tell_if_done(control)  # the very last epochs may have settled it
        if not exit_when_done and not supervisor.interrupted:
            say("The page stays up. Ctrl-C ends it.")
            for _ in supervisor.ticks(CALM_TICK_S):
                pass

    def _watch(self, monitor: LiveRun, control: ControlOutlet) -> None:
        """Look after the parts, and tell the terminal what the page is told, until the run is over."""

        def wake_if_done() -> None:
            if self._owes_stop(control):  # other software is waiting for the marker
                self._supervisor.wake()

        self.feed.analysis.on_change(wake_if_done)
        said: set[str] = set()
        news_due_s = 0.0
        # Only a command's own parts steer sounds or a sender.
        for _ in self._supervisor.ticks(TICK_S if self._parts else CALM_TICK_S):
            self._tell_if_done(control)
            monitor.tick()
            if any(part.ends_run() for part in monitor.parts):
                return
            if (now_s := time.monotonic()) >= news_due_s:
                news_due_s, said = now_s + CALM_TICK_S, _say_news(monitor.run(), said)

    def _owes_stop(self, control: ControlOutlet) -> bool:
        return self._tells_stop and not control.has_sent and self.feed.analysis.can_stop

    def _tell_if_done(self, control: ControlOutlet) -> None:
        if self._owes_stop(control):
            control.send_stop()
            say(stop_notice(self.feed.analysis.result()))


def _say_news(run: Json, said: set[str]) -> set[str]:
    news = {gist(text): text for text in (run["message"], *run["alarms"])}
    for key in [key for key in news if key not in said]:
        say(news[key])
    return set(news)


@contextmanager
def open_session(
    supervisor: Supervisor,
    config: Config,
    folder: Path,
    *,
    network: bool = False,
    past: Past | None = None,
    with_eeg: bool = True,
) -> Iterator[Session]:
    if config.stream.markers == CONTROL_NAME:
        raise InputError(
            f"Stream {CONTROL_NAME!r} carries a monitor's stop marker, not sounds. "
            "Give --markers or stream.markers the stream of your stimulus software."
        )
    with speaking(), claimed(folder), kept_awake(), ExitStack() as stack:
        yield Session(supervisor, stack, config, folder, network, past, with_eeg)
