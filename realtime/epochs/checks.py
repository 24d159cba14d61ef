"""Checks of the raw signal: channels that are railed or frozen, and a unit that is misstated."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmnbase.problems import RunWarning, Severity
from realtime.dsp.kernel import kernel
from realtime.signals import Counts, Mask, Wave

STUCK_S = 0.1  # EEG never holds one value this long
WINDOW_S, LEAST_TURNS = 0.25, 4  # noise changes direction at least this often
LARGEST_UV = 1e15  # beyond any mistake of unit, and safe to square as a float32


class Rails:
    def __init__(self, labels: list[str], sample_rate: float) -> None:
        self._labels = labels
        self._limit = max(8, round(STUCK_S * sample_rate))
        self.window = max(16, round(WINDOW_S * sample_rate))
        self._latest = np.zeros((2, len(labels)))
        self._counts = np.zeros((3, len(labels)), np.int64)
        self.is_live = np.zeros(len(labels), np.bool_)  # whether a channel has ever shown noise

    def blank(self, block_uv: Wave, first: int) -> None:
        """Put NaN in `block_uv`, shape (n_samples, n_channels), whose first sample has the index `first`."""
        _blank(block_uv, first, self.window, self._limit, self._latest, self._counts, self.is_live)

    def warnings(self) -> Iterator[RunWarning]:
        if stuck := [self._labels[index] for index in np.flatnonzero(self._counts[2])]:
            yield RunWarning(
                "railed",
                f"Railed or frozen at one value, for a while at least: {', '.join(stuck)}. Those samples "
                "count as missing. Check the contact, or lower the amplifier's gain.",
            )


@kernel()
def _blank(
    block: Wave, first: int, window: int, limit: int, latest: Wave, counts: Counts, is_live: Mask
) -> None:
    values, steps = latest[0], latest[1]
    repeats, turns, blanked = counts[0], counts[1], counts[2]
    any_live = False
    for channel in range(len(values)):
        any_live |= is_live[channel]
    for index in range(len(block)):
        suspects = 0
        # No branches, so that the loop over channels vectorises.
        for channel in range(len(values)):
            value, last_step = block[index, channel], steps[channel]
            step = value - values[channel]
            turns[channel] += step * last_step < 0
            repeats[channel] = (repeats[channel] + 1) * (step == 0)
            values[channel] = value
            steps[channel] = step if step != 0 else last_step
            suspects += (repeats[channel] >= limit) | (abs(value) > LARGEST_UV)
        for channel in range(len(values) if suspects else 0):
            value = block[index, channel]
            is_absurd = abs(value) > LARGEST_UV
            # A channel that has always been 0 may be the amplifier's reference, and 0 is then its true value.
            is_stuck = (repeats[channel] >= limit) & (is_live[channel] | ((value != 0) & any_live))
            blanked[channel] += is_stuck & ~is_absurd
            block[index, channel] = np.nan if is_stuck | is_absurd else value
        if (first + index + 1) % window == 0:
            for channel in range(len(values)):
                is_live[channel] |= turns[channel] >= LEAST_TURNS
                any_live |= is_live[channel]
                turns[channel] = 0


# Typical deviations from the median. Outside the first range no amplifier could have sent the signal.
POSSIBLE_UV = (3e-4, 5e5)
PLAUSIBLE_UV = (0.02, 1000.0)
UV_PER_VOLT = 1e6
# With no unit stated, a typical deviation below each of these numbers is taken for mV, µV and nV.
UV_PER_UNIT_BELOW = {0.1: 1e3, 500.0: 1.0, POSSIBLE_UV[1]: 1e-3}
UNIT_NAMES = {UV_PER_VOLT: "V", 1e3: "mV", 1.0: "uV", 1e-3: "nV"}
LEAST_READINGS = 2


def typical_uv(samples_uv: NDArray[Any]) -> float:
    """The median channel's median deviation; shape (n_samples, n_channels). NaN if all are flat."""
    whole_uv = samples_uv[:, np.isfinite(samples_uv).all(axis=0)]
    middle = len(whole_uv) // 2
    sizes_uv = np.sort(np.abs(whole_uv - np.sort(whole_uv, axis=0)[middle]), axis=0)[middle]
    sizes_uv = np.sort(sizes_uv[sizes_uv > 0])
    return float(sizes_uv[len(sizes_uv) // 2]) if len(sizes_uv) else np.nan


class UnitCheck:
    """Only a mix-up of volts and microvolts is put right, and only at the first reading.

    A factor of 1000 could also be a loose cap or a shorted input, so that is left to the user, unless the
    stream states no unit at all.
    """

    def __init__(self, uv_per_unit: float, is_set_by_user: bool, is_blank: bool = False) -> None:
        self._is_blank = is_blank and uv_per_unit == 1
        self._uv_per_unit, self._is_set_by_user = uv_per_unit, is_set_by_user
        self._decades: Counter[int] = Counter()
        self._implausible = self._plausible_in_a_row = 0
        self.correction = 1.0

    @property
    def has_reading(self) -> bool:
        return bool(self._decades)

    def read(self, size_uv: float) -> float:
        """Take the signal's typical size. Returns a factor for all samples, past and future."""
        if not size_uv > 0:
            return 1.0
        factor = 1.0
        if not self.has_reading and not self._is_set_by_user:
            if size_uv < POSSIBLE_UV[0] and self._uv_per_unit == 1 and _is_plausible(size_uv * UV_PER_VOLT):
                factor = UV_PER_VOLT
            elif size_uv > POSSIBLE_UV[1] and self._uv_per_unit == UV_PER_VOLT:
                factor = 1 / UV_PER_VOLT
            elif self._is_blank and size_uv >= POSSIBLE_UV[0]:
                factor = next((uv for bound, uv in UV_PER_UNIT_BELOW.items() if size_uv < bound), 1.0)
            self.correction = factor
        self._decades[round(np.log10(size_uv * factor))] += 1
        is_plausible = _is_plausible(size_uv * factor)
        self._implausible += not is_plausible
        self._plausible_in_a_row = (self._plausible_in_a_row + 1) * is_plausible
        return factor

    def warnings(self) -> Iterator[RunWarning]:
        if self.correction != 1:
            said = "small" if self.correction > 1 else "large"
            said += " to be microvolts" if self._uv_per_unit == 1 else " to be volts"
            unit = UNIT_NAMES[round(self._uv_per_unit * self.correction, 9)]
            yield RunWarning(
                "unit_corrected",
                f"The EEG's values are far too {said}, so their unit is taken to be {unit}. "
                f'Set stream.unit = "{unit}" to confirm it.',
            )
        if self._implausible >= max(LEAST_READINGS, self._decades.total() / 2):
            size_uv = 10.0 ** self._decades.most_common(1)[0][0]
            how, other = ("small", "shorted") if size_uv < 1 else ("large", "off the head")
            likely = 1000.0 ** round(np.log10(10 / size_uv) / 3) * self._uv_per_unit * self.correction
            name = UNIT_NAMES.get(round(likely, 9))
            advice = f', probably to "{name}"' if name else ""
            yield RunWarning(
                "implausible_size",
                f"The signal is about {size_uv:g} µV, far too {how} for EEG: the unit is wrong, or the "
                f"electrodes are {other}. Set stream.unit{advice}.",
                Severity.ALARM,
                has_ended=self._plausible_in_a_row > LEAST_READINGS,
            )


def _is_plausible(size_uv: float) -> bool:
    return PLAUSIBLE_UV[0] <= size_uv <= PLAUSIBLE_UV[1]
