"""Which tests a study calls for. Each is of one visit, or of changes, so nobody counts twice in it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import Any

import numpy as np

from mmnlive.group.inference import against_zero, between, mixed_anova
from mmnlive.group.roster import Roster
from mmnlive.group.rows import TESTED_MEASURES, Hypothesis
from realtime.dsp.holm import holm
from realtime.signals import Json, Wave

ByPerson = dict[str, float]


class _Measure:
    """The tests of one column of the tidy rows, in one window."""

    def __init__(self, roster: Roster, rows: Sequence[Json], window: str, measure: str) -> None:
        self._roster, self._window, self._measure = roster, window, measure
        self._values = {
            (row["run"], row["condition"]): row[measure] for row in rows if row["window"] == window
        }

    def tests(self) -> Iterator[Hypothesis]:
        roster = self._roster
        for visit in roster.visits:
            for deviant in roster.deviants:
                samples = {group: _array(self._of(group, visit, deviant)) for group in roster.groups}
                for group, values in samples.items():
                    yield self._row("zero", deviant, against_zero(values), visit=visit, group=group)
                yield from self._between("groups", deviant, visit, samples)
                for first, second in combinations(samples, 2) if len(samples) > 2 else ():
                    pair = {first: samples[first], second: samples[second]}
                    yield from self._between("group_pairs", deviant, visit, pair)
            if len(roster.groups) > 1 and len(roster.deviants) > 1:
                yield from self._mixed(visit)
        for (earlier, later), deviant in product(combinations(roster.visits, 2), roster.deviants):
            changes = {}
            for group in roster.groups:
                before, after = self._of(group, earlier, deviant), self._of(group, later, deviant)
                changes[group] = np.array([after[one] - before[one] for one in before if one in after])
                figures = against_zero(changes[group])
                yield self._row("visits", deviant, figures, visit=later, group=group, versus=earlier)
            yield from self._between("change", deviant, f"{later} − {earlier}", changes)

    def _between(
        self, test: str, deviant: str, visit: str | None, samples: dict[str, Wave]
    ) -> Iterator[Hypothesis]:
        if len(samples) > 1:
            group, versus = samples if len(samples) == 2 else (None, None)
            figures = between(list(samples.values()))
            yield self._row(test, deviant, figures, visit=visit, group=group, versus=versus)

    def _mixed(self, visit: str | None) -> Iterator[Hypothesis]:
        samples, incomplete = [], []
        for group in self._roster.groups:
            each = [self._of(group, visit, deviant) for deviant in self._roster.deviants]
            anyone = dict.fromkeys(person for values in each for person in values)
            complete = [person for person in anyone if all(person in values for values in each)]
            incomplete += [person for person in anyone if person not in complete]
            samples.append(np.array([[values[person] for values in each] for person in complete]))
        left_out = f"Left out for lacking a deviant: {', '.join(incomplete)}." if incomplete else None
        for effect, figures in mixed_anova(samples).items():
            note = " ".join(filter(None, [figures.get("note"), left_out])) or None
            yield self._row("mixed_anova", None, figures | {"note": note}, visit=visit, effect=effect)

    def _of(self, group: str, visit: str | None, deviant: str) -> ByPerson:
        members = self._roster.tested(group, visit, deviant)
        each = {one.participant: self._values.get((one.label, deviant)) for one in members}
        return {person: value for person, value in each.items() if value is not None}

    def _row(self, test: str, deviant: str | None, figures: Json, **where: Any) -> Hypothesis:
        return Hypothesis(test, deviant, self._window, self._measure, **(figures | where))


def _array(values: ByPerson) -> Wave:
    return np.array(list(values.values()), float)


def hypotheses(roster: Roster, rows: Sequence[Json]) -> list[Hypothesis]:
    """`rows` are the tidy ones."""
    tests = [
        test
        for measure, window in product(TESTED_MEASURES, roster.windows)
        for test in _Measure(roster, rows, window, measure).tests()
    ]
    return corrected(tests)


def corrected(tests: Sequence[Hypothesis]) -> list[Hypothesis]:
    tests, families = list(tests), defaultdict(list)
    for at, test in enumerate(tests):
        if test.p is not None:
            families[test.test, test.effect, test.measure].append((at, test.p))
    for family in families.values():
        for (at, _), p_holm in zip(family, holm([p for _, p in family]).tolist(), strict=True):
            tests[at] = tests[at]._replace(p_corrected=p_holm, comparisons=len(family))
    return tests
