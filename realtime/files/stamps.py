"""Turns the jittery time stamps in a file into regular ones that keep its dropouts."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from realtime.intake.breaks import BREAK_S
from realtime.signals import Chunk, Marker, Samples, Wave

BLOCK_S = 4.0
DROPOUT_S = 0.035  # less than one lost Muse packet (47 ms), and more than its clock wanders
SHORTEST_JUMP_S = 2 * BREAK_S  # the engine would take a short dropout for jitter, and misplace markers
_COMMON_RATES_HZ = np.array([128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048])


def measured_period_s(stamps_s: Wave) -> float:
    """The usual time between samples, over spans long enough to average out the jitter."""
    lag = max(1, min(240, len(stamps_s) // 4))
    return float(np.median(stamps_s[lag:] - stamps_s[:-lag])) / lag


def nominal_rate_hz(period_s: float) -> float:
    """The amplifier's likely setting: the nearest common rate if within 1%, or else as measured."""
    errors = np.abs(_COMMON_RATES_HZ * period_s - 1)
    return float(_COMMON_RATES_HZ[errors.argmin()]) if errors.min() < 0.01 else float(f"{1 / period_s:.4g}")


def unbroken_stretches(stamps_s: Wave, period_s: float) -> list[slice]:
    """The rows between dropouts. After a dropout the stamps stay late; after jitter they catch up."""
    lateness_s = stamps_s - np.arange(len(stamps_s)) * period_s
    reach = max(1, round(1 / period_s))
    edges = [0]
    for row in np.flatnonzero(np.abs(np.diff(lateness_s)) > DROPOUT_S) + 1:
        before_s, after_s = lateness_s[max(edges[-1], row - reach) : row], lateness_s[row : row + reach]
        shift_s, step_s = np.median(after_s) - np.median(before_s), after_s[0] - before_s[-1]
        if abs(shift_s) > DROPOUT_S and step_s / shift_s > 0.25:
            edges.append(int(row))
    return [slice(start, stop) for start, stop in pairwise([*edges, len(stamps_s)])]


def dropout_warnings(name: str, stretches: Sequence[slice]) -> tuple[str, ...]:
    count = len(stretches) - 1
    return (f"The time stamps of {name} show {count} dropout{'s' * (count > 1)}.",) if count else ()


def stamps_by_row(stamps_s: Wave, stretches: Sequence[slice], rate_hz: float) -> Wave:
    """Stamps from 0 at exactly `rate_hz`, with a jump at each dropout."""
    regular_s = np.arange(len(stamps_s)) / rate_hz
    for stretch in stretches[1:]:
        step_s = stamps_s[stretch.start] - stamps_s[stretch.start - 1]
        regular_s[stretch.start :] += max(step_s, SHORTEST_JUMP_S) - 1 / rate_hz
    return regular_s


def fitted_stamps(stamps_s: Wave, stretches: Sequence[slice]) -> Wave:
    """A straight line through each stretch, on the file's own clock."""
    fitted_s = stamps_s.copy()
    for stretch in stretches:
        rows = np.arange(stretch.stop - stretch.start)
        if len(rows) > 1:
            fitted_s[stretch] = np.polynomial.Polynomial.fit(rows, stamps_s[stretch], 1)(rows)
    return fitted_s


def widen_dropouts(
    stamps_s: Wave, stretches: Sequence[slice], markers: Sequence[Marker]
) -> tuple[Wave, list[Marker]]:
    """Stamps from 0 that jump at each dropout, and the markers moved along with their samples."""
    starts = np.array([stretch.start for stretch in stretches[1:]], int)
    added_s = np.maximum(SHORTEST_JUMP_S - (stamps_s[starts] - stamps_s[starts - 1]), 0)
    shifts_s = np.cumsum([-stamps_s[0], *added_s])
    moved = [
        Marker(float(time_s + shifts_s[np.searchsorted(stamps_s[starts], time_s, side="right")]), text)
        for time_s, text in markers
    ]
    return stamps_s + np.repeat(shifts_s, [stretch.stop - stretch.start for stretch in stretches]), moved


def with_markers(blocks: Iterator[tuple[Samples, Wave]], markers: Sequence[Marker]) -> Iterator[Chunk]:
    """Each block of samples and stamps, with the markers that fall due by its end."""
    ordered = sorted(markers, key=lambda marker: marker.time_s)
    times_s = np.array([marker.time_s for marker in ordered])
    sent = 0
    for samples, stamps_s in blocks:
        due = max(sent, int(np.searchsorted(times_s, stamps_s[-1], side="right")))
        yield Chunk(samples, stamps_s, tuple(ordered[sent:due]))
        sent = due
