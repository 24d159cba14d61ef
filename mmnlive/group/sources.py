"""From what was typed to people: files, folders and wildcards, with each recording counted once."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.paths import matches
from realtime.files.results import SavedResult, read_result, results_in

People = dict[str, SavedResult]


def read_people(sources: Sequence[str], out: Path) -> tuple[People, list[str]]:
    """The results by label, and a warning for each that was passed over."""
    warnings: list[str] = []
    try:
        typed = [path for source in sources for path in _matches(source)]
        # A wildcard also catches the output folder of the time before.
        typed = [path for path in typed if path.resolve() != out.resolve() or results_in(path)]
        paths = [Path(os.path.normpath(file.absolute())) for path in typed for file in _files(path, warnings)]
        results = [read_result(path) for path in paths]
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. Check the path.") from error
    people: People = {}
    for label, result in zip(_labels(paths), results, strict=True):
        if not result.differences_uv:
            warnings.append(f"{label} is left out: it has no difference wave.")
        elif label in people:
            warnings.append(f"{label} was given twice, and counts once.")
        elif twin := next((name for name, one in people.items() if _is_copy(one, result)), None):
            warnings.append(f"{label} is left out as a duplicate: it has the same waves as {twin}.")
        else:
            people[label] = result
    if not people:
        raise InputError("None of these results has a difference wave. Give results with trials kept.")
    return people, warnings


def _matches(source: str) -> list[Path]:
    if found := matches(source):
        return found
    raise InputError(f"Nothing matches {source!r}. Give result.json files, or the folders that hold them.")


def _files(path: Path, warnings: list[str]) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    results = results_in(path)
    if not results:
        raise InputError(
            f"{path} holds no result.json. If it is a run, make one with `mmnlive analyze DIR --out DIR`. "
            f"If it holds people's folders, give {path / '*'}."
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
    return any(any(wave) and wave in other.differences_uv.values() for wave in one.differences_uv.values())
