"""An epoch in two parts, so that its last samples change a few numbers and not every one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.epochs import Indices, Rows, channel_means, largest_magnitudes, less_reference
from realtime.dsp.kernel import kernel
from realtime.signals import Wave

GROUP = 12  # terms of a product that are added at once; the default filter has as many shapes
Four = tuple[float, float, float, float]


@dataclass(frozen=True)
class Split:
    """The waves `body + shapes @ amounts`. `part` and `means` spare a pass through all of them."""

    body: Rows  # (n_times, n_channels)
    shapes: Rows  # (n_times, n_shapes), one GROUP or several
    amounts: Rows  # (n_shapes, n_channels)

    @classmethod
    def of(cls, waves: Rows) -> Self:
        return cls(
            waves, np.zeros((len(waves), GROUP), np.float32), np.zeros((GROUP, waves.shape[1]), np.float32)
        )

    @cached_property
    def whole(self) -> Rows:
        waves = self.body.copy()
        add_product(waves, self.shapes, 0, self.amounts)
        return waves

    @cached_property
    def peaks(self) -> Wave:
        """The largest magnitude in each channel."""
        return largest_magnitudes(self.whole)

    def part(self, step: int, channels: Indices) -> Rows:
        """`whole[::step, channels]`."""
        return _part(self.body, self.shapes, self.amounts, step, channels)

    def means(self, times: slice) -> Wave:
        """Shape (1, n_channels)."""
        return _means(self.body[times], self.shapes[times], self.amounts)

    def add_to_mean(self, mean: Rows, counts: NDArray[np.int64], usable: NDArray[np.bool_]) -> None:
        """Add the `usable` channels to a running `mean` and its `counts`, in place and in one pass."""
        _add_to_mean(self.body, self.shapes, self.amounts, mean, counts, usable)

    def less_reference(self, reference: Indices) -> "Split":
        if not len(reference):
            return self
        return Split(
            less_reference(self.body, reference), self.shapes, less_reference(self.amounts, reference)
        )


@kernel(fastmath={"contract"})
def add_product(out: Rows, left: Rows, first: int, right: Rows) -> None:
    """`out += left[:, first : first + len(right)] @ right`, in a fixed order and on this thread alone."""
    for k in range(0, len(right), GROUP):
        group = right[k : k + GROUP]
        for row in range(len(out)):
            weights = _group(left, row, first + k)
            for column in range(out.shape[1]):
                out[row, column] += _weighted(weights, group, 0, column)


@kernel(fastmath={"contract"})
def _add_to_mean(
    body: Rows, shapes: Rows, amounts: Rows, mean: Rows, counts: NDArray[np.int64], usable: NDArray[np.bool_]
) -> None:
    shares = np.zeros(len(counts), np.float32)
    for channel in range(len(counts)):
        if usable[channel]:
            counts[channel] += 1
            shares[channel] = 1 / counts[channel]
    for time in range(len(body)):
        # The first group shares its loop with the mean, so that the arithmetic hides the wait for memory.
        weights = _group(shapes, time, 0)
        for channel in range(len(shares)):
            step = body[time, channel] + _weighted(weights, amounts, 0, channel) - mean[time, channel]
            mean[time, channel] += shares[channel] * (step if shares[channel] else np.float32(0))
        for k in range(GROUP, len(amounts), GROUP):
            weights = _group(shapes, time, k)
            for channel in range(len(shares)):
                mean[time, channel] += shares[channel] * _weighted(weights, amounts, k, channel)


@kernel(fastmath={"contract"})
def _part(body: Rows, shapes: Rows, amounts: Rows, step: int, channels: Indices) -> Rows:
    out = np.empty((-(-len(body) // step), len(channels)), np.float32)
    for row in range(len(out)):
        for column, channel in enumerate(channels):
            value = body[row * step, channel]
            for k in range(0, len(amounts), GROUP):
                value += _weighted(_group(shapes, row * step, k), amounts, k, channel)
            out[row, column] = value
    return out


@kernel()
def _means(body: Rows, shapes: Rows, amounts: Rows) -> Wave:
    means, shape_means = channel_means(body), channel_means(shapes)
    for shape in range(len(amounts)):
        for channel in range(body.shape[1]):
            means[0, channel] += shape_means[0, shape] * amounts[shape, channel]
    return means


@kernel(inline="always")
def _group(matrix: Rows, row: int, k: int) -> tuple[Four, ...]:
    """As tuples, which stay in the processor's registers."""
    return _four(matrix, row, k), _four(matrix, row, k + 4), _four(matrix, row, k + 8)


@kernel(inline="always")
def _four(matrix: Rows, row: int, k: int) -> Four:
    return matrix[row, k], matrix[row, k + 1], matrix[row, k + 2], matrix[row, k + 3]


@kernel(inline="always")
def _weighted(weights: tuple[Four, ...], matrix: Rows, k: int, column: int) -> Any:
    return (
        _weighted_four(weights[0], matrix, k, column)
        + _weighted_four(weights[1], matrix, k + 4, column)
        + _weighted_four(weights[2], matrix, k + 8, column)
    )


@kernel(inline="always")
def _weighted_four(weights: Four, matrix: Rows, k: int, column: int) -> Any:
    a, b, c, d = weights
    return (
        a * matrix[k, column]
        + b * matrix[k + 1, column]
        + c * matrix[k + 2, column]
        + d * matrix[k + 3, column]
    )
