"""A fixed-size memory of the latest samples."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from realtime.dsp.kernel import kernel

Words = NDArray[np.uint32]  # any type of sample is moved as these, so that one kernel serves all


class Ring:
    """The last `capacity` rows written, addressed by their index since the first write."""

    def __init__(self, capacity: int, n_columns: int, dtype: DTypeLike = np.float32) -> None:
        self._rows = np.zeros((capacity, n_columns), dtype)
        self._words = self._rows.view(np.uint32).ravel()
        self._width = len(self._words) // capacity
        self.capacity = capacity
        self.start = self.stop = 0

    def write(self, block: NDArray[Any]) -> None:
        """Append `block`, shape (n_rows, n_columns)."""
        rows = block.astype(self._rows.dtype, order="C")
        _copy_rows(rows.view(np.uint32).ravel(), 0, 1, self._words, self.stop, len(rows), self._width)
        self.stop += len(rows)
        self.start = max(0, self.stop - self.capacity)

    def read(self, start: int, stop: int, step: int = 1) -> NDArray[Any]:
        """A copy of the rows `range(start, stop, step)`."""
        if not self.start <= start <= stop <= self.stop:
            raise IndexError(
                f"Rows {start} to {stop} are not in the ring, which has {self.start} to {self.stop}."
            )
        rows = np.empty((len(range(start, stop, step)), self._rows.shape[1]), self._rows.dtype)
        _copy_rows(self._words, start, step, rows.view(np.uint32).ravel(), 0, len(rows), self._width)
        return rows

    def value_at(self, index: int) -> float:
        """The first column of a row that it holds."""
        return float(self._rows.item(index % self.capacity, 0))

    def rescale(self, factor: float) -> None:
        self._rows *= factor


@kernel()
def _copy_rows(source: Words, first: int, step: int, target: Words, at: int, count: int, width: int) -> None:
    """Copy `count` rows of `width` words, `step` apart from `first` on, to those from `at` on. Both wrap."""
    while count:
        taken, put = source[first * width % len(source) :], target[at * width % len(target) :]
        run = min(count * width, min(len(taken), len(put))) if step == 1 else width
        for word in range(run):
            put[word] = taken[word]
        first, at, count = first + run // width * step, at + run // width, count - run // width
