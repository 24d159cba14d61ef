"""Tells lost samples and clock jumps from late stamps: only late stamps come back to their line."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmnbase.problems import RunWarning, Severity
from realtime.dsp.kernel import kernel
from realtime.dsp.ring import Ring
from realtime.signals import SEAM_S, Samples, Wave

EXACT_S = 1e-9


class Cadence(NamedTuple):
    """Sample number `sample` was taken at `time_s`, and the next one `period_s` later."""

    sample: float
    time_s: float
    period_s: float
    scatter_s: float = 0.0  # three quarters of the stamps lie this near the line
    is_bunched: bool = False


def are_bunched(stamps_s: Wave, period_s: float) -> bool:
    """Whether samples were stamped as they arrived, several at a time."""
    return bool(np.count_nonzero(np.abs(np.diff(stamps_s)) < period_s / 4) > 0.4 * len(stamps_s))


def bunch_ends(stamps_s: Wave, period_s: float) -> Wave:
    """The last sample of a bunch waited least, so only its stamp tells when it was taken."""
    return np.flatnonzero(np.diff(stamps_s) > period_s).astype(float)


def fit_cadence(stamps_s: Wave, first: int, period_s: float, fit_period: bool) -> Cadence:
    """A line through the medians of the two halves of `stamps_s`, which begin at sample `first`."""
    rows = np.arange(len(stamps_s), dtype=float)
    if np.ptp(stamps_s - rows * period_s) < EXACT_S:  # as in most files, which need no medians
        return Cadence(float(first), float(stamps_s[0]), period_s)
    is_bunched = are_bunched(stamps_s, period_s) and len(ends := bunch_ends(stamps_s, period_s)) > 0
    if is_bunched:
        rows, stamps_s = ends, stamps_s[ends.astype(int)]
    since_s = stamps_s - stamps_s[0]
    if fit_period and (half := len(rows) // 2):
        lags_s = since_s - rows * period_s
        drift_s = quantile(lags_s[half:]) - quantile(lags_s[:half])
        fitted_s = period_s + drift_s / (_middle(rows[half:]) - _middle(rows[:half]))
        period_s = fitted_s if fitted_s > period_s / 20 else period_s  # the stamps may stand still
    lags_s = since_s - rows * period_s
    lag_s = quantile(lags_s)
    lags_s -= lag_s
    scatter_s = quantile(np.abs(lags_s, out=lags_s), 0.75)
    return Cadence(float(first), float(stamps_s[0] + lag_s), period_s, scatter_s, is_bunched)


def quantile(values: Wave, share: float = 0.5) -> float:
    """Midway between the two nearest ranks. It reorders `values`, and so is much faster than NumPy's."""
    place = share * (len(values) - 1)
    below = int(place)
    values.partition(below)
    return float(values[below] if below == place else (values[below] + values[below + 1 :].min()) / 2)


def _middle(ordered: Wave) -> float:
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


BREAK_S = 0.25  # the tolerance until the stamps' scatter is known
LEAST_TOLERANCE_S = 0.003  # LSL's clock correction moves by less
HOLD_S = 2.5  # of samples, for the stamps to come back
LONGEST_HOLD_S = 20.0  # while they are still catching up
FIRST_FIT_S, REFIT_S, HISTORY_S = 2.0, 1.0, 8.0
_OPENING = 8  # samples that show whether a stream is bunched
_CLEAN_S = 1e-5
_NOTABLE_SCATTER_S, _NOTABLE_RATE_ERROR = 0.005, 0.005


class Piece(NamedTuple):
    """Samples that follow on from each other. `jump_s` is the break before them, if there is one."""

    samples: Samples
    stamps_s: Wave
    jump_s: float | None


class _Patience(NamedTuple):
    """How far, and for how many samples, stamps may leave their line."""

    tolerance_s: float
    stray_s: float  # beyond the tolerance, for stamps that leave it slowly
    hold: int
    longest_hold: int
    is_fitted: bool
    at_end: bool


class BreakFinder:
    """Holds samples back only while their stamps are in doubt. Chunk sizes change none of its decisions."""

    def __init__(self, sample_rate: float, tolerance_s: float = BREAK_S) -> None:
        self._rate = sample_rate
        self._history = Ring(self._count(HISTORY_S), 1, np.float64)
        self._cadence = Cadence(0.0, np.nan, 1 / sample_rate)
        self._tolerance_s = tolerance_s
        self._start, self._next_fit = 0, self._count(FIRST_FIT_S)
        self._holds = self._count(HOLD_S), self._count(LONGEST_HOLD_S)
        self._is_fitted = self._knows_rate = False
        self._previous_s = np.nan
        self._jump_s: float | None = None
        self._held: tuple[Samples, Wave] | None = None
        self._gaps = self._rewinds = self._unstamped = self._fits = self._rough_fits = self._bunched_fits = 0
        self._gaps_s = self._rewinds_s = self._periods_s = self._roughness_s = 0.0

    @property
    def may_rewind_to_s(self) -> float | None:
        """The earliest stamp of the held samples, if that is earlier than those before them."""
        earliest_s = float(self._held[1].min()) if self._held else math.inf
        return earliest_s if earliest_s < self._previous_s - BREAK_S else None

    def pieces(self, samples: Samples, stamps_s: Wave) -> list[Piece]:
        """What can be passed on, with stamps that were merely late put back on their line."""
        if not len(stamps_s):
            return []
        stamps_s = stamps_s.copy()  # they are mended in place
        if not (stamped := np.isfinite(stamps_s)).all():
            self._unstamped += int(np.count_nonzero(~stamped))
            samples, stamps_s = samples[stamped], stamps_s[stamped]
        if self._held:
            samples, stamps_s = np.vstack((self._held[0], samples)), np.append(self._held[1], stamps_s)
        return self._release(samples, stamps_s, at_end=False)

    def remainder(self) -> list[Piece]:
        """The data end here, so stamps that have not come back never will."""
        return self._release(*self._held, at_end=True) if self._held else []

    def warnings(self, are_gaps_marked: bool = False) -> Iterator[RunWarning]:
        if self._gaps and are_gaps_marked:
            yield RunWarning(
                "pauses",
                f"The recording marks {self._gaps} {'pauses or cuts' if self._gaps > 1 else 'pause or cut'}. "
                "No filter crosses one, and the trials across one are rejected.",
                Severity.NOTE,
            )
        elif self._gaps:
            yield RunWarning(
                "dropouts",
                f"The EEG's time stamps show {self._gaps} dropout{'s' * (self._gaps > 1)}, "
                f"{self._gaps_s:.3f} s in all, and the trials across them are rejected. A resumed run "
                "has one at each join. For any other, check the amplifier's link. If its clock jumped "
                "ahead instead, later markers may be misplaced.",
            )
        if self._rewinds:
            yield RunWarning(
                "clock_went_back",
                f"The EEG's clock went back {self._rewinds}×, by {self._rewinds_s:.3f} s in all, and "
                "trials that could belong to two moments are rejected. Unless the markers' clock went "
                "back too, later trials are misplaced by as much. Stamp both with pylsl.local_clock().",
                Severity.ALARM,
            )
        if self._unstamped:
            yield RunWarning(
                "unstamped_samples",
                f"{self._unstamped} samples have no time stamp and are left out. Check their sender.",
            )
        if self._fits and abs(error := self._periods_s / self._fits * self._rate - 1) > _NOTABLE_RATE_ERROR:
            yield RunWarning(
                "wrong_rate",
                f"The EEG is declared as {self._rate:g} Hz but its stamps show "
                f"{self._rate / (1 + error):.1f} Hz. Markers are placed by the stamps, but true "
                f"latencies are {1 + error:.3f} times those shown. Correct the rate in the bridge.",
            )
        if self._bunched_fits > self._fits / 2:
            yield RunWarning(
                "bunched_stamps",
                "The EEG's samples are stamped in bunches, as they arrive. They are spread out again, "
                "but latencies include the link's delay. A trigger channel avoids that.",
                Severity.NOTE,
            )
        if self._rough_fits > self._fits / 2:
            yield RunWarning(
                "stamp_jitter",
                "The EEG's time stamps jitter by about "
                f"{1000 * self._roughness_s / self._rough_fits:.0f} ms. Markers are placed on a line "
                "through them, but a dropout a few times as long can hide.",
                Severity.NOTE,
            )

    def _count(self, duration_s: float) -> int:
        return max(1, round(duration_s * self._rate))

    def _release(self, samples: Samples, stamps_s: Wave, at_end: bool) -> list[Piece]:
        pieces = []
        while len(stamps_s) and (math.isfinite(self._cadence.time_s) or self._open(stamps_s, at_end)):
            count, is_break = self._advance(stamps_s, at_end)
            if count:
                pieces.append(Piece(samples[:count], stamps_s[:count], self._jump_s))
                samples, stamps_s = samples[count:], stamps_s[count:]
                self._jump_s = None
            if not is_break:
                break
            self._restart(stamps_s)
        self._held = (samples.copy(), stamps_s.copy()) if len(stamps_s) else None
        return pieces

    def _advance(self, stamps_s: Wave, at_end: bool) -> tuple[int, bool]:
        """From fit to fit, until a break or a doubt. Returns how many stamps passed, and if it is a break."""
        done, history, fitted_s = 0, self._history, np.empty(len(stamps_s))
        while done < len(stamps_s):
            line = self._cadence._replace(sample=self._cadence.sample - history.stop)
            stray_s = BREAK_S if self._knows_rate else np.inf
            patience = _Patience(self._tolerance_s, stray_s, *self._holds, self._is_fitted, at_end)
            count, is_break, self._previous_s = _follow(
                stamps_s[done:], self._next_fit - history.stop, line, patience, self._previous_s, fitted_s
            )
            history.write(fitted_s[:count, None])
            done += count
            if is_break or history.stop < self._next_fit:
                return done, is_break
            self._refit()
        return done, False

    def _open(self, stamps_s: Wave, at_end: bool) -> bool:
        """Draw the first line, if enough is in. Bunched stamps are of no use before a fit."""
        period_s = 1 / self._rate
        is_bunched = are_bunched(stamps_s[:_OPENING], period_s)
        if len(stamps_s) < (self._next_fit if is_bunched else _OPENING) and not at_end:
            return False
        self._cadence = Cadence(0.0, float(stamps_s[0]), period_s)
        if is_bunched:
            self._cadence = fit_cadence(stamps_s[: self._next_fit], 0, period_s, fit_period=False)
        return True

    def _restart(self, stamps_s: Wave) -> None:
        old, index = self._cadence, self._history.stop
        ends = bunch_ends(stamps_s[: self._holds[0]], old.period_s) if old.is_bunched else np.empty(0)
        row = int(ends[0]) if len(ends) else 0
        self._cadence = old._replace(sample=float(index + row), time_s=float(stamps_s[row]))
        self._jump_s = jump_s = float(stamps_s[row]) - old.time_s - (index + row - old.sample) * old.period_s
        # A line through one stamp is less sure, and the first sample must not break it again.
        self._tolerance_s = max(self._tolerance_s, 6 * old.scatter_s)
        self._previous_s = np.nan
        self._start, self._next_fit = index, index + self._count(REFIT_S)
        if jump_s < 0:
            self._rewinds, self._rewinds_s = self._rewinds + 1, self._rewinds_s - jump_s
        elif abs(jump_s - SEAM_S) > _CLEAN_S:
            self._gaps, self._gaps_s = self._gaps + 1, self._gaps_s + jump_s

    def _refit(self) -> None:
        first, stop = max(self._start, self._history.start), self._history.stop
        is_long = stop - first >= HISTORY_S / 2 * self._rate
        stamps_s = self._history.read(first, stop)[:, 0]
        cadence = fit_cadence(stamps_s, first, self._cadence.period_s, is_long or not self._knows_rate)
        # A few chunks can agree by luck, so the tolerance comes down by steps unless the stamps are exact.
        eased_s = 0.7 * self._tolerance_s if cadence.scatter_s > _CLEAN_S else 0.0
        least_s = max(LEAST_TOLERANCE_S, 0.75 * cadence.period_s)
        self._cadence, self._tolerance_s = cadence, max(least_s, 3 * cadence.scatter_s, eased_s)
        self._is_fitted, self._knows_rate = True, self._knows_rate or is_long
        self._next_fit = stop + self._count(REFIT_S)
        if is_long:
            self._fits += 1
            self._periods_s += cadence.period_s
            self._bunched_fits += cadence.is_bunched
            if cadence.scatter_s > _NOTABLE_SCATTER_S:
                self._rough_fits += 1
                self._roughness_s += cadence.scatter_s


@kernel()
def _follow(
    stamps_s: Wave, wanted: int, line: Cadence, patience: _Patience, previous_s: float, fitted_s: Wave
) -> tuple[int, bool, float]:
    """How many stamps keep to the `line`, whether a break follows them, and the last one's unmended stamp.

    It stops after `wanted` stamps, or where one leaves the line and it is too early to say whether they come
    back. Those that pass are mended in place, and `fitted_s` takes what the next line is to be fitted to.
    """
    sample, origin_s, period_s, _, is_bunched = line
    tolerance_s, stray_s, hold, longest_hold, is_fitted, at_end = patience
    i = 0
    while i < min(wanted, len(stamps_s)):
        off_s = stamps_s[i] - (origin_s + (i - sample) * period_s)
        is_sudden = abs(stamps_s[i] - previous_s - period_s) > abs(off_s) / 2
        has_strayed = abs(off_s) > stray_s + tolerance_s and not is_bunched
        back = i
        if abs(off_s) > tolerance_s and (is_sudden or has_strayed):
            left_s = off_s
            while abs(left_s) > tolerance_s:
                back += 1
                is_catching_up = 0 < left_s < off_s - (back - i) * period_s / 2
                if back - i >= (longest_hold if is_catching_up else hold):
                    return i, True, previous_s
                if back == len(stamps_s):
                    return i, at_end, previous_s
                left_s = stamps_s[back] - (origin_s + (back - sample) * period_s)
        previous_s = stamps_s[back]
        for at in range(i, back + 1):
            came_s = stamps_s[at]
            if at < back or is_bunched:
                stamps_s[at] = origin_s + (at - sample) * period_s
            would_bend_the_next_line = is_fitted and not is_bunched and abs(came_s - stamps_s[at]) > BREAK_S
            fitted_s[at] = stamps_s[at] if would_bend_the_next_line else came_s
        i = back + 1
    return i, False, previous_s
