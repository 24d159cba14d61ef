"""Errors and their intervals. Where a method declined, its value is NaN."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from benchmarks.methods.cases import COMPARED, Case
from benchmarks.stopping.estimates import UNKNOWN, Estimate, resampled
from realtime.methods import METHODS, PLAIN, MethodKind
from realtime.signals import Wave

CHOICE_COUNT = 60
FEWEST = 10  # cases with a wave, below which there is no figure


@dataclass(frozen=True)
class Scores:
    """Cases at one count, in the same order at every count."""

    cases: list[Case]

    @classmethod
    def at(cls, cases: Iterable[Case], count: int, *, responding: bool = True) -> Self:
        return cls([one for one in cases if one.count == count and (one.person is not None) == responding])

    def values(self, method: str, key: str) -> Wave:
        return np.array([one.methods[method].get(key) for one in self.cases], float)

    @property
    def true_ms(self) -> Wave:
        return np.array([one.true_ms for one in self.cases], float)

    def late_ms(self, method: str) -> Wave:
        return self.values(method, "latency_ms") - self.true_ms

    def excess_uv(self, method: str) -> Wave:
        """Negative where the peak is too deep."""
        return self.values(method, "amplitude_uv") - np.array([one.true_uv for one in self.cases], float)

    def shown_error_ms(self, method: str, fallback: str) -> Wave:
        """With `fallback` wherever it declined, so that declining the hard cases wins nothing."""
        late_ms = self.late_ms(method)
        return np.abs(np.where(np.isnan(late_ms), self.late_ms(fallback), late_ms))

    def declined_percent(self, method: str) -> float:
        return 100 * float(np.isnan(self.values(method, "latency_ms")).mean())

    def estimate(self, *columns: Wave, statistic: Callable[[Wave], float] = np.mean) -> Estimate:
        """Over the cases that have every column, resampling people and backgrounds."""
        rows = np.column_stack(columns)
        known = np.flatnonzero(np.isfinite(rows).all(axis=1))
        if len(known) < FEWEST:
            return UNKNOWN
        cases = [self.cases[index] for index in known]
        groups = [str(one.person) for one in cases], [one.background for one in cases]
        return resampled(groups, rows[known], statistic)

    def tracking(self, method: str) -> Estimate:
        """The correlation of its latency with the true one."""
        found_ms = self.values(method, "latency_ms")
        return self.estimate(found_ms, self.true_ms, statistic=_correlation)

    def trials_saved_percent(self, method: str, baseline: str, key: str) -> Estimate:
        """As in Kalyakin 2010: from the mean single-trial SNR under `key`, against the baseline's."""
        snrs = (self.values(name, key) for name in (baseline, method))
        return self.estimate(*snrs, statistic=_saved_percent)

    def winners(self) -> tuple[str, str]:
        """The method, and the filter, with the least mean latency error."""
        filters = [name for name in COMPARED if METHODS[name].kind is MethodKind.FILTER]
        best = min(filters, key=lambda name: self.shown_error_ms(name, PLAIN).mean())
        return min(COMPARED, key=lambda name: self.shown_error_ms(name, best).mean()), best


def _correlation(rows: Wave) -> float:
    return float(np.corrcoef(rows.T)[0, 1]) if np.ptp(rows, axis=0).all() else 0.0


def _saved_percent(rows: Wave) -> float:
    plain, own = rows.sum(axis=0)
    return float(100 * (1 - plain / own)) if own else -np.inf
