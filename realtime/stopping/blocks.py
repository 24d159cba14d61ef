"""Groups a deviant with standards of its own, which may lie in another block, before or after it."""

from collections import deque
from statistics import fmean, median

from realtime.measures.spectra import RECENT_STRETCHES, Stretch

MOST_STANDARDS = 9  # more would add little, and come from further away
MOST_WAITING, MOST_SPARE = 512, 2048  # stretches, of up to 8 kB each; beyond that the oldest go unused
STEPS_KEPT = 64
LONGEST_STEP = 8  # times the median step; a longer one spans another block
SPENT_SHARE = 0.9  # of the standards, so that the last deviants are not left without any


class Backlog:
    """One condition's stretches that are in no group yet, and how often it comes within its blocks."""

    def __init__(self, most: int) -> None:
        self.stretches: deque[Stretch] = deque(maxlen=most)
        self._steps: deque[int] = deque(maxlen=STEPS_KEPT)
        self._latest = 0
        self.period: float | None = None  # in sounds

    def note_sound(self, number: int, stretch: Stretch) -> None:
        self.stretches.append(stretch)
        if self._latest:
            self._steps.append(number - self._latest)
            longest = LONGEST_STEP * median(self._steps)
            self.period = fmean([step for step in self._steps if step <= longest])
        self._latest = number


class BlockMatcher:
    """For one type of deviant, which uses no standard twice. Whichever comes first waits for the other."""

    def __init__(self) -> None:
        self.deviants, self.standards = Backlog(MOST_WAITING), Backlog(MOST_SPARE)
        self._groups: list[list[Stretch]] = []
        self._scored: deque[Stretch] = deque(maxlen=RECENT_STRETCHES)

    @property
    def has_groups(self) -> bool:
        return bool(self._groups)

    def match(self) -> None:
        """Give each waiting deviant its share of the standards, the nearest in time first."""
        if not (self.deviants.period and self.standards.period):
            return
        share = min(MOST_STANDARDS, max(1, int(SPENT_SHARE * self.deviants.period / self.standards.period)))
        waiting, spare = self.deviants.stretches, self.standards.stretches
        while waiting and len(spare) >= share:
            self._groups.append([waiting.pop(), *(spare.pop() for _ in range(share))])

    def take_groups(self) -> tuple[list[list[Stretch]], list[Stretch]]:
        """The new groups, each with its deviant first, and the latest members of earlier ones."""
        groups, earlier, self._groups = self._groups, list(self._scored), []
        self._scored.extend(member for members in groups for member in members)
        return groups, earlier
