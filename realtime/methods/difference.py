"""What every method starts from."""

from dataclasses import dataclass

from realtime.signals import Wave


@dataclass(frozen=True)
class Difference:
    """The deviant's average less the standard's, in one channel."""

    wave_uv: Wave  # (n_times,)
    smooths_uv: Wave | None  # (n_times, n_streamed_methods); the bank runs on the analysis channel only
    sample_rate: float


def plain(difference: Difference) -> Wave:
    return difference.wave_uv
