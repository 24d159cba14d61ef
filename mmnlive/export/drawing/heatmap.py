"""A table of values as a picture, for a Plot to stretch over its frame."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageColor

SIGNED = ("#0072b2", "#f7f7f7", "#d55e00")
RISING = ("#00204c", "#414d6b", "#7c7b78", "#bcaf6f", "#ffe945")  # blue to yellow, ever lighter
MOST_TICKS = 6


@dataclass(frozen=True)
class Heatmap:
    """`rows` run from the bottom up. `colours` are spread evenly from `low` to `high`."""

    rows: Sequence[Sequence[float]]
    low: float
    high: float
    unit: str
    colours: Sequence[str]

    def uri(self) -> str:
        """A PNG with a pixel for each value, since a shape for each would make a report of megabytes."""
        shares = (np.array(self.rows[::-1], dtype=float) - self.low) / (self.high - self.low or 1)
        stops = np.linspace(0, 1, len(self.colours))
        channels = np.array([ImageColor.getrgb(colour) for colour in self.colours]).T
        pixels = np.stack([np.interp(shares, stops, channel) for channel in channels], axis=-1)
        file = io.BytesIO()
        Image.fromarray(pixels.round().astype(np.uint8)).save(file, "png")
        return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def row_ticks(values: Sequence[float]) -> list[tuple[float, str]]:
    """Some of the rows, each named by its value."""
    rows = range(0, len(values), math.ceil(len(values) / MOST_TICKS))
    return [(row, f"{round(values[row], 1 if values[row] < 10 else 0):g}") for row in rows]
