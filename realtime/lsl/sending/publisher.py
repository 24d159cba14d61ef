"""A child process that publishes a recording for one monitor, and loses none of it at any speed."""

import ctypes
import multiprocessing
import time
import uuid
from collections.abc import Callable

from mmnbase.child import follow_parent, interrupts_held
from mmnbase.problems import InputError
from realtime.lsl.discovery import PRIVATE_PREFIX
from realtime.lsl.scope import set_scope
from realtime.lsl.sending.outlets import Outlets, paced
from realtime.signals import Recording


class _Ledger(ctypes.Structure):
    """Memory that both processes share. Each field has one writer."""

    _fields_ = (
        ("connected", ctypes.c_bool),
        ("cut_short", ctypes.c_bool),
        ("samples_read", ctypes.c_int64),
        ("markers_read", ctypes.c_int64),
        ("duration_s", ctypes.c_double),
        ("mistake", ctypes.c_char * 4096),
    )


class Publisher:
    """Starts the child, which calls `load` (so that must pickle) and waits to be acknowledged.

    LSL drops what a slow reader leaves queued, so the child stays within `lead_s` of signal of the reader.
    A `speed` of None is for live EEG, which keeps its own pace and stamps, and has no marker stream.
    """

    def __init__(self, load: Callable[[], Recording], speed: float | None, lead_s: float) -> None:
        self.source_id = PRIVATE_PREFIX + uuid.uuid4().hex
        context = multiprocessing.get_context("spawn")
        self._ledger = context.RawValue(_Ledger)
        self._process = context.Process(
            target=_child, args=(load, self.source_id, speed, lead_s, self._ledger), daemon=True
        )
        with interrupts_held():
            self._process.start()

    @property
    def duration_s(self) -> float | None:
        return self._ledger.duration_s or None

    def cut_short(self) -> None:
        """Send no more. What is on its way is still read, so that no marker is left without its EEG."""
        self._ledger.cut_short = True

    def acknowledge(self, samples: int, markers: int) -> None:
        """Say that both streams are open, and how much of each has been processed in all."""
        self._ledger.samples_read, self._ledger.markers_read = samples, markers
        self._ledger.connected = True

    def is_done(self) -> bool:
        """Whether all was sent and acknowledged. Raises if the child failed."""
        code = self._process.exitcode
        if code is not None and self._ledger.mistake:
            raise InputError(self._ledger.mistake.decode(errors="replace"))
        if code:
            raise RuntimeError(f"The process that sends the EEG ended early, with exit code {code}.")
        return code == 0

    def close(self) -> None:
        self._process.kill()
        self._process.join()


def _child(
    load: Callable[[], Recording], source_id: str, speed: float | None, lead_s: float, ledger: _Ledger
) -> None:
    follow_parent()
    set_scope(network=False)
    try:
        _publish(load(), source_id, speed, lead_s, ledger)
    except InputError as error:
        ledger.mistake = str(error).encode(errors="replace")[: _Ledger.mistake.size]


def _publish(
    recording: Recording, source_id: str, speed: float | None, lead_s: float, ledger: _Ledger
) -> None:
    def wait_until_read(samples: int, markers: int) -> None:
        while ledger.samples_read < samples or ledger.markers_read < markers:
            time.sleep(0.002)

    ledger.duration_s = recording.duration_s
    outlets = Outlets(recording.layout, source_id, with_markers=speed is not None)
    while not (ledger.connected and outlets.have_readers()):
        time.sleep(0.02)
    stride = recording.layout.sample_rate * lead_s / 2
    samples = markers = 0
    checkpoint = (0, 0)
    for chunk in recording.chunks() if speed is None else paced(recording, speed):
        if ledger.cut_short:
            break
        outlets.push(chunk)
        samples += len(chunk.stamps_s)
        markers += len(chunk.markers)
        if samples - checkpoint[0] >= stride:
            wait_until_read(*checkpoint)
            checkpoint = (samples, markers)
    wait_until_read(samples, markers)
