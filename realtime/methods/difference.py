"""What every filter starts from."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from realtime.settings import AnalysisSettings
from realtime.signals import Wave

if TYPE_CHECKING:
    from realtime.methods.meyer import Template


@dataclass(frozen=True)
class Options:
    """The settings that belong to one filter or another."""

    odf_hz: tuple[float, float] = (2, 8.5)
    meyer_template: "Template | None" = None  # None for the default

    @classmethod
    def of(cls, analysis: AnalysisSettings) -> Self:
        if (wave := analysis.meyer_template) is None:
            return cls(analysis.odf_hz)
        from realtime.methods.meyer import Template

        return cls(analysis.odf_hz, Template(wave.times_ms, wave.values))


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


def plain(difference: Difference) -> Wave:
    return difference.wave_uv
