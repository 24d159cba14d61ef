"""The scrolling EEG: a few channels, thinned, with the sounds' markers."""

from collections import deque

import numpy as np

from realtime.dsp.epochs import Indices, Rows
from realtime.dsp.ring import Ring
from realtime.intake.layout.montage import Montage
from realtime.signals import Json, Kind, Marker, Wave

SHOWN_S = 10
LEAST_RATE_HZ = 128
MOST_CHANNELS = 8


class Trace:
    def __init__(self, filtered: Ring, montage: Montage, sample_rate: float) -> None:
        self._filtered, self._montage = filtered, montage
        self._step = max(1, int(sample_rate // LEAST_RATE_HZ))
        self._rate_hz = sample_rate / self._step
        self._channels = _spread_of_channels(montage)
        self._labels = [montage.channels[channel].label for channel in self._channels]
        self._markers: deque[tuple[float, str, str | None]] = deque(maxlen=40 * SHOWN_S)

    def mark(self, marker: Marker, condition: str | None) -> None:
        self._markers.append((marker.time_s, marker.text, condition))

    def since(self, index: int | None, latest_s: float, reference: Indices) -> Json:
        """Trace samples from `index` on, but no more than the page shows. The last was at `latest_s`."""
        ring, step = self._filtered, self._step
        stop = ring.stop // step
        oldest = min(stop, max(-(-ring.start // step), stop - round(SHOWN_S * self._rate_hz)))
        start = min(stop, max(oldest, index or 0))
        while self._markers and self._markers[0][0] < latest_s - SHOWN_S:
            self._markers.popleft()
        samples_uv = self._referenced(ring.read(start * step, stop * step, step), reference).T
        return {
            "start": start,
            "next": stop,
            "rate_hz": self._rate_hz,
            "labels": self._labels,
            "samples_uv": np.where(np.isfinite(samples_uv), samples_uv.round(1), np.array(None)).tolist(),
            "markers": [
                {"index": stop - round(age_s * self._rate_hz), "text": text, "condition": condition}
                for time_s, text, condition in self._markers
                if 0 <= (age_s := latest_s - time_s) <= SHOWN_S
            ],
        }

    def _referenced(self, samples_uv: Rows, reference: Indices) -> Wave:
        """The channels shown. An average does not wait for a missing electrode to be set aside."""
        shown_uv = samples_uv[:, self._channels].astype(float)
        if len(reference):
            reference_uv = samples_uv[:, reference]
            counted = np.isfinite(reference_uv) | (not self._montage.reference_can_shrink)
            total_uv = reference_uv.sum(axis=1, where=counted)
            shown_uv -= (total_uv / np.maximum(1, counted.sum(axis=1)))[:, None]
        return shown_uv


def _spread_of_channels(montage: Montage) -> list[int]:
    """The analysis channel, others from all over the cap, and an eye channel last."""
    others = [index for index in range(len(montage.channels)) if index != montage.analysis]
    eye = [index for index in others if montage.channels[index].kind is Kind.EOG][:1]
    scalp = [index for index in others if montage.channels[index].kind is not Kind.EOG]
    picks = np.linspace(0, len(scalp) - 1, min(len(scalp), MOST_CHANNELS - 1 - len(eye)))
    return [montage.analysis, *(scalp[round(pick)] for pick in picks), *eye]
