"""The files, folders and wildcards typed, sorted into MMN recordings, and trainings and behavioural tests."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.group.participants import TABLE_NAMES, in_order
from mmnlive.group.sittings import Sitting, sitting_of, stored_sitting
from mmnlive.paths import matches
from realtime.files.results import SavedResult, read_result, results_in

_PROGRESS = "progress"  # the folder in a study
_PROGRESS_FILE = re.compile(r"\w*-[0-9a-f]{12}\.json")


@dataclass
class Sources:
    """`recordings` and `paths` are by label. `warnings` name whatever was passed over."""

    recordings: dict[str, SavedResult] = field(default_factory=dict)
    paths: dict[str, Path] = field(default_factory=dict)
    sittings: list[Sitting] = field(default_factory=list)
    sitting_paths: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def include_result(self, label: str, path: Path) -> None:
        result = read_result(path)
        if result.training is not None or result.discrimination is not None:
            self.sittings.append(sitting_of(result, label, path))
            self.sitting_paths.append(path)
        elif not _differences_uv(result):
            self.warnings.append(f"{label} is left out: it has no difference wave.")
        elif label in self.recordings:
            self.warnings.append(f"{label} was given twice, and counts once.")
        elif twin := next((name for name, one in self.recordings.items() if _is_copy(one, result)), None):
            self.warnings.append(f"{label} is left out as a duplicate: it has the same waves as {twin}.")
        else:
            self.recordings[label], self.paths[label] = result, path

    def include_progress(self, path: Path) -> None:
        try:
            self.sittings.append(stored_sitting(path))
            self.sitting_paths.append(path.parent)  # it lies a folder deeper in a study than a result does
        except ValueError as error:
            self.warnings.append(f"The progress in {path} is left out: {error}.")


def read_sources(sources: Sequence[str], out: Path) -> Sources:
    found = Sources()
    try:
        typed = [path for source in sources for path in _matches(source)]
        # A wildcard also catches the output folder of the time before.
        typed = [path for path in typed if path.resolve() != out.resolve() or results_in(path)]
        if len(typed) > 1:  # and a study's table, which is found again from its runs
            typed = [path for path in typed if path.name.lower() not in TABLE_NAMES]
        files = [file for path in typed for file in _files(path, found.warnings)]
        paths = [Path(os.path.normpath(file.absolute())) for file in files]
        results = [path for path in paths if not _PROGRESS_FILE.fullmatch(path.name)]
        for label, path in zip(_labels(results), results, strict=True):
            found.include_result(label, path)
        for path in dict.fromkeys(path for path in paths if _PROGRESS_FILE.fullmatch(path.name)):
            found.include_progress(path)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. Check the path.") from error
    if not (found.recordings or found.sittings):
        if not results:
            raise InputError(" ".join([*found.warnings, "There is no run here. Give results or progress."]))
        raise InputError("None of these results has a difference wave. Give results with trials kept.")
    return found


def _progress_files(folder: Path) -> list[Path]:
    """Of one person, of everyone, or of a study."""
    found = (file for where in ("", "*/", f"{_PROGRESS}/*/") for file in folder.glob(f"{where}*.json"))
    return sorted(file for file in found if _PROGRESS_FILE.fullmatch(file.name))


def _matches(source: str) -> list[Path]:
    if found := matches(source):
        return found
    raise InputError(f"Nothing matches {source!r}. Give result.json files, or the folders that hold them.")


def _files(path: Path, warnings: list[str]) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    results, progress = results_in(path), _progress_files(path)
    yield from progress
    folders = [] if results else sorted(filter(Path.is_dir, path.iterdir()), key=in_order)
    if runs := [one for one in folders if results_in(one)]:  # a study's folder
        if unsaved := [one.name for one in folders if one not in runs and any(one.glob("*.xdf"))]:
            warnings.append(
                f"Left out, as they have no result: {', '.join(unsaved)}. "
                "Make each one's with `mmnlive analyze DIR --out DIR`."
            )
        for run in runs:
            yield from _files(run, warnings)
    elif not (results or progress or path.name == _PROGRESS):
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
