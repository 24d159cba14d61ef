"""Mains removal and band-pass: forward on the stream, then backward over each epoch to cancel the phase.

A missing sample is NaN on the way in and on the way out, and never enters a filter's state. The coefficients
equal scipy.signal's, whose import would cost 65 MB and half a second.
"""

from collections.abc import Sequence

import numpy as np
from numba.extending import register_jitable

from realtime.dsp.kernel import kernel
from realtime.signals import Rows, Wave

BUTTERWORTH_ORDER = 4
NOTCH_WIDTH_HZ = 2.0
HARMONIC_REACH = 2.0  # beyond twice its edge the low-pass alone leaves under 0.4% of the mains


def design_sections(band_hz: tuple[float, float], mains_hz: Sequence[float], sample_rate: float) -> Wave:
    """Second-order sections, shape (n_sections, 6), for the band-pass and the mains notches."""
    notches = [_notch(hz, sample_rate) for hz in notch_frequencies_hz(band_hz, mains_hz, sample_rate)]
    return np.array(_butterworth(band_hz, sample_rate) + notches)


def notch_frequencies_hz(
    band_hz: tuple[float, float], mains_hz: Sequence[float], sample_rate: float
) -> list[float]:
    reach_hz = HARMONIC_REACH * band_hz[1]
    harmonics_hz = {base * n for base in mains_hz for n in range(1, max(1, int(reach_hz / base)) + 1)}
    return [hz for hz in sorted(harmonics_hz) if hz + NOTCH_WIDTH_HZ < sample_rate / 2]


def _butterworth(band_hz: tuple[float, float], sample_rate: float) -> list[list[float]]:
    low, high = np.tan(np.pi * np.array(band_hz) / sample_rate)
    angles = np.pi * np.arange(1, BUTTERWORTH_ORDER, 2) / (2 * BUTTERWORTH_ORDER)
    shifted = -np.exp(1j * angles) * (high - low) / 2
    spread = np.sqrt(shifted**2 - low * high)
    sections = []
    # The poles near the low edge take the zeros at 0 Hz, and the others those at half the sample rate.
    for rank, analog in enumerate(sorted([*(shifted + spread), *(shifted - spread)], key=abs)):
        pole = (1 + analog) / (1 - analog)
        gain = (high - low) / abs(1 - analog) ** 2
        middle = -2 if rank < BUTTERWORTH_ORDER // 2 else 2
        sections.append([gain, middle * gain, gain, 1, -2 * pole.real, abs(pole) ** 2])
    return sections


def _notch(frequency_hz: float, sample_rate: float) -> list[float]:
    gain = 1 / (1 + np.tan(np.pi * NOTCH_WIDTH_HZ / sample_rate))
    middle = -2 * gain * np.cos(2 * np.pi * frequency_hz / sample_rate)
    return [gain, middle, gain, 1, middle, 2 * gain - 1]


# A flat channel's state would decay into denormal numbers, on which many processors crawl.
NEGLIGIBLE, FLUSH_PERIOD = 1e-18, 128
TILE = 48  # rows that are worked on at once, within the processor's cache


class ForwardFilter:
    """The causal pass. It starts from each channel's first value, so a DC offset rings nothing."""

    def __init__(self, sections: Wave, n_channels: int) -> None:
        self._sections = sections = _in_pairs(sections)
        self._state = np.zeros((len(sections), 2, n_channels))
        self._offsets = np.full(n_channels, np.nan)
        self._held = np.zeros(n_channels)
        self._work = np.zeros((FLUSH_PERIOD, n_channels))
        self._count = 0

    def apply(self, block: Wave) -> None:
        """Filter the next samples, shape (n_samples, n_channels), in place."""
        _forward(block, self._count, self._sections, self._state, self._offsets, self._held, self._work)
        self._count += len(block)

    def rescale(self, factor: float) -> None:
        """Carry on as if every sample so far had been `factor` times as large."""
        for memory in (self._state, self._offsets, self._held):
            memory *= factor

    def restart(self) -> None:
        self._state[:] = 0
        self._held[:] = 0
        self._offsets[:] = np.nan


class BackwardFilter:
    """The second pass, for epochs of `n_times` samples."""

    def __init__(self, sections: Wave, n_times: int) -> None:
        self._sections, self._n_times = _in_pairs(sections), n_times

    def epoch(self, stretch: Rows) -> Rows:
        """Shape (n_times, n_columns), from the epoch's samples and whatever look-ahead follows them."""
        n_columns = stretch.shape[1]
        state, tile = np.zeros((len(self._sections), 2, n_columns)), np.empty((TILE, n_columns))
        epoch = np.empty((self._n_times, n_columns), np.float32)
        _backward(stretch, self._sections, state, tile, epoch)
        return epoch


def less_baseline(epoch: Rows, n_baseline: int) -> Rows:
    """Each column less the mean of its first `n_baseline` samples."""
    levelled = np.empty_like(epoch)
    _level(epoch, n_baseline, np.zeros(epoch.shape[1]), levelled)
    return levelled


def _in_pairs(sections: Wave) -> Wave:
    """As `_cascade` needs them: an odd number is made even by a section that changes nothing."""
    return np.vstack((sections, [1, 0, 0, 1, 0, 0])) if len(sections) % 2 else sections


@register_jitable(fastmath={"contract"})  # type: ignore[untyped-decorator]
def _cascade(block: Wave, sections: Wave, state: Wave) -> None:
    """All sections, two at a time, over `block`, shape (n_samples, n_channels), in place."""
    for pair in range(len(sections) // 2):
        one, two = 2 * pair, 2 * pair + 1
        first, second = _coefficients(sections, one), _coefficients(sections, two)
        # The loop over channels vectorises only if each array that it writes is indexed in one way.
        near_1, far_1, near_2, far_2 = state[one, 0], state[one, 1], state[two, 0], state[two, 1]
        for time in range(0, len(block) - 1, 2):  # two samples for each load and store of the state
            early, late = block[time], block[time + 1]
            for at in range(block.shape[1]):
                halfway, a, b = _step(early[at], near_1[at], far_1[at], first)
                early[at], c, d = _step(halfway, near_2[at], far_2[at], second)
                halfway, near_1[at], far_1[at] = _step(late[at], a, b, first)
                late[at], near_2[at], far_2[at] = _step(halfway, c, d, second)
        for at in range(block.shape[1] if len(block) % 2 else 0):
            halfway, near_1[at], far_1[at] = _step(block[-1, at], near_1[at], far_1[at], first)
            block[-1, at], near_2[at], far_2[at] = _step(halfway, near_2[at], far_2[at], second)


@register_jitable(fastmath={"contract"})  # type: ignore[untyped-decorator]
def _coefficients(sections: Wave, at: int) -> tuple[float, ...]:
    return sections[at, 0], sections[at, 1], sections[at, 2], sections[at, 4], sections[at, 5]


@register_jitable(fastmath={"contract"})  # type: ignore[untyped-decorator]
def _step(value: float, near: float, far: float, coefficients: tuple[float, ...]) -> tuple[float, ...]:
    """One section in transposed direct form II: its output and its next state."""
    b0, b1, b2, a1, a2 = coefficients
    filtered = b0 * value + near
    return filtered, b1 * value + far - a1 * filtered, b2 * value - a2 * filtered


@kernel()
def _forward(
    block: Wave, count: int, sections: Wave, state: Wave, offsets: Wave, held: Wave, work: Wave
) -> None:
    done = 0
    while done < len(block):
        tile = block[done : done + FLUSH_PERIOD - (count + done) % FLUSH_PERIOD]
        for time in range(len(tile)):
            for channel in range(len(held)):
                value, offset, last = tile[time, channel], offsets[channel], held[channel]
                present = abs(value) < np.inf
                # After missing samples the signal carries on from where it was held, whatever its new level.
                offset = value - last if np.isnan(offset) else offset
                offsets[channel] = offset if present else np.nan
                held[channel] = work[time, channel] = value - offset if present else last
        _cascade(work[: len(tile)], sections, state)
        for time in range(len(tile)):
            for channel in range(len(held)):
                filtered = work[time, channel]
                tile[time, channel] = filtered if abs(tile[time, channel]) < np.inf else np.nan
        done += len(tile)
        if (count + done) % FLUSH_PERIOD == 0:
            for section in range(len(state)):
                for delay in range(2):
                    for channel in range(len(held)):
                        if abs(state[section, delay, channel]) < NEGLIGIBLE:
                            state[section, delay, channel] = 0


@kernel()
def _backward(stretch: Rows, sections: Wave, state: Wave, tile: Wave, epoch: Rows) -> None:
    """From the last row of `stretch` to its first. `epoch` takes as many of the first rows as it holds."""
    for last in range(len(stretch) - 1, -1, -len(tile)):
        count = min(len(tile), last + 1)
        for step in range(count):
            row = stretch[last - step]
            for column in range(len(row)):
                tile[step, column] = row[column] if abs(row[column]) < np.inf else 0
        _cascade(tile[:count], sections, state)
        for step in range(max(0, last + 1 - len(epoch)), count):
            row, out = stretch[last - step], epoch[last - step]
            for column in range(len(row)):
                filtered = tile[step, column]
                out[column] = filtered if abs(row[column]) < np.inf else np.nan


@kernel()
def _level(epoch: Rows, n_baseline: int, sums: Wave, levelled: Rows) -> None:
    for time in range(n_baseline):
        for column in range(len(sums)):
            sums[column] += epoch[time, column]
    for time in range(len(epoch)):
        for column in range(len(sums)):
            levelled[time, column] = epoch[time, column] - sums[column] * (1 / n_baseline)
