"""A file that is appended to without waiting for the disk."""

import os
import threading
import time
from collections import deque
from collections.abc import Hashable, Mapping
from contextlib import suppress
from pathlib import Path

_WRITE_INTERVAL_S = 0.25
_SYNC_INTERVAL_S = 1.0
_SLOW_S = 2.0
_CLOSE_PATIENCE_S = 10.0  # without any progress

Context = Mapping[Hashable, bytes]


class Writer:
    """Appends to a file from a thread of its own, so that no disk can hold up the caller.

    Each piece reaches the file whole or not at all, and in order. One that fails is tried again.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.written_bytes = 0
        self._given_bytes = 0
        self._file = path.open("xb", buffering=0)
        self._pieces: deque[tuple[float, bytes, Context]] = deque()
        self._context: dict[Hashable, bytes] = {}  # as of the last piece written
        self._is_given_up = False
        self._asked_at_s = self._awake_since_s = time.monotonic()
        self._write_error = self._sync_error = ""
        self._closing = threading.Event()
        # Syncing has its own thread: it can take seconds, and what waits in memory dies with the process.
        self._threads = [threading.Thread(target=job, daemon=True) for job in (self._write, self._sync)]
        for thread in self._threads:
            thread.start()

    @property
    def waiting_bytes(self) -> int:
        return self._given_bytes - self.written_bytes

    @property
    def trouble(self) -> str:
        """Why the file is not keeping up, or nothing. Ask a few times a second."""
        if error := self._write_error or self._sync_error:
            return error
        now_s = time.monotonic()
        if now_s - self._asked_at_s > _SLOW_S / 2 and not self._closing.is_set():
            self._awake_since_s = now_s  # this process was held up, which is not the disk's fault
        self._asked_at_s = now_s
        with suppress(IndexError):
            if now_s - max(self._pieces[0][0], self._awake_since_s) > _SLOW_S:
                return "the disk is too slow"
        return ""

    def put(self, piece: bytes, context: Context | None = None) -> None:
        """Call it from one thread at a time. `context` is what later pieces need of it to be read."""
        self._given_bytes += len(piece)
        self._pieces.append((time.monotonic(), piece, context or {}))

    def close(self) -> None:
        """Write what the disk will take. Gives up on one that has stopped answering."""
        self._closing.set()
        writing, before = self._threads[0], -1
        while writing.is_alive() and before < self.written_bytes:
            before = self.written_bytes
            writing.join(_CLOSE_PATIENCE_S)

    @property
    def is_hung(self) -> bool:
        """After `close`: whether the disk has still not answered."""
        return self._threads[0].is_alive()

    def unwritten(self) -> list[bytes]:
        """After `close`: what the file lacks, behind the context that makes it a file of its own."""
        self._is_given_up = True  # or a disk that wakes would have it twice
        return [*self._context.values(), *(piece for _, piece, _ in self._pieces.copy())]

    def _write(self) -> None:
        with self._file:
            while not self._closing.wait(_WRITE_INTERVAL_S):
                self._drain()
            self._drain()
            self._threads[1].join()
            self._flush_to_disk()

    def _drain(self) -> None:
        try:
            while self._pieces and not self._is_given_up:
                _, piece, context = self._pieces[0]
                self._file.seek(self.written_bytes)
                rest = memoryview(piece)
                while rest:
                    rest = rest[self._file.write(rest) :]
                self.written_bytes += len(piece)
                self._context.update(context)
                self._pieces.popleft()
            self._write_error = ""
        except OSError as error:
            self._write_error = error.strerror or str(error)
            with suppress(OSError):
                self._file.truncate(self.written_bytes)

    def _sync(self) -> None:
        while not self._closing.wait(_SYNC_INTERVAL_S):
            self._flush_to_disk()

    def _flush_to_disk(self) -> None:
        try:
            os.fsync(self._file.fileno())
            is_there = os.fstat(self._file.fileno()).st_nlink or self.path.exists()  # some drives count none
            self._sync_error = "" if is_there else "the file has been deleted"
        except OSError as error:
            self._sync_error = error.strerror or str(error)
