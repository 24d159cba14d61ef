"""One subscription to one stream."""

import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from realtime.intake.markers import marker_reader
from realtime.lsl.buffer import Buffer
from realtime.lsl.clock import StreamClock
from realtime.lsl.discovery import OWN_PREFIX, Stream
from realtime.signals import MOST_MARKERS_PER_S, Marker, Samples, Wave

_OPEN_TIMEOUT_S = 2.0
_LEAST_EEG_CAPACITY = 64
_LOSS_CHECK_S = 0.5  # only a pull shows that a stream is lost
_NOTHING = np.empty((0, 0)), np.empty(0)


class Pull(NamedTuple):
    """What came off an inlet, untouched. The recorder and the engine share its arrays."""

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
        same_host = stream.info.hostname() == socket.gethostname()
        # A replay does not wait out the gaps of its files, which would pass for jumps of its clock.
        is_exact = same_host and stream.source_id.startswith(OWN_PREFIX)
        self._clock = StreamClock(stream.name, same_host, is_exact)
        # liblsl's own clock sync and dejitter stay off: the first can block, the second hides gaps.
        self._inlet = pylsl.StreamInlet(stream.info, as_numpy=True)
        self._inlet.open_stream(_OPEN_TIMEOUT_S)
        self.xml: str = self._inlet.info(_OPEN_TIMEOUT_S).as_xml()
        self.read_marker = marker_reader(self.xml)
        # Markers are taken only between waits for EEG, so one pull must hold all that can gather meanwhile.
        least = _LEAST_EEG_CAPACITY if is_eeg else MOST_MARKERS_PER_S
        self._capacity = max(least, round(stream.sample_rate / 2))
        self._buffer = None if stream.is_text else Buffer(self._inlet, self._capacity)
        self._loss_check_due_s = 0.0

    @property
    def silence_s(self) -> float:
        return time.monotonic() - self._heard_at_s

    @property
    def has_clock(self) -> bool:
        return self._clock.correction_s is not None

    @property
    def needs_arrivals(self) -> bool:
        return self._clock.needs_arrivals

    @property
    def has_queued(self) -> bool:
        return bool(self._inlet.samples_available())

    def warnings(self) -> list[str]:
        """Doubts about this stream's clock."""
        return self._clock.warnings()

    def update_clock(self) -> None:
        """Take liblsl's latest clock offset, if it has one; never waits."""
        with suppress(LslTimeoutError, LostError):
            self._clock.correct(self._inlet.time_correction(timeout=0.0))

    def pull(
        self, timeout_s: float, wanted: int = 1, watched: Sequence["Inlet"] = (), *, is_urgent: bool = False
    ) -> Pull | None:
        """Sleep until `wanted` samples have arrived, `timeout_s` at most, then take what is queued.

        It ends with fewer once one of `watched` has something queued. A text stream is never waited for.
        If it `is_urgent`, samples that come with the last one wanted are left for the next pull.
        """
        start_s = time.monotonic()
        wanted = 1 if self.needs_arrivals else wanted
        if self._buffer:
            self._gather(self._buffer, start_s + timeout_s, wanted, watched, is_urgent)
            values, stamps_s = self._buffer.take()
        else:
            values, stamps_s = self._texts(start_s)
        if not len(stamps_s):
            return None
        self._heard_at_s = time.monotonic()
        if len(stamps_s) < wanted:  # the stream may have stalled early in the wait
            self._heard_at_s = min(self._heard_at_s, start_s + len(stamps_s) / self.stream.sample_rate)
        return Pull(self, values, stamps_s, self._clock.offset_s(stamps_s, pylsl.local_clock(), time.time()))

    def _gather(
        self, buffer: Buffer, end_s: float, wanted: int, watched: Sequence["Inlet"], is_urgent: bool
    ) -> None:
        try:
            if is_urgent:
                buffer.add_queued()
                buffer.wait_for(wanted, end_s - time.monotonic())
                return
            while True:
                buffer.wait_for(buffer.count + 1 if watched else wanted, end_s - time.monotonic())
                buffer.add_queued()
                is_enough = buffer.count >= min(wanted, buffer.capacity) or time.monotonic() >= end_s
                if is_enough or not watched or any(inlet.has_queued for inlet in watched):
                    return
        except LostError:
            self.lost = True

    def _texts(self, now_s: float) -> tuple[Samples, Wave]:
        if self.has_queued or now_s > self._loss_check_due_s:
            self._loss_check_due_s = now_s + _LOSS_CHECK_S
            try:
                values, stamps_s = self._inlet.pull_chunk(0.0, self._capacity)
                return values, stamps_s
            except LostError:
                self.lost = True
        return _NOTHING
