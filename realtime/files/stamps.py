"""Turns the jittery time stamps in a file into regular ones that keep its dropouts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from realtime.intake.breaks import BreakFinder, Piece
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
    finder, rows = BreakFinder(1 / period_s, DROPOUT_S), np.arange(len(stamps_s))
    pieces = chain(finder.pieces(rows.reshape(-1, 1), stamps_s), finder.remainder())
    edges = [int(one.samples[0, 0]) for one in pieces if one.jump_s is not None and one.samples[0, 0]]
    return [slice(start, stop) for start, stop in pairwise([0, *edges, len(stamps_s)])]


def stamps_by_row(stamps_s: Wave, stretches: Sequence[slice], rate_hz: float) -> Wave:
    """Stamps from 0 at exactly `rate_hz`, with a jump at each dropout."""
    regular_s = np.arange(len(stamps_s)) / rate_hz
    for stretch in stretches[1:]:
        step_s = stamps_s[stretch.start] - stamps_s[stretch.start - 1]
        jump_s = max(step_s, DROPOUT_S) if step_s > 0 else UNKNOWN_GAP_S
        regular_s[stretch.start :] += jump_s - 1 / rate_hz
    return regular_s


@dataclass
class StampLine:
    """The least-squares line through the stamps of one stretch, gathered piece by piece."""

    origin_s: float
    usual_period_s: float
    size: int = 0
    _sum_s: float = 0.0  # of the stamps' departures from the usual line, which keeps the sums small
    _moment_s: float = 0.0

    def extend(self, stamps_s: Wave) -> None:
        rows = np.arange(self.size, self.size + len(stamps_s))
        departures_s = stamps_s - self.origin_s - rows * self.usual_period_s
        self._sum_s += float(departures_s.sum())
        self._moment_s += float(departures_s @ rows)
        self.size += len(stamps_s)

    @property
    def period_s(self) -> float:
        spread = self.size * (self.size**2 - 1) / 12
        return self.usual_period_s + (self._moment_s - self._sum_s * (self.size - 1) / 2) / (spread or 1)

    @property
    def first_s(self) -> float:
        tilt_s = (self.period_s - self.usual_period_s) * (self.size - 1) / 2
        return self.origin_s + self._sum_s / self.size - tilt_s

    @property
    def last_s(self) -> float:
        return self.first_s + (self.size - 1) * self.period_s


def fitted_lines(blocks_s: Iterable[Wave], period_s: float) -> list[StampLine]:
    """A straight line through each stretch between dropouts, on the file's own clock."""
    finder = BreakFinder(1 / period_s, DROPOUT_S)
    lines: list[StampLine] = []

    def pieces() -> Iterator[Piece]:
        for stamps_s in blocks_s:
            yield from finder.pieces(stamps_s.reshape(-1, 1), stamps_s)
        yield from finder.remainder()

    for piece in pieces():
        if piece.jump_s is not None or not lines:
            lines.append(StampLine(float(piece.stamps_s[0]), period_s))
        lines[-1].extend(piece.stamps_s)
    return lines


def along(lines: Iterable[StampLine], blocks: Iterable[Samples]) -> Iterator[tuple[Samples, Wave]]:
    """The samples with the stamps that `lines` give them."""
    coming = iter(lines)
    line, row = next(coming), 0
    for samples in blocks:
        while len(samples):
            if row == line.size:
                line, row = next(coming), 0
            count = min(len(samples), line.size - row)
            yield samples[:count], line.first_s + np.arange(row, row + count) * line.period_s
            samples, row = samples[count:], row + count


def in_blocks(pieces: Iterable[tuple[Samples, Wave]], size: int) -> Iterator[tuple[Samples, Wave]]:
    """Samples and stamps, cut anew into blocks of `size` rows and a remainder."""
    held: list[tuple[Samples, Wave]] = []
    room = size
    for samples, stamps_s in pieces:
        while len(stamps_s):
            held.append((samples[:room], stamps_s[:room]))
            samples, stamps_s, room = samples[room:], stamps_s[room:], room - len(held[-1][1])
            if not room:
                yield _joined(held)
                held, room = [], size
    if held:
        yield _joined(held)


def _joined(pieces: list[tuple[Samples, Wave]]) -> tuple[Samples, Wave]:
    return np.concatenate([one for one, _ in pieces]), np.concatenate([one for _, one in pieces])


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
