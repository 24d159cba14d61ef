"""Evidence as the wealth of a gambler who bets on which sound of a group was the deviant.

With no response the deviant is as likely to be any member of its group, so every bet is fair, and by
Ville's inequality the wealth ever reaches 1/α with a chance of at most α.
"""

import math
from collections.abc import Sequence

import numpy as np

from realtime.dsp.kernel import kernel
from realtime.measures.scorer import N_LATENCIES, N_TEMPLATES, Scores
from realtime.measures.spectra import Tuning
from realtime.settings import StoppingSettings
from realtime.signals import Wave

MOST_LOG_WEALTH = 200.0
BET_RANGE = (0.35, 0.9)  # a bet does best on a response of that many standard deviations
BOLDEST_BET_AGAINST = 1.2
# Per view, the response that leaves the smallest effect in the analysis channel. The second view stands in
# for the first where the reference is on the scalp, and such a reference takes half the response or more.
EFFECT_BY_VIEW = np.array([1.0, 2.0, 1.0])


class Evidence:
    """One deviant's wealth, shared out over the `available` views and the templates."""

    def __init__(
        self, available: Sequence[bool], threshold: float, rule: StoppingSettings, tuning: Tuning
    ) -> None:
        self._threshold, self._clip = threshold, float(tuning.clip)
        self._bet = float(np.clip(tuning.boldness / math.sqrt(rule.max_deviants), *BET_RANGE))
        self._available = np.flatnonzero(available).tolist()
        self._ruled_out_uv = rule.smallest_effect_uv * EFFECT_BY_VIEW
        priors = np.multiply(available, tuning.views)
        self._for = np.outer(priors / priors.sum(), np.full(N_TEMPLATES, 1 / N_TEMPLATES))
        self._logs = np.zeros((3, *self._for.shape))  # of bets on the polarity, its opposite and no response

    def add(self, scores: Scores) -> None:
        """Bet on a group. Scores have shape (n_members, n_views, n_templates), the deviant first."""
        odds = np.empty((4, *scores.plain.shape))
        _stake(*scores, self._ruled_out_uv, self._bet, self._clip, odds)
        np.exp(odds, out=odds)
        # What each bet returns if the deviant is each member.
        payoffs = odds * (len(scores.plain) / odds.sum(axis=1, keepdims=True))
        outcomes = self._for * payoffs[0]
        boost = _boost(outcomes.sum(axis=(1, 2)).tolist(), self._threshold)
        self._for = np.minimum(outcomes[0] * boost, math.exp(MOST_LOG_WEALTH))
        self._logs += np.log(payoffs[1:, 0])

    @property
    def present(self) -> float:
        """Leaves out a view in which the opposite polarity fits better, as that too has side lobes."""
        views = zip(self._for.tolist(), *self._logs[:2].tolist(), strict=True)
        # Late or wide, the opposite polarity may be the P3a that follows a true response.
        kept = (wealth for wealth, same, opposite in views if max(same) >= max(opposite[: N_LATENCIES - 1]))
        return math.fsum(map(sum, kept))

    @property
    def absent(self) -> float:
        """The response must be ruled out by every template in every view."""
        against = self._logs[2].tolist()
        wealth = [math.exp(min(*against[view], MOST_LOG_WEALTH)) for view in self._available]
        if len(wealth) > 1:
            wealth[-1] *= self._threshold  # the analysis channel need only break even
        return min(wealth)


@kernel()
def _stake(
    guarded: Wave, plain: Wave, per_uv: Wave, ruled_out_uv: Wave, bet: float, clip: float, stakes: Wave
) -> None:
    """Fill in the log odds of four bets: on a response, on its polarity, on the opposite, and against it."""
    n_members, n_views, n_templates = plain.shape
    for view in range(n_views):
        for template in range(n_templates):
            effects = per_uv[:, view, template]
            # Not the array's own `sum`: see QuickCache.
            against = min(ruled_out_uv[view] * sum(effects) / n_members, BOLDEST_BET_AGAINST)
            for member in range(n_members):
                score, out = plain[member, view, template], stakes[:, member, view, template]
                out[0] = bet * min(max(guarded[member, view, template], -clip), clip)
                out[1] = bet * min(max(score, -clip), clip)
                out[2] = -out[1]
                # Had the deviant the smallest effect, it would be like its standards once that is taken away.
                rest = score if member else score - ruled_out_uv[view] * effects[0]
                out[3] = -against * min(max(rest, -clip), clip)


def _boost(outcomes: Sequence[float], threshold: float) -> float:
    """Wealth beyond the threshold is wasted, so scale all `outcomes` up until the capped bet is fair."""
    wealth = sum(outcomes) / len(outcomes)
    if wealth >= threshold or wealth <= 0 or max(outcomes) <= threshold:
        return 1.0
    ranked = np.sort(outcomes)[::-1]
    budgets = len(ranked) * wealth - threshold * np.arange(len(ranked))
    return float(np.max(budgets / ranked[::-1].cumsum()[::-1]))
