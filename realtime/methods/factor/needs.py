"""The least data on which a method can work."""

import numpy as np

from realtime.methods.trials import Trials, UnfitError


def require(trials: Trials, deviants: int, channels: int = 1) -> None:
    count, available = trials.deviants_uv.shape[:2]
    if available < channels:
        raise UnfitError(f"It needs at least {channels} usable scalp channels, and has {available}.")
    if count < deviants:
        raise UnfitError(f"It needs at least {deviants} accepted deviants, and has {count}.")
    if not np.ptp(trials.deviants_uv[:, trials.channel], axis=0).any():
        raise UnfitError(f"Every trial is the same at {trials.labels[trials.channel]}, as in a flat channel.")
