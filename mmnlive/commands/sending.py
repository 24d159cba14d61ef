"""What `play` and `simulate` set up alike. Import it inside a command, as it brings liblsl."""

from collections.abc import Callable

from mmnlive.config import Config
from mmnlive.supervisor import Supervisor
from realtime.lsl.control import wait_for_stop
from realtime.lsl.discovery import set_scope

STOP_NOTICE = "The monitor said stop, so the sounds have ended."


def join_lsl(supervisor: Supervisor, settings: Config, network: bool) -> Callable[[], bool]:
    """Set the scope, and return a test of whether a monitor has said stop. Only auto-stop listens."""
    set_scope(network)
    if not settings.stopping.auto_stop:
        return lambda: False
    listener = supervisor.start(wait_for_stop)
    return lambda: not listener.is_alive()
