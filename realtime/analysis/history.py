"""How a deviant's measures have moved as its trials came in."""

from itertools import islice
from typing import Any, Generic, TypeVar

MOST_POINTS = 200
Point = TypeVar("Point")


class History(Generic[Point]):
    """Evenly spaced points by trial count. Every other one is dropped when there are too many."""

    def __init__(self) -> None:
        self.points: dict[int, Point] = {}
        self._stride = 1
        self._columns: dict[str, list[Any]] = {}

    def wants(self, trials: int) -> bool:
        return trials % self._stride == 0

    def add(self, trials: int, point: Point) -> None:
        """`trials` never falls, so only the last point can be replaced."""
        self.points[trials] = point
        if len(self.points) > MOST_POINTS:
            self._stride *= 2
            self.points = {count: kept for count, kept in self.points.items() if self.wants(count)}
            self._columns.clear()

    def column(self, attribute: str) -> list[Any]:
        """That attribute of each point. A finished point is read only once."""
        known = self._columns.get(attribute, [])[:-1]
        new = [getattr(point, attribute) for point in islice(self.points.values(), len(known), None)]
        self._columns[attribute] = known + new
        return self._columns[attribute]
