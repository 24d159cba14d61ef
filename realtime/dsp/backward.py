"""The backward pass over an epoch and its look-ahead, most of which is done before the last samples come.

The filter is linear. So the epoch is filtered by itself, from rest, and the look-ahead adds the free response
to the state that it would have left. That state is a weighted sum, which can grow as the samples come in.
Its late samples reach the epoch only through the filter's slowest modes, and so leave the least to do.
"""

from typing import NamedTuple, Self

import numpy as np

from realtime.dsp.epochs import remove_baseline
from realtime.dsp.filters import NEGLIGIBLE, cascade, cascade_backwards, in_pairs
from realtime.dsp.kernel import kernel
from realtime.dsp.split import GROUP, Split, add_product
from realtime.signals import Rows, Wave

TILE = 8 * GROUP  # rows that are worked on at once, within the processor's cache
INVISIBLE = 2e-7  # a gain at which the output is lost in single precision's rounding


class Stage(NamedTuple):
    """The look-ahead's samples from `start` to `stop` add `shapes @ weights @ samples` to the epoch."""

    start: int
    stop: int
    shapes: Rows
    weights: Rows

    @classmethod
    def of(cls, shapes: Wave, weights: Wave, start: int, stop: int) -> Self:
        """With as few shapes as single precision can tell apart, from orthonormal ones."""
        turn, sizes, directions = np.linalg.svd(weights[:, start:stop], full_matrices=False)
        kept = sizes > INVISIBLE
        fewest = _padded(shapes @ turn[:, kept], len(shapes), GROUP)
        return cls(start, stop, fewest, _padded((sizes[:, None] * directions)[kept], fewest.shape[1], TILE))


class BackwardFilter:
    """For epochs of `n_times` samples, which lose the mean of their first `n_baseline`."""

    def __init__(self, sections: Wave, n_times: int, n_baseline: int, lookahead: int, n_late: int) -> None:
        self.sections = in_pairs(sections) if lookahead else sections[:0]
        self.n_times, self.n_baseline = n_times, n_baseline
        responses = _free_responses(self.sections, n_times)[::-1]
        # The states nearly cancel one another. An orthonormal basis does not, so single precision will do.
        shapes, mixing = np.linalg.qr(responses - responses[:n_baseline].mean(axis=0))
        weights, n_early = mixing @ _impulse_states(self.sections, lookahead), max(0, lookahead - n_late)
        self.early = Stage.of(shapes, weights, 0, n_early)
        self.late = Stage.of(shapes, weights, n_early, lookahead)

    def at_once(self, stretch: Rows) -> Rows:
        """The epoch of a few columns, from it and its look-ahead. For so few, the plain way is quicker."""
        waves = cascade_backwards(stretch, self.sections)[: self.n_times]
        remove_baseline(waves, self.n_baseline)
        return waves


class BackwardPass:
    """Over the epoch that begins at `start` in a ring's `rows`. Its result is the same in any steps."""

    def __init__(self, design: BackwardFilter, rows: Rows, start: int) -> None:
        self.start = start
        self._body = np.empty((design.n_times, rows.shape[1]), np.float32)
        _from_rest(rows, start, design.sections, self._body)
        remove_baseline(self._body, design.n_baseline)
        self._early: _Sum | None = _Sum(design.early, rows, start + design.n_times)
        self._late = _Sum(design.late, rows, start + design.n_times)

    def so_far(self, stop: int) -> Split | None:
        """Work on the look-ahead before `stop`. Once the early stage is in, the epoch's body is final."""
        if self._early and stop < self._early.stop:
            self._early.take(self._early.tiles_end(stop))
            return None
        return self.finish(self._late.tiles_end(stop))

    def finish(self, stop: int) -> Split:
        """The epoch, shape (n_times, n_columns), with the look-ahead up to `stop`. Missing gives NaN."""
        if self._early:
            add_product(self._body, self._early.shapes, 0, self._early.take(stop))
            self._early = None
        return Split(self._body, self._late.shapes, self._late.take(stop))


class _Sum:
    """A stage's weighted sum of a ring's `rows`, in which the look-ahead begins at `origin`."""

    def __init__(self, stage: Stage, rows: Rows, origin: int) -> None:
        self.shapes, self._weights, self._rows = stage.shapes, stage.weights, rows
        self._start = self._taken = origin + stage.start
        self.stop = origin + stage.stop
        self._amounts = np.zeros((len(stage.weights), rows.shape[1]))

    def tiles_end(self, stop: int) -> int:
        return stop - (stop - self._start) % TILE

    def take(self, stop: int) -> Rows:
        """The amounts of the shapes, from the rows before `stop`. Only the last may be within a tile."""
        if (stop := min(stop, self.stop)) > self._taken:
            _weigh(self._rows, self._start, self._taken, stop, self._weights, self._amounts)
            self._taken = stop
        return self._amounts.astype(np.float32)


def _free_responses(sections: Wave, n_times: int) -> Wave:
    """The output from each unit state, shape (n_times, n_states)."""
    n_states = 2 * len(sections)
    responses = np.zeros((n_times, n_states))
    cascade(responses, sections, np.eye(n_states).reshape(len(sections), 2, n_states))
    return responses


def _impulse_states(sections: Wave, n_times: int) -> Wave:
    """The state at each sample from an impulse on, shape (n_states, n_times)."""
    states, state = np.zeros((2 * len(sections), n_times)), np.zeros((len(sections), 2, 1))
    for time in range(n_times):
        cascade(np.array([[float(time == 0)]]), sections, state)
        states[:, time] = state.ravel()
    return states


def _padded(matrix: Wave, n_rows: int, multiple: int) -> Rows:
    """With zeros up to `n_rows` and to a `multiple` of columns, and in place of what would be denormal."""
    room = ((0, n_rows - len(matrix)), (0, -matrix.shape[1] % multiple))
    return np.ascontiguousarray(np.pad(np.where(abs(matrix) < NEGLIGIBLE, 0, matrix), room), np.float32)


@kernel()
def _from_rest(rows: Rows, start: int, sections: Wave, out: Rows) -> None:
    n_channels = rows.shape[1]
    state, tile = np.zeros((len(sections), 2, n_channels)), np.empty((TILE, n_channels))
    for last in range(len(out) - 1, -1, -TILE):
        count, top = min(TILE, last + 1), (start + last) % len(rows)
        for step in range(count):
            at = top - step  # below 0, it wraps round by itself
            for channel in range(n_channels):
                value = rows[at, channel]
                tile[step, channel] = value if abs(value) < np.inf else 0
        cascade(tile[:count], sections, state)
        for step in range(count):
            for channel in range(n_channels):
                value = tile[step, channel]
                out[last - step, channel] = value if abs(rows[top - step, channel]) < np.inf else np.nan


@kernel()
def _weigh(rows: Rows, origin: int, start: int, stop: int, weights: Rows, amounts: Wave) -> None:
    """Add a ring's `rows` from `start` to `stop` to the `amounts`. The `weights` begin at `origin`."""
    tile, sums = np.empty((TILE, rows.shape[1]), np.float32), np.zeros(amounts.shape, np.float32)
    for first in range(start, stop, TILE):
        for step in range(TILE):
            at, is_there = (first + step) % len(rows), first + step < stop
            for channel in range(rows.shape[1]):
                value = rows[at, channel]
                tile[step, channel] = value if is_there & (abs(value) < np.inf) else np.float32(0)
        add_product(sums, weights, first - origin, tile)
        for shape in range(len(sums)):
            for channel in range(rows.shape[1]):
                amounts[shape, channel] += sums[shape, channel]
                sums[shape, channel] = 0
