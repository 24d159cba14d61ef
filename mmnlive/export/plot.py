"""Line plots and heat maps, laid out here and drawn as SVG by templates/plot.html."""

import base64
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor

from dashboard.learning.chart import round_values

SIGNED = ("#0072b2", "#f7f7f7", "#d55e00")
RISING = ("#00204c", "#414d6b", "#7c7b78", "#bcaf6f", "#ffe945")  # blue to yellow, ever lighter
MOST_ROW_TICKS = 6


@dataclass(frozen=True)
class Heatmap:
    """`rows` run from the bottom up. `colours` are spread evenly from `low` to `high`."""

    rows: Sequence[Sequence[float]]
    low: float
    high: float
    unit: str
    colours: Sequence[str]

    def pixels(self) -> NDArray[np.uint8]:
        """Shape (n_rows, n_columns, 3), from the top down."""
        shares = (np.array(self.rows[::-1], dtype=float) - self.low) / (self.high - self.low or 1)
        stops = np.linspace(0, 1, len(self.colours))
        channels = np.array([ImageColor.getrgb(colour) for colour in self.colours]).T
        pixels = np.stack([np.interp(shares, stops, channel) for channel in channels], axis=-1)
        return np.asarray(pixels.round(), np.uint8)

    def uri(self) -> str:
        """A PNG with a pixel for each value, since a shape for each would make a report of megabytes."""
        file = io.BytesIO()
        Image.fromarray(self.pixels()).save(file, "png")
        return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def row_ticks(values: Sequence[float]) -> list[tuple[float, str]]:
    """Some of the rows, each named by its value."""
    rows = range(0, len(values), math.ceil(len(values) / MOST_ROW_TICKS))
    return [(row, f"{round(values[row], 1 if values[row] < 10 else 0):g}") for row in rows]


WIDTH, HEIGHT = 440, 250
LEFT, RIGHT, TOP, BOTTOM = 52, 428, 10, 208
MOST_TICKS = 7


@dataclass(frozen=True)
class Line:
    """`band` is the half-width of a shaded region around each of `y`."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    colour: str = "#1b2430"
    width: float = 1.5
    dashes: str = ""  # an SVG dash pattern
    band: Sequence[float] | None = None
    joined: bool = True
    mark: str = ""  # an SVG path drawn around each point
    bars: Sequence[tuple[float, float, float]] = ()  # x, and the two ends in y

    def outline(self) -> list[tuple[float, float]]:
        """Around the band, or along the line and back if there is none."""
        points = list(zip(self.x, self.y, self.band or [0.0] * len(self.x), strict=True))
        return [(x, y + half) for x, y, half in points] + [(x, y - half) for x, y, half in reversed(points)]


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    named_ticks: Sequence[tuple[float, str]] = ()

    @classmethod
    def spanning(cls, label: str, values: Iterable[float], margin: float = 0.0) -> "Axis":
        each = list(values) or [0.0]
        low, high = min(each), max(each)
        room = margin * (high - low) if high - low > 1e-9 else 1.0
        return cls(label, low - room, high + room)

    @classmethod
    def upright(cls, label: str, lines: Iterable[Line]) -> "Axis":
        """A vertical axis that holds all of `lines`. Plots that share it can be compared by eye."""
        return cls.spanning(label, (y for line in lines for _, y in line.outline()), margin=0.05)

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def ticks(self) -> Sequence[tuple[float, str]]:
        if self.named_ticks:
            return self.named_ticks
        values = round_values(self.low, self.high, MOST_TICKS)
        return [(value, f"{value:g}".replace("-", "−")) for value in values]


@dataclass(frozen=True)
class Plot:
    """`shaded` is a range of x. `levels` are labelled horizontal lines."""

    title: str
    x: Axis
    y: Axis
    lines: Sequence[Line]
    shaded: Sequence[float] = ()
    levels: Sequence[tuple[str, float]] = ()
    heatmap: Heatmap | None = None

    size = (WIDTH, HEIGHT)
    frame = (LEFT, RIGHT, TOP, BOTTOM)

    def across(self, x: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * self.x.share(x), 1)

    def down(self, y: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * self.y.share(y), 1)

    def points(self, pairs: Iterable[tuple[float, float]]) -> str:
        return " ".join(f"{self.across(x)},{self.down(y)}" for x, y in pairs)

    def path(self, line: Line) -> str:
        return self.points(zip(line.x, line.y, strict=True))
