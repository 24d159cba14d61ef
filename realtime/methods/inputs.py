"""What the methods start from, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from realtime.intake.positions import Position
from realtime.settings import AnalysisSettings
from realtime.signals import Json, Wave

Sweeps = NDArray[np.floating]  # shape (n_trials, n_channels, n_times), in µV
NO_TRIALS = "It needs a deviant and a standard, and one of them has no trial."
NOT_NUMBERS = "It gave values that are not numbers."
NOT_FLAT = (
    "The standard evokes a response here too, and none is subtracted, so this peak is not the MMN alone."
)
FLAT_SHARE = 1 / 3  # of the deviant's largest value in the window


class TemplateShape(Protocol):
    """A `meyer.Template`, or the settings' own."""

    @property
    def times_ms(self) -> tuple[float, ...]: ...

    @property
    def values(self) -> tuple[float, ...]: ...


@dataclass(frozen=True)
class Options:
    """The settings that belong to one filter or another."""

    odf_hz: tuple[float, float] = (2, 8.5)
    meyer_template: TemplateShape | None = None  # None for the default

    @classmethod
    def of(cls, analysis: AnalysisSettings) -> Self:
        return cls(analysis.odf_hz, analysis.meyer_template)


@dataclass(frozen=True)
class Difference:
    """The deviant's average in one channel, less the standard's unless the settings say otherwise."""

    wave_uv: Wave  # (n_times,); the six that are always computed take (n_waves, n_times) too
    smooths_uv: Wave | None  # (..., n_times, n_streamed_methods), from the bank on the analysis channel
    sample_rate: float
    times_ms: Wave
    window: slice  # of times
    sign: int = -1  # of the response
    options: Options = Options()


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
    details: Json = field(default_factory=dict)  # plain values, for the result
    sweeps_uv: Wave | None = None  # (n_trials, n_times), if the wave is their mean


def shared_response_caution(deviant_uv: Wave, standard_uv: Wave, window: slice) -> Json:
    """Details for a method that subtracts no standard, from its wave of each, shape (n_times,)."""
    is_flat = np.abs(standard_uv[window]).max() <= FLAT_SHARE * np.abs(deviant_uv[window]).max()
    return {} if is_flat else {"caution": NOT_FLAT}


def require(trials: Trials, deviants: int, channels: int = 1) -> None:
    """The least data on which a method can work."""
    count, available = trials.deviants_uv.shape[:2]
    if available < channels:
        raise UnfitError(f"It needs at least {channels} usable scalp channels, and has {available}.")
    if count < deviants:
        raise UnfitError(f"It needs at least {deviants} accepted deviants, and has {count}.")
    if not np.ptp(trials.deviants_uv[:, trials.channel], axis=0).any():
        raise UnfitError(f"Every trial is the same at {trials.labels[trials.channel]}, as in a flat channel.")


@dataclass(frozen=True)
class Outcome:
    """A wave, or the reason why there is none. A failure is an outcome too, so that other methods go on."""

    trials: int = 0
    wave: Wave | None = None  # (n_times,)
    reason: str | None = None
    is_in_uv: bool = True
    details: Json = field(default_factory=dict)


def attempt(extract: Callable[[], Extraction], trials: int) -> Outcome:
    try:
        extraction = extract()
        if not np.isfinite(extraction.wave).all():
            raise UnfitError(NOT_NUMBERS)
    except UnfitError as error:
        return Outcome(trials, reason=str(error))
    except Exception as error:
        return Outcome(trials, reason=f"It failed on {type(error).__name__}: {error}")
    return Outcome(trials, extraction.wave, None, extraction.is_in_uv, extraction.details)
