"""A live run from start to saved result: what monitor, demo and replay have in common."""

import re
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path

from mmnlive.monitor import Monitor
from mmnlive.results import output_folder, print_summary, save_result
from mmnlive.supervisor import Supervisor
from mmnlive.verdicts import stop_notice
from realtime.lsl.control import ControlOutlet
from realtime.lsl.discovery import CONTROL_NAME, Wanted
from realtime.lsl.publisher import Publisher
from realtime.lsl.receiver import Receiver
from realtime.lsl.scope import set_scope
from realtime.settings import EngineSettings
from realtime.signals import Json, Recording
from stimulus.errors import InputError

DEFAULT_PORT = 8765


@dataclass(frozen=True)
class Playback:
    """A recording that the session publishes for itself. `check` runs before the page opens."""

    load: Callable[[], Recording]
    speed: float
    exit_when_done: bool
    planned_sounds: int | None = None
    check: Callable[[], None] | None = None
    auto_stop: bool = False


def run_session(
    supervisor: Supervisor,
    settings: EngineSettings,
    *,
    out: Path | None,
    port: int | None,
    open_browser: bool,
    network: bool = False,
    playback: Playback | None = None,
) -> None:
    """Monitor until interrupted or until `playback` ends, and save the result however it ends."""
    folder = output_folder(out)
    if settings.stream.markers == CONTROL_NAME:
        raise InputError(
            f"Stream {CONTROL_NAME!r} carries a monitor's stop marker, not sounds. "
            "Give --markers or stream.markers the stream of your stimulus software."
        )
    scope = set_scope(network)
    with ExitStack() as stack:
        publisher, wanted = None, Wanted(settings.stream.eeg, settings.stream.markers)
        if playback:
            lead_s = settings.stream.late_marker_s / 2
            publisher = stack.enter_context(closing(Publisher(playback.load, playback.speed, lead_s)))
            wanted = Wanted(source_id=publisher.source_id)
            if playback.check:
                supervisor.complete(playback.check)
        receiver = Receiver(wanted)
        monitor = Monitor(settings, receiver, scope, publisher, playback.planned_sounds if playback else None)
        control = ControlOutlet(private=playback is not None)
        stack.callback(control.drain)
        search_over = threading.Event()
        stack.callback(search_over.set)
        supervisor.start(lambda: receiver.search(search_over))
        supervisor.complete(lambda: _show_page(stack, monitor, port, open_browser))
        try:
            if not supervisor.interrupted:
                supervisor.start(monitor.ingest)
            _watch(supervisor, monitor, publisher, control, auto_stop=bool(playback and playback.auto_stop))
        except InputError:
            raise
        except Exception as error:
            _say(f"Error: the run stopped on {type(error).__name__}: {error}")
            raise SystemExit(1) from error
        finally:
            search_over.set()
            _conclude(monitor, folder)
        _tell_if_done(monitor, control)  # the very last epochs may have settled it
        if playback and not playback.exit_when_done and not supervisor.interrupted:
            _say("The page stays up. Ctrl-C ends it.")
            for _ in supervisor.ticks():
                pass


def _show_page(stack: ExitStack, monitor: Monitor, port: int | None, open_browser: bool) -> None:
    from dashboard.server import serve

    try:
        url = stack.enter_context(serve(monitor, DEFAULT_PORT if port is None else port)).control
    except InputError:
        if port is not None:
            raise
        url = stack.enter_context(serve(monitor, 0)).control
    _say(f"The monitor is at {url}")
    if open_browser:  # some browsers return only when they are closed
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _watch(
    supervisor: Supervisor,
    monitor: Monitor,
    publisher: Publisher | None,
    control: ControlOutlet,
    auto_stop: bool,
) -> None:
    """Tell the terminal what the page is told, until the run is over."""
    said = ""
    for _ in supervisor.ticks():
        _tell_if_done(monitor, control)
        if publisher and publisher.is_done():
            return
        if publisher and auto_stop and control.has_sent:
            publisher.cut_short()
        message = monitor.run()["message"]
        gist = re.sub(r"\d+", "", message)  # a count that ticks up is no news
        if gist != said:
            said = gist
            _say(message)


def _tell_if_done(monitor: Monitor, control: ControlOutlet) -> None:
    if not control.has_sent and monitor.can_stop:
        control.send_stop()
        _say(stop_notice(monitor.result()))


def _conclude(monitor: Monitor, folder: Path) -> None:
    try:
        monitor.finish()
    finally:
        result = monitor.result()
        _save(result, folder)
    with suppress(OSError):  # the terminal may be gone
        print_summary(result)


def _save(result: Json, folder: Path) -> None:
    try:
        path = save_result(result, folder)
    except InputError as error:
        _say(str(error))
        path = save_result(result, Path(tempfile.mkdtemp(prefix="mmnlive-")))
    _say(f"Saved {path}")


def _say(message: str) -> None:
    with suppress(OSError):  # a closed terminal must not cost the result
        print(message, file=sys.stderr, flush=True)
