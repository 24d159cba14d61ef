"""The results of Tsakiraki et al. across people: the mean limen, and wavelet energy and entropy by level."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from mmnlive.group.amplitudes import mean_of
from mmnlive.group.sittings import SavedRhythm, Sitting
from realtime.measures.energy import LEVELS
from realtime.measures.rhythms import REGIONS
from realtime.signals import Json

FIGURES = {"limen": "Limen", "pse": "PSE", "weber": "Weber fraction"}
RHYTHMS = tuple(LEVELS)


@dataclass(frozen=True)
class Listeners:
    """One group's tests of one feature: one for each person, by id."""

    feature: str
    group: str
    tests: dict[str, Sitting]

    @property
    def unit(self) -> str:
        return next(iter(self.tests.values())).summary.unit

    @property
    def reference(self) -> float | None:
        return next(iter(self.tests.values())).summary.reference

    def mean(self, figure: str) -> Json:
        each = (one.summary.figure(figure) for one in self.tests.values())
        return mean_of([value for value in each if value is not None])

    def mean_rows(self) -> Iterator[Json]:
        for figure in FIGURES:
            unit = None if figure == "weber" else self.unit
            known = {"feature": self.feature, "group": self.group, "measure": figure, "unit": unit}
            yield known | self.mean(figure)

    def person_rows(self) -> Iterator[Json]:
        for code, one in self.tests.items():
            yield {
                **{"participant": code, "group": self.group, "feature": self.feature, "unit": self.unit},
                "date": one.date.isoformat(timespec="seconds") if one.date else None,
                "answers": len(one.summary.answers),
                **{figure: one.summary.figure(figure) for figure in FIGURES},
                "has_rhythms": has_rhythms(one),
                "message": one.summary.message,
            }

    @cached_property
    def rhythms(self) -> list[Json]:
        """A row for each level and site. Every person who has a clean trial there weighs the same."""
        cells: dict[tuple[float, str, str], list[SavedRhythm]] = {}
        spellings: dict[str, str] = {}
        for test in self.tests.values():
            for level, kind, site, cell in _cells(test):
                cells.setdefault((level, kind, spellings.setdefault(site.casefold(), site)), []).append(cell)
        return [self._row(*key, cells[key]) for key in sorted(cells, key=lambda key: key[0])]

    def sites(self, kind: str) -> dict[str, list[Json]]:
        """The rows of each "region" or "electrode", from the lowest level."""
        found: dict[str, list[Json]] = {name: [] for name in REGIONS if kind == "region"}
        for row in self.rhythms:
            if row["kind"] == kind:
                found.setdefault(row["site"], []).append(row)
        return {site: rows for site, rows in found.items() if rows}

    def extremes(self) -> dict[str, Counter[float]]:
        """By level, how many electrodes have their "lowest" and their "highest" entropy there."""
        courses = self.sites("electrode").values()
        return {
            name: Counter(pick(rows, key=lambda row: row["entropy"])["level"] for rows in courses)
            for name, pick in (("lowest", min), ("highest", max))
        }

    def _row(self, level: float, kind: str, site: str, cells: Sequence[SavedRhythm]) -> Json:
        row: Json = {"feature": self.feature, "group": self.group, "level": level, "unit": self.unit}
        row |= {
            "kind": kind,
            "site": site,
            "people": len(cells),
            "windows": sum(one.windows for one in cells),
        }
        for name in (*RHYTHMS, "entropy"):
            each = (one.entropy if name == "entropy" else one.energy.get(name) for one in cells)
            mean = mean_of([value for value in each if value is not None])
            row |= {name: mean["mean"], f"{name}_sem": mean["sem"]}
        return row


def _cells(test: Sitting) -> Iterator[tuple[float, str, str, SavedRhythm]]:
    """Those with a clean trial."""
    for level in test.summary.levels:
        for kinds, sites in test.rhythms.get(f"{level:g} {test.summary.unit}", {}).items():
            for site, cell in sites.items():
                if cell.entropy is not None:
                    yield level, kinds.removesuffix("s"), site, cell


def has_rhythms(test: Sitting) -> bool:
    return any(_cells(test))


def chosen_test(tests: Sequence[Sitting]) -> Sitting:
    """Of one person's tests of a feature, oldest first. The choice never looks at what they found."""
    return min(tests, key=lambda one: (one.summary.is_broken_off, not one.rhythms))


def why_no_rhythms(test: Sitting) -> str | None:
    if has_rhythms(test):
        return None
    if test.result is None:
        return "progress holds no EEG; give the runs' folders"
    if not test.result.sample_rate:
        return "recorded without EEG"
    if not test.rhythms:
        return (
            "it was not measured by level; that takes the recording's own analysis.rhythm_levels, and a "
            "discrimination.trial_ms of at least 2000"
        )
    return "no trial was clean; if blinks are the cause, analyse again with a larger analysis.reject_uv"
