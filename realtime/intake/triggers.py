"""Turns a trigger channel into the onsets of codes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

CODE_BITS = 0xFFFF


class TriggerDecoder:
    """A code starts where the channel changes to it, be it a pulse or a held level.

    Zero and −1 are idle, and bits above the lowest 16 are the amplifier's status.
    """

    def __init__(self) -> None:
        self._last_value = 0.0
        self._last_code = 0

    def onsets(self, values: NDArray[Any]) -> list[tuple[int, int]]:
        """(index, code) of each onset in the channel's next `values`, shape (n_samples,)."""
        if (values == self._last_value).all():
            return []
        whole = np.rint(np.where(np.isfinite(values), values, 0)).clip(-(2**53), 2**53).astype(np.int64)
        codes = np.where(whole == -1, 0, whole & CODE_BITS)
        changes = np.flatnonzero(np.diff(codes, prepend=self._last_code))
        self._last_value, self._last_code = values[-1], codes[-1]
        return [(int(index), int(codes[index])) for index in changes if codes[index]]
