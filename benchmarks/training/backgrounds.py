"""Real resting EEG as the body of a simulated listener."""

import numpy as np

from benchmarks.eeg import Background
from realtime.signals import Channel, Chunk, Layout, Marker
from stimulus.sequence import Event

RATE_HZ = 125


class RealBody:
    """A recording from a random start, played forward and backward for as long as is needed."""

    def __init__(self, background: Background, seed: int) -> None:
        from scipy.signal import resample_poly

        self.layout = Layout(background.name, RATE_HZ, tuple(map(Channel, background.labels)), simulated=True)
        forward_uv = resample_poly(background.samples_uv, RATE_HZ, round(background.sample_rate))

        self._lap_uv = np.vstack([forward_uv, forward_uv[-2:0:-1]])
        self._start = int(np.random.default_rng(seed).integers(len(self._lap_uv)))
        self._position = 0
        self._markers: list[Marker] = []

    @property
    def time_s(self) -> float:
        return self._position / RATE_HZ

    def hear(self, event: Event) -> None:
        self._markers.append(Marker(event.onset_s, event.marker))

    def advance(self, count: int) -> Chunk:
        rows = self._position + np.arange(count)
        self._position += count
        markers = tuple(marker for marker in self._markers if marker.time_s < self.time_s)
        del self._markers[: len(markers)]
        return Chunk(self._lap_uv.take(self._start + rows, axis=0, mode="wrap"), rows / RATE_HZ, markers)
