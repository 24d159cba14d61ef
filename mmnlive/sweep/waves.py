"""The difference waves of several recordings or saved results, averaged for each deviant."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import AliasPath, BaseModel, Field, FiniteFloat, model_validator

from mmnlive import api
from mmnlive.config import ConfigSource
from realtime.recording import is_stored_run
from realtime.signals import Wave
from stimulus.errors import InputError


class _Condition(BaseModel):
    accepted: int
    difference_uv: list[FiniteFloat] | None = None
    verdict: str | None = None


class _Result(BaseModel):
    """The part of a result that the sweep needs."""

    format: Literal[1]
    channel: str | None
    times_ms: list[FiniteFloat]
    window_ms: tuple[FiniteFloat, FiniteFloat]
    polarity: str = Field("negative", validation_alias=AliasPath("settings", "analysis", "polarity"))
    conditions: dict[str, _Condition]
    warnings: list[str] = []

    @property
    def deviants(self) -> dict[str, _Condition]:
        return {name: one for name, one in self.conditions.items() if one.difference_uv}

    @model_validator(mode="after")
    def _waves_fit(self) -> Self:
        lengths = {len(one.difference_uv or ()) for one in self.deviants.values()}
        if lengths - {len(self.times_ms)} or (np.diff(self.times_ms) <= 0).any():
            raise ValueError("its waves do not fit its times")
        return self


@dataclass(frozen=True)
class GrandAverages:
    waves_uv: Wave  # (n_deviants, n_times); each file weighs the same
    trials: dict[str, int]  # of each deviant, over all files
    times_ms: Wave
    window: slice
    sign: int
    warnings: list[str]


def grand_averages(paths: Sequence[Path], config: ConfigSource, names: Sequence[str]) -> GrandAverages:
    results = {path: _result(path, config) for path in dict.fromkeys(paths)}
    first_path, first = next(iter(results.items()))
    for path, result in results.items():
        if not result.deviants:
            raise InputError(f"{path} has no difference wave, as no deviant was accepted. Leave it out.")
        if (result.window_ms, result.polarity) != (first.window_ms, first.polarity):
            raise InputError(
                f"{first_path} and {path} differ in analysis.window_ms or polarity. "
                "Sweep them apart, or give their recordings with one --config."
            )
    known = list(dict.fromkeys(name for result in results.values() for name in result.deviants))
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"No file has a deviant named {unknown[0]!r}. Give --condition one of {known}.")

    times_ms = _shared_times_ms(list(results.values()))
    window = slice(
        times_ms.searchsorted(first.window_ms[0]), times_ms.searchsorted(first.window_ms[1], "right")
    )
    if len(times_ms[window]) < 2:
        raise InputError(f"The window {list(first.window_ms)} ms holds no peak. Widen analysis.window_ms.")
    waves_uv, trials, is_present = [], {}, False
    for name in dict.fromkeys(names or known):
        cells = [(result, result.deviants[name]) for result in results.values() if name in result.deviants]
        each_uv = [np.interp(times_ms, result.times_ms, one.difference_uv or ()) for result, one in cells]
        waves_uv.append(np.mean(each_uv, axis=0))
        trials[name] = sum(one.accepted for _, one in cells)
        is_present |= any(one.verdict == "present" for _, one in cells)

    warnings = [f"{path}: {warning}" for path, result in results.items() for warning in result.warnings]
    if len(channels := {str(result.channel) for result in results.values()}) > 1:
        warnings.append(f"The files were analysed at different channels: {', '.join(sorted(channels))}.")
    if config is not None and any(map(_saved_result, paths)):
        warnings.append("Saved results keep their own settings: --config and --paradigm are for recordings.")
    if not is_present:
        warnings.append(
            "No file has the verdict 'present' for these deviants, so the band may fit only noise."
        )
    sign = 1 if first.polarity == "positive" else -1
    return GrandAverages(np.array(waves_uv), trials, times_ms, window, sign, warnings)


def _shared_times_ms(results: list[_Result]) -> Wave:
    """The finest times of any file, over the span that all cover."""
    start_ms, end_ms = max(one.times_ms[0] for one in results), min(one.times_ms[-1] for one in results)
    spans = [np.array([time for time in one.times_ms if start_ms <= time <= end_ms]) for one in results]
    return max(spans, key=len)


def _saved_result(path: Path) -> Path | None:
    if path.suffix.lower() == ".json":
        return path
    return path / "result.json" if (path / "result.json").is_file() and not is_stored_run(path) else None


def _result(path: Path, config: ConfigSource) -> _Result:
    saved = _saved_result(path)
    if saved is None:
        return _Result.model_validate(api.analyze(path, config).to_dict())
    try:
        return _Result.model_validate(json.loads(saved.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read {saved}: {error.strerror}. Check the path.") from error
    except ValueError as error:
        raise InputError(
            f"{saved} is not a result that this version of mmnlive can read. Give the recording instead."
        ) from error
