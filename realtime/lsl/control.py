"""The stream on which a monitor tells stimulus software that the recording can stop."""

import time
import uuid
from contextlib import suppress

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from realtime.lsl.discovery import CONTROL_NAME, OWN_PREFIX, PRIVATE_PREFIX

STOP = "stop"
_DRAIN_S = 0.5
_OPEN_TIMEOUT_S = 2.0
_POLL_S = 0.05


class ControlOutlet:
    """Discoverable from its creation on. `private` marks that of a demo or replay, where nobody is tested."""

    def __init__(self, private: bool) -> None:
        source_id = (PRIVATE_PREFIX if private else OWN_PREFIX + "monitor-") + uuid.uuid4().hex
        # Not of type Markers, which recorders and other monitors would take for the sounds' stream.
        self._outlet = pylsl.StreamOutlet(
            pylsl.StreamInfo(CONTROL_NAME, "Control", 1, 0, "string", source_id)
        )
        self._sent_at_s: float | None = None

    @property
    def has_sent(self) -> bool:
        return self._sent_at_s is not None

    def send_stop(self) -> None:
        self._outlet.push_sample([STOP])
        self._sent_at_s = time.monotonic()

    def drain(self) -> None:
        """Give the marker time to leave: an outlet drops what it has not sent when it closes."""
        if self._sent_at_s is not None:
            time.sleep(max(0.0, self._sent_at_s + _DRAIN_S - time.monotonic()))


def wait_for_stop() -> None:
    """Block until a monitor says stop, whenever it was started. A demo or replay is not listened to."""
    resolver = pylsl.ContinuousResolver(prop="name", value=CONTROL_NAME)
    inlets: dict[str, pylsl.StreamInlet] = {}
    while True:
        visible = {
            one.uid(): one for one in resolver.results() if not one.source_id().startswith(PRIVATE_PREFIX)
        }
        for uid in visible.keys() - inlets.keys():
            with suppress(LslTimeoutError, LostError):
                inlet = pylsl.StreamInlet(visible[uid])
                inlet.open_stream(_OPEN_TIMEOUT_S)
                inlets[uid] = inlet
        for inlet in inlets.values():
            with suppress(LostError):
                if inlet.pull_sample(0.0)[0] == [STOP]:
                    return
        time.sleep(_POLL_S)
