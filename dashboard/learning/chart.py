"""A chart as plain data. Logarithms are taken here, so whatever draws it needs linear axes only."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from realtime.signals import Json

MOST_TICKS = 6
Values = Sequence[float | None]


@dataclass(frozen=True)
class Series:
    """`style` is line, dashed, dots, points, joined or band. `low` and `high` are a band's edges, or bars."""

    label: str
    style: str
    x: Values
    y: Values
    low: Values = ()
    high: Values = ()
    hue: int = 0


@dataclass(frozen=True)
class ChartAxis:
    """The axis holds `including` as well as the data. `names` are ticks at 0, 1, 2 and so on."""

    label: str
    is_log: bool = False
    including: Sequence[float] = ()
    names: Sequence[str] = ()

    def place(self, value: float | None) -> float | None:
        if value is None or not math.isfinite(value) or (self.is_log and value <= 0):
            return None
        return round(math.log10(value) if self.is_log else value, 4)

    def axis(self, places: Iterable[float | None]) -> Json:
        known = [one for one in (*places, *map(self.place, self.including)) if one is not None] or [0.0]
        low, high = min(known), max(known)
        room = 0.06 * (high - low) if high - low > 1e-3 else 0.5
        low, high = (-0.5, len(self.names) - 0.5) if self.names else (low - room, high + room)
        return {"label": self.label, "low": low, "high": high, "ticks": self._ticks(low, high)}

    def _ticks(self, low: float, high: float) -> Sequence[tuple[float, str]]:
        if self.names:
            return list(enumerate(self.names))[:: math.ceil(len(self.names) / 5)]
        if not self.is_log:
            return [(value, f"{value:g}".replace("-", "−")) for value in round_values(low, high)]
        decades = range(math.floor(low), math.ceil(high) + 1)
        factors = (1,) if high - low > 2.7 else (1, 2, 5)
        values = [factor * 10.0**decade for decade in decades for factor in factors]
        values = [value for value in values if low <= math.log10(value) <= high]
        if len(values) < 3:
            values = round_values(10**low, 10**high)
        return [(math.log10(value), f"{value:g}") for value in values]


def chart(title: str, x: ChartAxis, y: ChartAxis, series: Iterable[Series]) -> Json:
    """Points that are not known are left out, and so are series without any."""
    drawn = []
    for one in series:
        columns = (map(y.place, values or one.y) for values in (one.y, one.low, one.high))
        rows = [
            (across, up, up if low is None else low, up if high is None else high)
            for across, up, low, high in zip(map(x.place, one.x), *columns, strict=False)
            if across is not None and up is not None
        ]
        if rows:
            points = dict(zip(("x", "y", "low", "high"), map(list, zip(*rows, strict=True)), strict=True))
            if not one.low:
                points |= {"low": [], "high": []}
            drawn.append((one, points))
    return {
        "title": title,
        "x": x.axis(value for _, points in drawn for value in points["x"]),
        "y": y.axis(value for _, points in drawn for key in ("y", "low", "high") for value in points[key]),
        "series": [
            {"label": one.label, "style": one.style, "hue": one.hue} | points for one, points in drawn
        ],
    }


def round_values(low: float, high: float, most: int = MOST_TICKS) -> list[float]:
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
