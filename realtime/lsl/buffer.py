"""The memory into which liblsl writes a numeric stream's samples."""

import ctypes

import numpy as np
import pylsl
from pylsl.util import handle_error

from realtime.signals import Samples, Wave


class Buffer:
    """Calls liblsl as `pull_chunk` does, which would make new arrays and a new ctypes type for each size,
    and drop what it had gathered when the stream is lost.
    """

    def __init__(self, inlet: pylsl.StreamInlet, capacity: int) -> None:
        self.capacity, self.count = capacity, 0
        self._inlet = inlet
        self._values = np.empty((capacity, inlet.channel_count), inlet.np_dtype)
        self._stamps_s = np.zeros(capacity)  # liblsl delivers no sample that is stamped 0
        self._values_at, self._stamps_at = self._values.ctypes.data, self._stamps_s.ctypes.data
        self._error = ctypes.c_int()

    def wait_for(self, wanted: int, timeout_s: float) -> None:
        """Sleep until it holds `wanted` samples, `timeout_s` at most."""
        if timeout_s > 0:
            self._fill_to(min(wanted, self.capacity), timeout_s)

    def add_queued(self) -> None:
        self._fill_to(self.capacity, 0.0)

    def take(self) -> tuple[Samples, Wave]:
        """Empty it, into new arrays: the values, shape (n_samples, n_channels), and their stamps."""
        count, self.count = self.count, 0
        return self._values[:count].copy(), self._stamps_s[:count].copy()

    def _fill_to(self, stop: int, timeout_s: float) -> None:
        if (room := stop - self.count) <= 0:
            return
        inlet = self._inlet
        self._stamps_s[self.count :] = 0  # to count what came, if the stream is lost meanwhile
        n_values = inlet.do_pull_chunk(
            inlet.obj,
            ctypes.c_void_p(self._values_at + self.count * self._values.strides[0]),
            ctypes.c_void_p(self._stamps_at + self.count * self._stamps_s.itemsize),
            ctypes.c_size_t(room * inlet.channel_count),
            ctypes.c_size_t(room),
            ctypes.c_double(timeout_s),
            ctypes.byref(self._error),
        )
        self.count += n_values // inlet.channel_count
        if self._error.value:
            self.count = int(np.count_nonzero(self._stamps_s))
            handle_error(self._error)
