"""One sound's EEG, fit for the averages."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.epochs import Rows


class Epoch(NamedTuple):
    """Referenced and baseline-corrected. The next epoch may overwrite it: to keep it, take a `copy`."""

    channels_uv: Rows  # (n_times, n_channels)
    smooths_uv: Rows  # (n_times, n_streamed_methods), of the analysis channel
    usable: NDArray[np.bool_]  # (n_channels,)

    def copy(self) -> "Epoch":
        return self._replace(channels_uv=self.channels_uv.copy())
