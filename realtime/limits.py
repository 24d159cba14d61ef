"""How much mmnlive takes: well above real use, and refused at once beyond that."""

import math
from collections.abc import Iterator

from realtime.signals import Marker
from stimulus.errors import InputError

MOST_CHANNELS = 1024
MOST_RATE_HZ = 100_000
MOST_VALUES_PER_S = 5_000_000  # channels times rate, which sets the memory needed
MOST_DESCRIPTION_CHARACTERS = 4_000_000
MOST_MARKERS_PER_S = 1000
MOST_MARKER_CHARACTERS = 4096
MOST_CONDITIONS = 64
MOST_CODES = 10_000
MOST_EPOCH_MS = 10_000
FAR_S = 120.0  # no stamp on the right clock starts out further from where it belongs
WILD_S = 86_400.0  # nor does any later one stray further, even in a fast replay
_SECONDS_REMEMBERED = 600


def check_stream(name: str, channel_count: int, sample_rate: float) -> None:
    """Refuse an EEG stream of this size before any memory is taken for it."""
    if not 1 <= channel_count <= MOST_CHANNELS:
        raise InputError(
            f"{name!r} has {channel_count} channels, and the limit is 1 to {MOST_CHANNELS}. "
            "Send only the channels that you need."
        )
    if not 0 < sample_rate <= MOST_RATE_HZ:
        raise InputError(
            f"{name!r} has a sample rate of {sample_rate:g} Hz. EEG needs a regular rate, and the limit is "
            f"{MOST_RATE_HZ} Hz. Set it in the amplifier's software."
        )
    if channel_count * sample_rate > MOST_VALUES_PER_S:
        raise InputError(
            f"{name!r} has {channel_count} channels at {sample_rate:g} Hz, and the limit is "
            f"{MOST_VALUES_PER_S:,} values a second. Lower the rate, or send fewer channels."
        )


class MarkerGate:
    """Turns away markers past the limits. A run goes on without them, as it may not be repeatable."""

    def __init__(self) -> None:
        self._counts: dict[int, int] = {}  # by the second of their stamp
        self._too_long = self._too_many = 0

    def admits(self, marker: Marker) -> bool:
        if len(marker.text) > MOST_MARKER_CHARACTERS:
            self._too_long += 1
            return False
        second = math.floor(marker.time_s) if math.isfinite(marker.time_s) else 0
        count = self._counts[second] = self._counts.get(second, 0) + 1
        if len(self._counts) > _SECONDS_REMEMBERED:
            del self._counts[next(iter(self._counts))]
        self._too_many += count > MOST_MARKERS_PER_S
        return count <= MOST_MARKERS_PER_S

    def warnings(self) -> Iterator[str]:
        if self._too_long:
            yield (
                f"Markers longer than the limit of {MOST_MARKER_CHARACTERS} characters are ignored. "
                "Send a short code for each sound."
            )
        if self._too_many:
            yield (
                f"Markers past the limit of {MOST_MARKERS_PER_S} a second are ignored, so sounds may be "
                "missed. Name the right source in stream.markers or stream.trigger_channel."
            )
