"""An epoch in two parts, so that its last samples change a few numbers and not every one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from realtime.dsp.epochs import channel_means, largest_magnitudes, less_reference
from realtime.dsp.kernel import kernel
from realtime.signals import Indices, Rows, Wave

GROUP = 6  # terms of a product that are added at once


@dataclass(frozen=True)
class Split:
    """The waves `body + shapes @ amounts`. Only `whole` and `peaks` work through all of them."""

    body: Rows  # (n_times, n_channels)
    shapes: Rows  # (n_times, n_shapes), a multiple of GROUP
    amounts: Rows  # (n_shapes, n_channels)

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
                out[row, column] += _weighted(weights, group, column)


@kernel(fastmath={"contract"})
def _part(body: Rows, shapes: Rows, amounts: Rows, step: int, channels: Indices) -> Rows:
    out = np.empty((-(-len(body) // step), len(channels)), np.float32)
    for row in range(len(out)):
        for column, channel in enumerate(channels):
            value = body[row * step, channel]
            for k in range(0, len(amounts), GROUP):
                value += _weighted(_group(shapes, row * step, k), amounts[k:], channel)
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
def _group(matrix: Rows, row: int, k: int) -> tuple[float, ...]:
    """As a tuple, which stays in the processor's registers."""
    part = matrix[row, k:]
    return part[0], part[1], part[2], part[3], part[4], part[5]


@kernel(inline="always")
def _weighted(weights: tuple[float, ...], rows: Rows, column: int) -> Any:
    a, b, c, d, e, f = weights
    # In two halves, which the processor works on side by side.
    first = a * rows[0, column] + b * rows[1, column] + c * rows[2, column]
    return first + (d * rows[3, column] + e * rows[4, column] + f * rows[5, column])
