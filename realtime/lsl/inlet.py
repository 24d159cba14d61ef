"""One subscription to one stream."""

import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from mmnbase.problems import RunWarning, Severity
from realtime.intake.markers import marker_reader
from realtime.lsl.clock import StreamClock
from realtime.lsl.discovery import OWN_PREFIX, Stream
from realtime.signals import MOST_MARKERS_PER_S, Marker, Samples, Wave

_OPEN_TIMEOUT_S = 2.0
_LEAST_EEG_CAPACITY = 64
_LOSS_CHECK_S = 0.5  # only a pull shows that a stream is lost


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
            for text in self.inlet.read_marker(row, float(stamp_s + self.offset_s))
        ]


def unreadable(name: str, error: Exception) -> RunWarning:
    """pylsl has no int64 on Windows or on 32-bit systems, and takes every description for UTF-8."""
    if isinstance(error, NotImplementedError):
        fix = "Have its program send int32, double64 or string."
    else:
        fix = "Check its format, keep its name and description to plain letters, and restart its program."
    text = f"Stream {name!r} cannot be read on this computer ({error}), so it is not recorded. {fix}"
    return RunWarning("stream_unreadable", text, Severity.ALARM, name)


class Inlet:
    """Queues a stream's samples from the moment it is made. Raises pylsl's errors if it cannot."""

    def __init__(self, stream: Stream, is_eeg: bool) -> None:
        self.stream = stream
        self.is_eeg = is_eeg
        self.lost = False
        self.fault: RunWarning | None = None  # why it is lost, if it cannot be read
        self.origin = stream.origin  # which stays when liblsl follows a restart
        self.opened_at_s = self._heard_at_s = time.monotonic()
        same_host = stream.info.hostname() == socket.gethostname()
        # A replay does not wait out the gaps of its files, which would pass for jumps of its clock.
        is_exact = same_host and stream.source_id.startswith(OWN_PREFIX)
        self._clock = StreamClock(stream.name, same_host, is_exact)
        # liblsl's own clock sync and dejitter stay off: the first can block, the second hides gaps.
        self._inlet = pylsl.StreamInlet(stream.info, as_numpy=True)
        self._inlet.open_stream(_OPEN_TIMEOUT_S)
        self.xml: str = self._inlet.info(_OPEN_TIMEOUT_S).as_xml()
        self.read_marker = marker_reader(self.xml, self.origin)
        # Markers are taken only between waits for EEG, so one pull must hold all that can gather meanwhile.
        least = _LEAST_EEG_CAPACITY if is_eeg else MOST_MARKERS_PER_S
        self._capacity = max(least, round(stream.sample_rate / 2))
        self._can_be_lost = not stream.info.source_id()  # with one, liblsl waits for its return instead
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

    def warnings(self) -> list[RunWarning]:
        """About this stream's clock."""
        return self._clock.warnings()

    def update_clock(self) -> None:
        """Take liblsl's latest clock offset, if it has one; never waits."""
        with suppress(LslTimeoutError, LostError):
            self._clock.correct(self._inlet.time_correction(timeout=0.0))

    def pull(self, timeout_s: float, wanted: int = 1, watched: Sequence["Inlet"] = ()) -> Pull | None:
        """Sleep until `wanted` samples have arrived, `timeout_s` at most, then take what is queued.

        It ends with fewer once one of `watched` has something queued. A text stream is never waited for.
        """
        start_s = time.monotonic()
        wanted = 1 if self.needs_arrivals else wanted
        pieces: list[tuple[Samples, Wave]] = []
        try:
            coming = (
                self._texts(start_s) if self.stream.is_text else self._numbers(timeout_s, wanted, watched)
            )
            for piece in coming:
                if len(piece[1]):
                    pieces.append(piece)
        except LostError:
            self.lost = True
        except Exception as error:  # one stream must never end the run
            self.fault, self.lost = unreadable(self.stream.name, error), True
        if not pieces:
            return None
        # A copy even of one piece, which is a view of a larger array that a backlog would keep alive.
        values, stamps_s = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
        self._heard_at_s = time.monotonic()
        if len(stamps_s) < wanted:  # the stream may have stalled early in the wait
            self._heard_at_s = min(self._heard_at_s, start_s + len(stamps_s) / self.stream.sample_rate)
        return Pull(self, values, stamps_s, self._clock.offset_s(stamps_s, pylsl.local_clock(), time.time()))

    def _numbers(
        self, timeout_s: float, wanted: int, watched: Sequence["Inlet"]
    ) -> Iterator[tuple[Samples, Wave]]:
        """A stream that can be lost is taken as it comes, since pylsl then drops what a pull has gathered."""
        end_s, count, wanted = time.monotonic() + timeout_s, 0, min(wanted, self._capacity)
        is_stepwise = bool(watched) or self._can_be_lost
        while True:
            if (left_s := end_s - time.monotonic()) > 0:
                yield (awaited := self._inlet.pull_chunk(left_s, 1 if is_stepwise else wanted - count))
                count += len(awaited[1])
            if count < self._capacity:
                yield (queued := self._inlet.pull_chunk(0.0, self._capacity - count))
                count += len(queued[1])
            if count >= wanted or time.monotonic() >= end_s or any(inlet.has_queued for inlet in watched):
                return

    def _texts(self, now_s: float) -> Iterator[tuple[Samples, Wave]]:
        if self.has_queued or now_s > self._loss_check_due_s:
            self._loss_check_due_s = now_s + _LOSS_CHECK_S
            yield self._inlet.pull_chunk(0.0, self._capacity)
