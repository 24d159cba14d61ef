"""The peaks of a group's MMN recordings: people × deviants × methods."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from mmnbase.problems import InputError
from realtime.files.results import SavedResult
from realtime.signals import Json, Wave

MEASURES = {"amplitude_uv": "Peak amplitude (µV)", "latency_ms": "Peak latency (ms)"}


class Cell(NamedTuple):
    person: str
    deviant: str
    method: str
    amplitude_uv: float | None = None
    latency_ms: float | None = None
    on_edge: bool | None = None
    early_amplitude: bool | None = None
    accepted: int | None = None
    verdict: str | None = None
    missing: str | None = None  # why there is no peak


@dataclass(frozen=True)
class Study:
    people: dict[str, SavedResult]
    deviants: list[str]
    methods: list[str]

    @classmethod
    def of(cls, people: dict[str, SavedResult], deviants: Sequence[str], methods: Sequence[str]) -> Self:
        """With no `deviants` or `methods` named, all that anyone has."""
        found = [pair for result in people.values() for pair in result.deviants.items()]
        return cls(
            people,
            _chosen("deviant", deviants, (name for name, _ in found)),
            _chosen("method", methods, (method for _, one in found for method in one.peaks)),
        )

    def cells(self) -> list[Cell]:
        return [self._cell(*key) for key in product(self.people, self.deviants, self.methods)]

    def values(self, measure: str) -> Wave:
        """Shape (n_people, n_deviants, n_methods), NaN where missing."""
        flat = np.array([getattr(cell, measure) for cell in self.cells()], dtype=float)
        return flat.reshape(len(self.people), len(self.deviants), len(self.methods))

    def summary(self) -> Iterator[Json]:
        """A row for each measure, deviant and method, over everyone who has that cell."""
        edge, early = self.values("on_edge"), self.values("early_amplitude")
        for measure in MEASURES:
            values = self.values(measure)
            for (i, deviant), (j, method) in product(enumerate(self.deviants), enumerate(self.methods)):
                has = ~np.isnan(values[:, i, j])
                column = values[has, i, j]
                yield {
                    "measure": measure,
                    "deviant": deviant,
                    "method": method,
                    "people": len(column),
                    "mean": float(column.mean()) if len(column) else None,
                    "sd": float(column.std(ddof=1)) if len(column) > 1 else None,
                    "on_edge": int(np.nansum(edge[has, i, j])),
                    "stopped_early": int(np.nansum(early[has, i, j])),
                }

    def _cell(self, person: str, deviant: str, method: str) -> Cell:
        condition = self.people[person].conditions.get(deviant)
        if condition is None:
            return Cell(person, deviant, method, missing="no such deviant")
        cell = Cell(person, deviant, method, accepted=condition.accepted, verdict=condition.verdict)
        if not condition.difference_uv:
            return cell._replace(missing="no trials kept")
        if (peak := condition.peaks.get(method)) is None:
            return cell._replace(missing="method not run")
        if peak.latency_ms is None and peak.amplitude_uv is None:
            extraction = condition.extractions.get(method)
            return cell._replace(missing=(extraction.reason if extraction else None) or "no peak")
        return cell._replace(**peak.model_dump(), early_amplitude=condition.early_amplitude)


def _chosen(kind: str, wanted: Sequence[str], found: Iterable[str]) -> list[str]:
    names = list(dict.fromkeys(found))
    if not names:
        raise InputError(f"These results hold no {kind}. Analyse the recordings again.")
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(f"No result has the {kind} {unknown[0]!r}. Give --{kind} one of {names}.")
    return list(dict.fromkeys(wanted)) or names
