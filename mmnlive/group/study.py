"""People × deviants × methods, from the files, folders and wildcards typed. Each recording counts once."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from mmnbase.problems import InputError
from mmnlive.group.participants import TABLE_NAMES, in_order
from mmnlive.paths import matches
from realtime.files.results import SavedResult, read_result, results_in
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


People = dict[str, SavedResult]


def read_people(sources: Sequence[str], out: Path) -> tuple[People, dict[str, Path], list[str]]:
    """The results and their files by label, and a warning for each that was passed over."""
    warnings: list[str] = []
    try:
        typed = [path for source in sources for path in _matches(source)]
        # A wildcard also catches the output folder of the time before.
        typed = [path for path in typed if path.resolve() != out.resolve() or results_in(path)]
        if len(typed) > 1:  # and a study's table, which is found again from its runs
            typed = [path for path in typed if path.name.lower() not in TABLE_NAMES]
        paths = [Path(os.path.normpath(file.absolute())) for path in typed for file in _files(path, warnings)]
        results = [read_result(path) for path in paths]
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. Check the path.") from error
    people: People = {}
    labels = _labels(paths)
    for label, result in zip(labels, results, strict=True):
        if not _differences_uv(result):
            warnings.append(f"{label} is left out: it has no difference wave.")
        elif label in people:
            warnings.append(f"{label} was given twice, and counts once.")
        elif twin := next((name for name, one in people.items() if _is_copy(one, result)), None):
            warnings.append(f"{label} is left out as a duplicate: it has the same waves as {twin}.")
        else:
            people[label] = result
    if not people:
        raise InputError("None of these results has a difference wave. Give results with trials kept.")
    return people, dict(zip(labels, paths, strict=True)), warnings


def _matches(source: str) -> list[Path]:
    if found := matches(source):
        return found
    raise InputError(f"Nothing matches {source!r}. Give result.json files, or the folders that hold them.")


def _files(path: Path, warnings: list[str]) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    results = results_in(path)
    folders = [] if results else sorted(filter(Path.is_dir, path.iterdir()), key=in_order)
    if runs := [one for one in folders if results_in(one)]:  # a study's folder
        if unsaved := [one.name for one in folders if one not in runs and any(one.glob("*.xdf"))]:
            warnings.append(
                f"Left out, as they have no result: {', '.join(unsaved)}. "
                "Make each one's with `mmnlive analyze DIR --out DIR`."
            )
        for run in runs:
            yield from _files(run, warnings)
    elif not results:
        raise InputError(
            f"{path} holds no result.json. If it is a run, make one with `mmnlive analyze DIR --out DIR`. "
            f"If its results lie deeper, give {path / '*' / '*'}."
        )
    if len(results) > 1 and any(path.glob("*.xdf")):  # one run, resumed or analysed again
        warnings.append(f"{path} holds {len(results)} results of one run; {results[-1].name} is used.")
        results = results[-1:]
    yield from results


def _labels(paths: Sequence[Path]) -> list[str]:
    """What tells the paths apart: no shared leading folders, and no closing result.json."""
    for names in (
        [path.parent if path.name == "result.json" else path.with_suffix("") for path in paths],
        paths,
    ):
        if len(set(names)) == len(set(paths)):
            break
    levels = zip(*(name.parts[:-1] for name in names), strict=False)
    shared = 0
    for level in levels:
        if len(set(level)) > 1:
            break
        shared += 1
    return [Path(*name.parts[shared:]).as_posix() for name in names]


def _is_copy(one: SavedResult, other: SavedResult) -> bool:
    others_uv = _differences_uv(other)
    return any(any(wave) and wave in others_uv for wave in _differences_uv(one))


def _differences_uv(result: SavedResult) -> list[list[float]]:
    """Plain and denoised: a person whose every trial was rejected still has the second."""
    denoised = [one.denoised.difference_uv for one in result.deviants.values() if one.denoised]
    return [*result.differences_uv.values(), *denoised]
