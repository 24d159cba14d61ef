"""One sound's EEG, fit for the averages."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.epochs import Rows
from realtime.dsp.split import Split


@dataclass(frozen=True)
class Epoch:
    """Referenced and baseline-corrected."""

    channels_uv: Split  # (n_times, n_channels)
    cut_smooths: Callable[[], Rows]
    usable: NDArray[np.bool_]  # (n_channels,)

    @cached_property
    def smooths_uv(self) -> Rows:
        """Shape (n_times, n_streamed_methods), of the analysis channel. Ask before more samples come."""
        return self.cut_smooths()
