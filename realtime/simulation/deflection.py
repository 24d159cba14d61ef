"""One wave of an evoked response, or one blink."""

from dataclasses import dataclass

import numpy as np

from realtime.signals import Wave


@dataclass(frozen=True)
class Deflection:
    """A gamma-shaped wave, which rises faster than it falls. A higher `order` makes it narrower."""

    start_s: float
    rise_s: float
    order: float
    peak_uv: Wave  # shape (n_channels,)

    @property
    def end_s(self) -> float:
        """By now less than a thousandth of the peak is left."""
        return float(self.start_s + self.rise_s * (1 + 4 / self.order**0.5 + 5 / self.order))

    def at(self, times_s: Wave) -> Wave:
        """Its samples in µV, shape (n_times, n_channels)."""
        age = np.where(times_s < self.end_s, (times_s - self.start_s) / self.rise_s, 0).clip(0)
        return np.outer((age * np.exp(1 - age)) ** self.order, self.peak_uv)
