"""Averaged waves, from a saved result or from a CSV with a column of times and one for each wave."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mmnbase.problems import InputError
from realtime.files.results import MOST_BYTES, read_result, results_in
from realtime.files.text import plain_number, split_cells, text_lines
from realtime.signals import Wave

LEAST_SAMPLES = 8
_TIME = re.compile(r"(times?|t|latency)?[\s_(\[]*ms[)\]]?", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)


@dataclass(frozen=True)
class Waves:
    path: Path
    times_ms: Wave
    averages: dict[str, Wave]  # by condition, or by column
    responses: dict[str, Wave]  # a result's difference waves; a CSV's columns as they are
    window_ms: tuple[float, float] | None = None
    channel: str | None = None

    def average(self, name: str) -> Wave:
        return self._named(self.averages, name)

    def response(self, name: str) -> Wave:
        return self._named(self.responses, name)

    def _named(self, waves: dict[str, Wave], name: str) -> Wave:
        if name not in waves:
            raise InputError(f"{self.path} has no wave named {name!r}. Name one of {list(waves)}.")
        return waves[name]


def read_waves(path: Path) -> Waves:
    """A run's folder stands for its last result."""
    if path.is_dir():
        path = (results_in(path) or [path / "result.json"])[-1]
    lines = list(text_lines(path, MOST_BYTES))
    waves = _from_result(path) if "".join(lines).lstrip().startswith("{") else _from_table(lines, path)
    if len(waves.times_ms) < LEAST_SAMPLES:
        raise InputError(f"{path} has {len(waves.times_ms)} samples. Give at least {LEAST_SAMPLES}.")
    steps_ms = np.diff(waves.times_ms)
    usual_ms = np.median(steps_ms)
    if len(uneven := np.flatnonzero((steps_ms <= 0) | (np.abs(steps_ms - usual_ms) > 0.6 * usual_ms))):
        before_ms, after_ms = waves.times_ms[uneven[0] : uneven[0] + 2]
        raise InputError(
            f"The times in {path} go from {before_ms:g} to {after_ms:g} ms. "
            "They must rise in even steps: sort the rows, and leave none out or in twice."
        )
    return waves


def _from_result(path: Path) -> Waves:
    result = read_result(path)
    averages = {name: np.array(one.average_uv) for name, one in result.conditions.items() if one.average_uv}
    responses = {name: np.array(wave) for name, wave in result.differences_uv.items()}
    if not responses:
        raise InputError(f"{path} has no difference wave. Give a run in which deviants were accepted.")
    return Waves(path, np.array(result.times_ms), averages, responses, result.window_ms, result.channel)


def _from_table(lines: list[str], path: Path) -> Waves:
    header_line, delimiter, labels = _header(lines, path)
    rows: dict[int, list[str]] = {}
    for number, line in enumerate(lines[header_line:], start=header_line + 1):
        cells = split_cells(line, delimiter)
        if not any(cells) or line.startswith("# "):
            continue
        if len(cells) < len(labels) or any(cells[len(labels) :]):
            raise InputError(
                f"Line {number} of {path} has {len(cells)} values for {len(labels)} columns: "
                f"{line.strip()[:80]!r}. Mend or remove that line."
            )
        rows[number] = cells
    names = [label for label in labels if label]
    if len(set(names)) < len(names):
        raise InputError(f"{path} has two columns of one name among {names}. Rename one.")

    def column(name: str) -> Wave:
        at = labels.index(name)
        return np.array([_number(row[at], delimiter, f"Line {line} of {path}") for line, row in rows.items()])

    def is_remarks(name: str) -> bool:
        return not any(_NUMBER.match(row[labels.index(name)].lstrip("−")) for row in rows.values())

    time = next(filter(_TIME.fullmatch, names))
    columns = {name: column(name) for name in names if name != time and not is_remarks(name)}
    if rows and not columns:
        raise InputError(f"{path} has no numbers beside its times. Give a column of values.")
    return Waves(path, column(time), columns, columns)


def _header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines, start=1):
        for delimiter in "\t;|,":
            labels = split_cells(line, delimiter)
            if sum(map(bool, labels)) > 1 and any(map(_TIME.fullmatch, labels)):
                while not labels[-1]:
                    labels.pop()
                return number, delimiter, labels
    raise InputError(
        f'{path} has no header such as "time_ms,value". '
        "Give a CSV with that header and times in milliseconds, or a saved result.json."
    )


def _number(cell: str, delimiter: str, where: str) -> float:
    plain = plain_number(cell, delimiter)
    if not _NUMBER.fullmatch(plain):
        raise InputError(f"{where} has {cell!r}. Write a plain number there, with no unit or separator.")
    return float(plain)
