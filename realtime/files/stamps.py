"""Turns the jittery time stamps in a file into regular ones that keep its dropouts."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise

import numpy as np

from realtime.intake.breaks import BreakFinder
from realtime.signals import Chunk, Marker, Samples, Wave

BLOCK_S = 4.0
DROPOUT_S = 0.035  # less than one lost Muse packet (47 ms), and more than its clock wanders
LONGEST_REWIND_S = 0.5
UNKNOWN_GAP_S = 0.5  # stands for a gap whose length was lost when the clock went back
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
    """The rows between dropouts, found as in a live stream."""
    return _examine(stamps_s, period_s)[0]


def _examine(stamps_s: Wave, period_s: float) -> tuple[list[slice], Wave]:
    """The rows between dropouts, and the stamps with the late ones put back."""
    finder, rows = BreakFinder(1 / period_s, DROPOUT_S), np.arange(len(stamps_s))
    edges, mended_s = [0], stamps_s.copy()
    for piece in chain(finder.pieces(rows.reshape(-1, 1), stamps_s), finder.remainder()):
        mended_s[piece.samples[:, 0]] = piece.stamps_s
        if piece.jump_s is not None and piece.samples[0, 0]:
            edges.append(int(piece.samples[0, 0]))
    return [slice(start, stop) for start, stop in pairwise([*edges, len(stamps_s)])], mended_s


def stamps_by_row(stamps_s: Wave, stretches: Sequence[slice], rate_hz: float) -> Wave:
    """Stamps from 0 at exactly `rate_hz`, with a jump at each dropout."""
    regular_s = np.arange(len(stamps_s)) / rate_hz
    for stretch in stretches[1:]:
        step_s = stamps_s[stretch.start] - stamps_s[stretch.start - 1]
        jump_s = max(step_s, DROPOUT_S) if step_s > 0 else UNKNOWN_GAP_S
        regular_s[stretch.start :] += jump_s - 1 / rate_hz
    return regular_s


def fitted_stamps(stamps_s: Wave, period_s: float) -> Wave:
    """A straight line through each stretch between dropouts, on the file's own clock."""
    stretches, fitted_s = _examine(stamps_s, period_s)
    for stretch in stretches:
        rows = np.arange(stretch.stop - stretch.start)
        if len(rows) > 1:
            fitted_s[stretch] = np.polynomial.Polynomial.fit(rows, fitted_s[stretch], 1)(rows)
    return fitted_s


def with_markers(blocks: Iterator[tuple[Samples, Wave]], markers: Iterable[Marker]) -> Iterator[Chunk]:
    """Each block of samples and stamps, with those of the time-ordered `markers` that are due by its end."""
    coming = iter(markers)
    marker = next(coming, None)
    for samples, stamps_s in blocks:
        due = []
        while marker and marker.time_s <= stamps_s[-1]:
            due.append(marker)
            marker = next(coming, None)
        yield Chunk(samples, stamps_s, tuple(due))
