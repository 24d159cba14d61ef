"""How many deviants each goal takes. Method: docs/reference/planning.md"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr

from mmnlive.planning.noise import NoiseLevels
from realtime.measures.spectra import Tuning
from realtime.settings import StoppingSettings
from realtime.signals import Wave
from realtime.stopping.evidence import BET_RANGE, BOLDEST_BET_AGAINST
from realtime.stopping.goals import FEWEST_TRIALS

FURTHEST = 10  # times the limit


@dataclass(frozen=True)
class Efficiency:
    """What counts of a peak of 1 µV, in µV. Fitted on half A by `python -m benchmarks.planning`."""

    present: float = 0.75  # for the detector, against the noise of the denoised mean amplitude
    absent: float = 0.45  # the same for the smallest effect, which every template must rule out
    snr: float = 0.65  # as the root mean square in the window


class Forecast:
    def __init__(
        self,
        levels: NoiseLevels,
        rule: StoppingSettings,
        kinds: int,
        amplitude_uv: float,
        efficiency: Efficiency | None = None,
    ) -> None:
        """`kinds` of deviant must all be done, and each has a peak of this size."""
        self._levels, self._rule, self._kinds, self._amplitude_uv = levels, rule, kinds, abs(amplitude_uv)
        self._efficiency = efficiency or Efficiency()
        furthest = FURTHEST * max(rule.max_deviants, FEWEST_TRIALS)
        counts = np.geomspace(FEWEST_TRIALS, furthest, 4000).round()
        self._counts = np.union1d(counts, [max(rule.max_deviants, FEWEST_TRIALS)])

    def deviants(self, goal: str) -> int | None:
        """Of each kind, by which half of all runs have met `goal`. None if that is out of sight."""
        chances = {
            "protocol": self._protocol,
            "error": self._error,
            "verdict": self._verdict,
            "snr": self._snr,
        }[goal]()
        met = self._counts[chances**self._kinds >= 0.5]
        return int(met[0]) if len(met) else None

    def _error(self) -> Wave:
        return (self._levels.denoised_error_uv(self._counts) <= self._rule.target_error_uv).astype(float)

    def _protocol(self) -> Wave:
        limit, counts = self._rule.max_deviants, self._counts
        whole_uv = self._levels.plain_error_uv(np.array([float(limit)]))
        return np.asarray(
            self._error() * ((self._levels.denoised_error_uv(counts) <= whole_uv) | (counts >= limit))
        )

    def _verdict(self) -> Wave:
        return 1 - (1 - self._present()) * (1 - self._absent())

    def _snr(self) -> Wave:
        levels, rule, counts = self._levels, self._rule, self._counts
        has_trials = counts * levels.kept >= FEWEST_TRIALS
        if not math.isfinite(levels.plain_uv):
            precise = np.zeros(len(counts))
        elif rule.target_sme_uv:
            precise = (levels.plain_error_uv(counts) <= rule.target_sme_uv).astype(float)
        elif rule.target_snr:
            needed_uv = math.sqrt(rule.target_snr) * levels.wave_error_uv(counts)
            precise = ndtr(
                (self._efficiency.snr * self._amplitude_uv - needed_uv) / levels.plain_error_uv(counts)
            )
        else:
            precise = np.ones(len(counts))
        measured: Wave = np.minimum(self._present(), precise * has_trials)
        return 1 - (1 - measured) * (1 - self._absent())

    def _present(self) -> Wave:
        bet = float(np.clip(Tuning().boldness / math.sqrt(self._rule.max_deviants), *BET_RANGE))
        return self._won(bet, self._efficiency.present * self._effect(self._amplitude_uv))

    def _absent(self) -> Wave:
        if not self._rule.allow_absent:
            return np.zeros(len(self._counts))
        smallest = self._efficiency.absent * self._effect(self._rule.smallest_effect_uv)
        seen = max(self._efficiency.present, self._efficiency.absent) * self._effect(self._amplitude_uv)
        return self._won(min(smallest, BOLDEST_BET_AGAINST), smallest - seen)

    def _effect(self, amplitude_uv: float) -> float:
        """In standard deviations of one deviant against its share of the standards."""
        error_uv = self._levels.denoised_error_uv(np.array([float(FEWEST_TRIALS)])).item()
        return float(amplitude_uv / (error_uv * math.sqrt(FEWEST_TRIALS)))

    def _won(self, bet: float, effect: float) -> Wave:
        """The log of the evidence is a random walk, whose first passage is inverse Gaussian."""
        line = -math.log(self._rule.error_rate_each(self._kinds)) / bet
        drift, counts = min(effect, Tuning().clip) - bet / 2, self._counts
        roots = np.sqrt(counts)
        turned_back = np.exp(np.minimum(0, 2 * drift * line + log_ndtr(-(line + drift * counts) / roots)))
        return np.asarray(np.minimum(1, ndtr((drift * counts - line) / roots) + turned_back))
