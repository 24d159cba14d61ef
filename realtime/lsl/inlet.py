"""One subscription to one stream."""

import socket
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from realtime.intake.markers import marker_reader
from realtime.lsl.clock import StreamClock
from realtime.lsl.discovery import Stream
from realtime.signals import Marker, Samples, Wave

_OPEN_TIMEOUT_S = 2.0
_MARKERS_PER_PULL = 64


class Pull(NamedTuple):
    """What came off an inlet, untouched. `values` is valid until the inlet's next pull."""

    inlet: "Inlet"
    values: Samples  # shape (n_samples, n_channels); bytes from a text stream
    stamps_s: Wave  # on the sender's clock
    offset_s: float  # add it to the stamps to get this computer's clock

    def markers(self) -> list[Marker]:
        return [
            Marker(float(stamp_s + self.offset_s), text)
            for row, stamp_s in zip(self.values, self.stamps_s, strict=True)
            for text in self.inlet.read_marker(row)
        ]


class Inlet:
    """Queues a stream's samples from the moment it is made. Raises pylsl's errors if it cannot."""

    def __init__(self, stream: Stream, is_eeg: bool) -> None:
        self.stream = stream
        self.is_eeg = is_eeg
        self.lost = False
        self.opened_at_s = self._heard_at_s = time.monotonic()
        self._clock = StreamClock(stream.name, same_host=stream.info.hostname() == socket.gethostname())
        # liblsl's own clock sync and dejitter stay off: the first can block, the second hides gaps.
        self._inlet = pylsl.StreamInlet(stream.info, as_numpy=True)
        self._inlet.open_stream(_OPEN_TIMEOUT_S)
        self.xml: str = self._inlet.info(_OPEN_TIMEOUT_S).as_xml()
        self.read_marker = marker_reader(self.xml)
        self._capacity = max(_MARKERS_PER_PULL, round(stream.sample_rate / 2))
        shape = (self._capacity, stream.channel_count)
        self._buffer = None if stream.is_text else np.empty(shape, self._inlet.np_dtype)

    @property
    def silence_s(self) -> float:
        return time.monotonic() - self._heard_at_s

    @property
    def has_clock(self) -> bool:
        return self._clock.correction_s is not None

    def warnings(self) -> list[str]:
        """Doubts about this stream's clock."""
        return self._clock.warnings()

    def update_clock(self) -> None:
        """Take liblsl's latest clock offset, if it has one; never waits."""
        with suppress(LslTimeoutError, LostError):
            self._clock.correct(self._inlet.time_correction(timeout=0.0))

    def pull(self, timeout_s: float) -> Pull | None:
        """Sleep until a sample arrives, `timeout_s` at most, then take what is queued."""
        try:
            values, stamps_s = self._inlet.pull_chunk(
                timeout_s, self._capacity, dest_obj=self._buffer, min_samples=1
            )
        except LostError:
            self.lost = True
            return None
        if not len(stamps_s):
            return None
        self._heard_at_s = time.monotonic()
        return Pull(self, values, stamps_s, self._clock.offset_s(stamps_s, pylsl.local_clock(), time.time()))
