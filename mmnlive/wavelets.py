"""Samar's uses of a matched wavelet, over users' files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mmnbase.problems import InputError
from mmnlive.export.tables import csv_text
from mmnlive.paths import save_new
from mmnlive.results import shared_times_ms
from realtime.files.waves import Waves, read_waves
from realtime.methods.inputs import UnfitError
from realtime.methods.meyer import check_fit
from realtime.methods.meyer.template import Template, generic_mmn, read_template
from realtime.methods.meyer.transforms import Kernel, compare, find_component, resampled
from realtime.methods.meyer.wavelet import Wavelet, design
from realtime.signals import Json, Wave

FORMAT = 1
_LEAST_PEOPLE = 3


def describe(wavelet: Wavelet) -> Json:
    return {
        "format": FORMAT,
        "scale_ms": wavelet.scale_ms,
        "band_hz": wavelet.band_hz,
        "peak_ms": wavelet.peak_ms,
        "match": wavelet.match,
    }


def save_design(template: Template, folder: Path) -> list[Path]:
    """The template as it was matched, which can be read again, and the wavelet scaled to lie on it."""
    wavelet = design(template)
    times_ms, values = template.evenly_sampled()
    step_ms = times_ms[1] - times_ms[0]
    gain = wavelet.shape(times_ms) @ values * step_ms / wavelet.scale_ms
    lags_ms, unit_values = Kernel.of(wavelet)
    tables = {
        "template.csv": (times_ms, values),
        "wavelet.csv": (wavelet.peak_ms + lags_ms, gain * np.sqrt(wavelet.scale_ms) * unit_values),
    }

    def write(scratch: Path) -> None:
        for name, columns in tables.items():
            rows = [("time_ms", "value"), *np.column_stack(columns).tolist()]
            (scratch / name).write_text(f"# format {FORMAT}\r\n{csv_text(rows)}", "utf-8", newline="")

    return save_new(folder, write)


def matched_wavelet(template: Path | None) -> Wavelet:
    return design(read_template(template) if template else generic_mmn())


def components(paths: Sequence[Path], wavelet: Wavelet, window_ms: tuple[float, float] | None) -> list[Json]:
    """One row for each difference wave or column. A result's own window is the default."""
    kernel, rows = Kernel.of(wavelet), []
    for waves in map(read_waves, paths):
        times_ms = waves.times_ms
        _check_fit(wavelet, times_ms, str(waves.path))
        start_ms, end_ms = window_ms or waves.window_ms or (times_ms[0], times_ms[-1])
        if not np.any((times_ms >= start_ms) & (times_ms <= end_ms)):
            raise InputError(
                f"{waves.path} has no sample from {start_ms:g} to {end_ms:g} ms. "
                f"Give --window a start and an end within {times_ms[0]:g} to {times_ms[-1]:g}."
            )
        for name, wave in waves.responses.items():
            found = find_component(wave, times_ms, kernel, (start_ms, end_ms))._asdict()
            rows.append(
                {"file": str(waves.path), "wave": name, **(found if np.ptp(wave) else dict.fromkeys(found))}
            )
    return rows


def comparisons(
    paths: Sequence[Path], versus: Sequence[Path], wavelet: Wavelet, condition: str, against: str | None
) -> list[Json]:
    """One file is one person. Paired between two conditions, or with `versus` between two groups."""
    everyone = _people(paths, versus)
    times_ms = shared_times_ms(one.times_ms for one in everyone)
    _check_fit(wavelet, times_ms, "The stretch that the files share")

    def stacked(name: str, *, as_response: bool = False) -> Wave:
        waves = [one.response(name) if as_response else one.average(name) for one in everyone]
        return np.array(
            [resampled(wave, one.times_ms, times_ms) for wave, one in zip(waves, everyone, strict=True)]
        )

    if against == condition or (not versus and against is None and condition == "standard"):
        raise InputError(f"{condition!r} cannot be tested against itself. Give --against another condition.")
    if versus and not against and len({one.channel is None for one in everyone}) > 1:
        raise InputError("The files mix results and CSVs. Give --against, so that all are treated alike.")
    if versus:
        waves = stacked(condition) - stacked(against) if against else stacked(condition, as_response=True)
        first, second = np.split(waves, [len(paths)])
    else:
        first, second = stacked(condition), stacked(against or "standard")
    return [row._asdict() for row in compare(first, second, times_ms, wavelet, paired=not versus)]


def _people(paths: Sequence[Path], versus: Sequence[Path]) -> list[Waves]:
    fewest = min(len(paths), len(versus or paths))
    if fewest < _LEAST_PEOPLE:
        raise InputError(
            f"A test needs {_LEAST_PEOPLE} people in a group, not {fewest}. Give one file for each."
        )
    everyone = [read_waves(path) for path in (*paths, *versus)]
    seen: dict[Path, Waves] = {}
    for one in everyone:
        if seen.setdefault(one.path.resolve(), one) is not one:
            raise InputError(f"{one.path} is given twice. Give each person once.")
    if len(channels := {one.channel for one in everyone if one.channel}) > 1:
        raise InputError(
            f"The results are of different channels, {sorted(channels)}. Analyse all at one channel."
        )
    return everyone


def _check_fit(wavelet: Wavelet, times_ms: Wave, what: str) -> None:
    try:
        check_fit(wavelet, times_ms)
    except UnfitError as error:
        raise InputError(f"{what} does not suit the wavelet. {error}") from error
