"""A trigger port's lines do not all change at once, and some of them belong to buttons."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

Change = tuple[int, int]  # a sample's index, and the level from there on


class Settler:
    """Joins the steps of one change, each within `skew` samples of the last. `spare` lines do not time it."""

    def __init__(self, skew: int, spare: int) -> None:
        self._skew, self._spare = skew, spare
        self.lag = 4 * skew
        self.level = 0  # the last that was settled
        self._pending: Change | None = None
        self._first = self._last = 0  # the pending change's steps

    def settled(self, changes: Iterable[Change], count: int) -> list[Change]:
        """The changes that are complete, now that `count` samples have come."""
        done = []
        for index, level in changes:
            onset = index
            if self._pending and self._leads_to(self._pending[1], index, level):
                if (self._pending[1] ^ self.level) & ~self._spare:
                    onset = self._pending[0]
            else:
                done += self._settle()
                self._first = index
            self._pending, self._last = (onset, level), index
        return done + self._settle() if count > self._last + self._skew else done

    def certain_until(self, count: int) -> int:
        """No change that is yet to be told lies before this sample."""
        return self._pending[0] if self._pending else count

    def _leads_to(self, step: int, index: int, level: int) -> bool:
        """Whether `step` had only changed lines that are still changed at `level`."""
        is_soon = index - self._last <= self._skew and index - self._first <= 3 * self._skew
        return is_soon and step != 0 and not (step ^ self.level) & ~(level ^ self.level)

    def _settle(self) -> list[Change]:
        change, self._pending = self._pending, None
        if not change:
            return []
        self.level = change[1]
        return [change]


class LineStep(NamedTuple):
    sample: int
    level: int  # less the buttons
    pressed: int = 0  # lines that rose while no code was on


class Buttons:
    """A `spare` line is a button's if it moves apart from the others, and part of a code if with them.

    One that rises with a `known` code leaves that in doubt until the next change, or for `patience` samples.
    """

    def __init__(self, spare: int, known: set[int], patience: int) -> None:
        self._spare, self._known, self.patience = spare, known, patience
        self._level = 0
        self._held = 0
        self._proven = 0  # lines that have stayed high as a code came or went
        self._doubtful: Change | None = None

    def start(self, level: int) -> int:
        """The first level, less its buttons."""
        self._level, self._held = level, level & self._spare
        return level & ~self._held

    def without(self, changes: Iterable[Change], certain_until: int) -> Iterator[LineStep]:
        for index, level in changes:
            moved, risen = level ^ self._level, level & ~self._level & self._spare
            swaps_lines = risen and self._level & ~self._held & ~level
            moves_code = bool(moved & ~self._spare or swaps_lines)
            if doubtful := self._doubtful:
                lines = doubtful[1] & self._spare & ~self._held
                if index - doubtful[0] < self.patience and moves_code != bool(moved & lines):
                    self._held |= lines
                yield self._decided(doubtful)
            self._level, code = level, level & ~self._spare
            self._held &= level
            self._proven |= self._held if moves_code else 0
            self._held |= risen & self._proven if moves_code else risen
            self._held |= 0 if code else level & self._spare
            if risen & ~self._held and code in self._known:
                self._doubtful = index, level
            else:
                yield LineStep(index, level & ~self._held, 0 if code else risen)
        if self._doubtful and certain_until - self._doubtful[0] >= self.patience:
            yield self._decided(self._doubtful)

    def _decided(self, doubtful: Change) -> LineStep:
        self._doubtful = None
        return LineStep(doubtful[0], doubtful[1] & ~self._held)
