"""The unit of a file's EEG: by its header, by the size of its values, or by `stream.unit`."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from statistics import mode
from typing import NamedTuple

import numpy as np

from mmnbase.problems import RunWarning
from realtime.signals import Channel, Kind, Wave, uv_per

UV_PER_VOLT = 1e6
USUAL_UV, LEAST_UV, MOST_UV = 10.0, 0.02, 1000.0  # of EEG, as `typical_size` measures it
_UNIT_BY_LARGEST_SIZE = {2e-4: "V", 0.05: "mV", MOST_UV: "uV", math.inf: "nV"}
_GARBLED_MICRO = re.compile(r"(?:[^ -~]+|\?+)v", re.IGNORECASE)  # a mu from another code page


class Scaling(NamedTuple):
    factors: Wave  # for each channel, from the reader's volts to what the engine is given
    warnings: list[RunWarning]


def stated_uv(unit: str) -> float | None:
    """The microvolts in a header's `unit`, if that is a voltage."""
    if not unit.strip().casefold().rstrip("s").endswith(("v", "volt", "]", ")")):
        return None
    return uv_per(unit) or (1.0 if _GARBLED_MICRO.fullmatch(unit.strip()) else None)


def with_units(channels: Sequence[Channel], units: Sequence[str]) -> tuple[list[Channel], list[int]]:
    """The channels with the µV in their `units`, and the columns of electrodes that state no voltage."""
    scales = [stated_uv(unit) for unit in units]
    has_voltages = any(scale and one.kind is Kind.EEG for one, scale in zip(channels, scales, strict=True))
    scaled, unitless = [], []
    for column, (channel, unit, scale) in enumerate(zip(channels, units, scales, strict=True)):
        kind = channel.kind
        if not scale and kind in (Kind.EEG, Kind.EOG):
            if kind is Kind.EEG and has_voltages and unit.strip():
                kind = Kind.OTHER  # a temperature, say
            else:
                unitless.append(column)
        scaled.append(Channel(channel.label, kind, scale or (UV_PER_VOLT if kind is Kind.TRIGGER else 1.0)))
    return scaled, unitless


def typical_size(pieces: Iterable[Wave]) -> float:
    """The median distance from the level, over pieces of shape (n_channels, n_samples). NaN if flat."""
    sizes = np.concatenate(
        [np.median(np.abs(piece - np.median(piece, axis=1, keepdims=True)), axis=1) for piece in pieces]
    )
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else math.nan


def scaling(
    name: str,
    channels: Sequence[Channel],
    unitless: Sequence[int],
    configured_uv: float | None,
    size_uv: Callable[[Sequence[int]], float],
) -> Scaling:
    """The engine multiplies every channel by `configured_uv`, which is `stream.unit`, if that is set."""
    factors, warnings = np.full(len(channels), UV_PER_VOLT), []
    eeg = [column for column, channel in enumerate(channels) if channel.kind is Kind.EEG]
    stated = [column for column in eeg if column not in unitless]
    if unitless and (stated or not configured_uv):
        size = size_uv([column for column in unitless if column in eeg] or unitless)
        unit = next((unit for largest, unit in _UNIT_BY_LARGEST_SIZE.items() if size < largest), "uV")
        factors[list(unitless)] *= uv_per(unit) or 1
        which = ", ".join(channels[column].label for column in unitless) if stated else "its EEG"
        text = f"{name} states no voltage as the unit of {which}. By the size of the values it is {unit}."
        advice = "" if stated else f' Set stream.unit = "{unit}" to confirm it, or to the right unit.'
        warnings.append(RunWarning("unit_inferred", text + advice, subject=name))
    if configured_uv and eeg:
        columns = stated or eeg
        header_uv = mode(channels[column].uv_per_unit for column in columns)
        gain = _gain(size_uv(columns), header_uv, configured_uv)
        factors *= gain / configured_uv
        if stated and not math.isclose(gain, 1):
            text = (
                f"{name} states its own unit, and stream.unit multiplies its microvolts by {gain:g}. "
                "If stream.unit is meant for a live stream, leave it out here, or amplitudes are wrong."
            )
            warnings.append(RunWarning("unit_applied_twice", text, subject=name))
    return Scaling(factors, warnings)


def _gain(size_uv: float, header_uv: float, configured_uv: float) -> float:
    """By how much `stream.unit` changes the amplitudes that the header gives.

    It states the unit of the file's numbers. A configuration may also give it as a factor on their
    microvolts, or on numbers taken for volts. These lie 1000 times apart, so the EEG's size tells which.
    """
    as_unit, as_factor = configured_uv / header_uv, configured_uv
    gains = [as_unit, as_factor, as_unit * UV_PER_VOLT]
    possible = [gain for gain in gains if LEAST_UV <= size_uv * gain <= MOST_UV]
    if as_unit == 1 and (as_unit in possible or not possible):
        return as_unit
    return min(possible, key=lambda gain: abs(math.log(size_uv * gain / USUAL_UV)), default=as_factor)
