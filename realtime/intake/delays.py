"""The steady delays between a marker and its sound in the EEG: the stream's word, and the user's."""

from collections.abc import Iterator

from mmnbase.problems import RunWarning, Severity
from realtime.intake.origins import StreamText
from realtime.settings import LONGEST_DELAY_MS, StreamSettings
from realtime.signals import Layout, Marker

_TIE_SAMPLES = 1e-3  # so that rounding errors do not decide an offset of exactly half a sample


def marker_delay_s(marker: Marker, layout: Layout) -> float:
    """What the marker's own stream declares, if that applies."""
    if isinstance(marker.text, StreamText) and not layout.ignores_declared_delays:
        return marker.text.declared_delay_s
    return 0.0


def credible(delay_s: float) -> float:
    """0 for a delay that is surely in another unit."""
    return delay_s if abs(delay_s) <= LONGEST_DELAY_MS / 1000 else 0.0


class Delays:
    """A trigger channel is sampled with the EEG and shares its delay, so only the offset applies to it."""

    def __init__(self, layout: Layout, stream: StreamSettings) -> None:
        self._layout = layout
        self._ignored_s = 0.0
        offset_ms = stream.marker_offset_ms
        self.offset_samples = offset_ms and offset_ms * layout.sample_rate / 1000 + _TIE_SAMPLES
        self.applied_ms = 0.0  # to the latest sound that came from a marker

    def on_eeg_clock(self, marker: Marker) -> Marker:
        """With the stamp that the EEG of its moment has."""
        eeg_s, own_s = self._declared_s(marker)
        return Marker(marker.time_s + credible(eeg_s) - credible(own_s), marker.text)

    def note_use(self, marker: Marker) -> None:
        """This marker, and no trigger, has placed a sound."""
        eeg_s, own_s = self._declared_s(marker)
        self.applied_ms = round(1000 * (credible(eeg_s) - credible(own_s)), 6)
        self._ignored_s = eeg_s - credible(eeg_s) or own_s - credible(own_s) or self._ignored_s

    def warnings(self) -> Iterator[RunWarning]:
        if self.applied_ms:
            yield RunWarning(
                "declared_delay",
                f"The streams declare that the EEG lags the markers by {self.applied_ms:g} ms, which is "
                "taken out of the latencies. Do not count it again in stream.marker_offset_ms.",
                Severity.NOTE,
            )
        if self._ignored_s:
            yield RunWarning(
                "declared_delay_ignored",
                f"A stream declares a delay of {self._ignored_s:g} s, which is past the limit of "
                f"{LONGEST_DELAY_MS / 1000:g} s and is ignored. Measure the delay with mmnlive timing.",
            )

    def _declared_s(self, marker: Marker) -> tuple[float, float]:
        return self._layout.declared_delay_s, marker_delay_s(marker, self._layout)
