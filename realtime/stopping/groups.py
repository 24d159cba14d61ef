"""Matches each deviant with the standards near it, by the order of the sounds alone."""

from collections import deque
from itertools import pairwise

MOST_STANDARDS = 9  # more would add little, and come from further away
STEADY_DEVIANTS = 6


class Matcher:
    """For one type of deviant, which uses no standard twice. Sounds are known by their running numbers."""

    def __init__(self) -> None:
        self._deviants = self._standards = 0
        self._waiting: deque[int] = deque(maxlen=MOST_STANDARDS)
        self._spare: deque[int] = deque(maxlen=MOST_STANDARDS)

    def add_deviant(self, number: int) -> None:
        self._deviants += 1
        self._waiting.append(number)

    def add_standard(self, number: int) -> None:
        self._standards += 1
        self._spare.append(number)

    def take_group(self) -> list[int] | None:
        """The oldest waiting deviant and the latest standards, once half its share of them has come."""
        if not self._waiting:
            return None
        share = min(MOST_STANDARDS, max(1, round(self._standards / self._deviants)))
        if 2 * len(self._spare) < share:
            return None
        return [self._waiting.popleft(), *(self._spare.pop() for _ in range(min(share, len(self._spare))))]


class Beat:
    """Whether deviants, of whatever type, come at a fixed period. A heartbeat can keep pace with that."""

    def __init__(self) -> None:
        self._latest: deque[int] = deque(maxlen=STEADY_DEVIANTS)

    def add_deviant(self, number: int) -> None:
        self._latest.append(number)

    @property
    def is_steady(self) -> bool:
        steps = {later - earlier for earlier, later in pairwise(self._latest)}
        return len(self._latest) == STEADY_DEVIANTS and len(steps) == 1
