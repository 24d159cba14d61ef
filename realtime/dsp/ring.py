"""A fixed-size memory of the latest samples."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Ring:
    """The last `capacity` rows written, addressed by their index since the first write."""

    def __init__(self, capacity: int, n_columns: int, dtype: DTypeLike = np.float32) -> None:
        self.rows = np.zeros((capacity, n_columns), dtype)
        self.stop = 0

    @property
    def start(self) -> int:
        return max(0, self.stop - len(self.rows))

    def write(self, block: NDArray[Any]) -> None:
        """Append `block`, shape (n_rows, n_columns)."""
        at = self.stop % len(self.rows)
        while len(block) > (room := len(self.rows) - at):
            self.rows[at:], block = block[:room], block[room:]
            self.stop, at = self.stop + room, 0
        self.rows[at : at + len(block)] = block
        self.stop += len(block)

    def read(self, start: int, stop: int, step: int = 1) -> NDArray[Any]:
        """A copy of the rows `range(start, stop, step)`."""
        if not self.start <= start <= stop <= self.stop:
            raise IndexError(
                f"Rows {start} to {stop} are not in the ring, which has {self.start} to {self.stop}."
            )
        first = start % len(self.rows)
        if first + stop - start <= len(self.rows):
            return self.rows[first : first + stop - start : step].copy()
        wrapped = slice((first - len(self.rows)) % step, first + stop - start - len(self.rows), step)
        return np.concatenate((self.rows[first::step], self.rows[wrapped]))
