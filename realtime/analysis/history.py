"""How a deviant's measures have moved as its trials came in."""

from typing import Generic, TypeVar

MOST_POINTS = 200
Point = TypeVar("Point")


class History(Generic[Point]):
    """Evenly spaced points by trial count. Every other one is dropped when there are too many."""

    def __init__(self) -> None:
        self.points: dict[int, Point] = {}
        self._stride = 1

    def wants(self, trials: int) -> bool:
        return trials % self._stride == 0

    def add(self, trials: int, point: Point) -> None:
        self.points[trials] = point
        if len(self.points) > MOST_POINTS:
            self._stride *= 2
            self.points = {count: kept for count, kept in self.points.items() if self.wants(count)}
