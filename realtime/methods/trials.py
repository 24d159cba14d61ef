"""What the methods that need single trials or several channels start from, and what they give back."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from realtime.intake.positions import Position
from realtime.signals import Json, Wave

Sweeps = NDArray[np.floating]  # shape (n_trials, n_channels, n_times), in µV


class UnfitError(Exception):
    """A method cannot work on these data. The message says why, and is shown to the user."""


@dataclass(frozen=True)
class Trials:
    """One deviant's accepted epochs and the standard's: referenced, filtered and less their baseline."""

    deviants_uv: Sweeps  # in the order heard
    preceding_uv: Sweeps  # the last standard accepted before each of those
    standards_uv: Sweeps  # an even sample of all the standards
    standard_uv: Wave  # their overall average, shape (n_channels, n_times)
    times_ms: Wave
    sample_rate: float
    labels: tuple[str, ...]  # of scalp channels that were usable throughout
    positions: tuple[Position | None, ...]  # of those
    channel: int  # the analysis channel among them
    window: slice  # of times
    sign: int = -1  # of the response
    against: Literal["average", "preceding"] = "average"

    @property
    def differences_uv(self) -> Sweeps:
        """Each deviant less the standard that the settings ask for."""
        return self.deviants_uv - (self.preceding_uv if self.against == "preceding" else self.standard_uv)

    @property
    def channel_differences_uv(self) -> Wave:
        """Those at the analysis channel, shape (n_trials, n_times)."""
        return self.differences_uv[:, self.channel].astype(float)


@dataclass(frozen=True)
class Extraction:
    wave: Wave  # shape (n_times,), at the analysis channel
    is_in_uv: bool = True  # if not, its peak has a latency and no amplitude
    details: Json = field(default_factory=dict)  # a few plain values, for the result
