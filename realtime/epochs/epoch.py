"""One sound's EEG, fit for the averages."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.epochs import Rows
from realtime.dsp.split import Split


class Epoch(NamedTuple):
    """Referenced and baseline-corrected."""

    channels_uv: Split  # (n_times, n_channels)
    smooths_uv: Rows  # (n_times, n_streamed_methods), of the analysis channel
    usable: NDArray[np.bool_]  # (n_channels,)
