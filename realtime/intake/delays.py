"""The steady delays between a marker and its sound in the EEG: the stream's word, and the user's."""

from collections.abc import Iterator

from mmnbase.problems import RunWarning, Severity
from realtime.settings import LONGEST_DELAY_MS, StreamSettings
from realtime.signals import Layout, Marker

_TIE_SAMPLES = 1e-3  # so that rounding errors do not decide an offset of exactly half a sample


class Delays:
    """A trigger channel is sampled with the EEG and shares its delay, so only the offset applies to it."""

    def __init__(self, layout: Layout, stream: StreamSettings) -> None:
        self._name, self._declared_ms = layout.name, 1000 * layout.declared_delay_s
        self._is_credible = abs(self._declared_ms) <= LONGEST_DELAY_MS
        self._delay_s = layout.declared_delay_s if self._is_credible else 0.0
        offset_ms = stream.marker_offset_ms
        self.offset_samples = offset_ms and offset_ms * layout.sample_rate / 1000 + _TIE_SAMPLES
        self.has_placed_marker = False  # as opposed to a trigger

    @property
    def applied_ms(self) -> float:
        """The declared delay, once it has moved a sound."""
        return round(1000 * self._delay_s, 6) if self.has_placed_marker else 0.0

    def on_eeg_clock(self, marker: Marker) -> Marker:
        """With the stamp that the EEG of its moment has."""
        return Marker(marker.time_s + self._delay_s, marker.text) if self._delay_s else marker

    def warnings(self) -> Iterator[RunWarning]:
        if self.applied_ms:
            yield RunWarning(
                "declared_delay",
                f"{self._name!r} declares a delay of {self.applied_ms:g} ms, which is taken out of the "
                "latencies. Do not count it again in stream.marker_offset_ms.",
                Severity.NOTE,
            )
        elif self.has_placed_marker and not self._is_credible:
            yield RunWarning(
                "declared_delay_ignored",
                f"{self._name!r} declares a delay of {self._declared_ms / 1000:g} s, which is past the limit "
                f"of {LONGEST_DELAY_MS / 1000:g} s and is ignored. Measure the delay with mmnlive timing.",
            )
