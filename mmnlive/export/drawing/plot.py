"""Line plots, laid out here and drawn as SVG by templates/plot.html."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dashboard.learning.chart import round_values
from mmnlive.export.drawing.heatmap import Heatmap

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
