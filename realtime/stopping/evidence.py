"""Evidence as the wealth of a gambler who bets on which sound of a group was the deviant.

With no response the deviant is as likely to be any member of its group, so every bet is fair, and by
Ville's inequality the wealth ever reaches 1/α with a chance of at most α.
"""

from collections.abc import Sequence

import numpy as np

from realtime.signals import Wave
from realtime.stopping.scores import N_LATENCIES, N_TEMPLATES, Scores
from realtime.stopping.settings import StoppingSettings
from realtime.stopping.tuning import Tuning

MOST_LOG_WEALTH = 200.0
BET_RANGE = (0.35, 0.9)  # a bet does best on a response of that many standard deviations
BOLDEST_BET_AGAINST = 1.2
# Per view, the response that leaves the smallest effect in the analysis channel. The second view stands in
# for the first where the reference is on the scalp, and such a reference takes half the response or more.
EFFECT_BY_VIEW = np.array([1, 2, 1])


def payoffs(stakes: Wave) -> Wave:
    """What each bet returns if the deviant is each member. `stakes` has shape (n_members, ...)."""
    odds = np.exp(stakes)
    return np.asarray(odds * (len(odds) / odds.sum(axis=0)))


class Evidence:
    """One deviant's wealth, shared out over the `available` views and the templates."""

    def __init__(
        self, available: Sequence[bool], threshold: float, rule: StoppingSettings, tuning: Tuning
    ) -> None:
        self._threshold, self._clip = threshold, tuning.clip
        self._bet = np.clip(tuning.boldness / np.sqrt(rule.max_deviants), *BET_RANGE)
        self._available = np.array(available)
        self._ruled_out_uv = rule.smallest_effect_uv * EFFECT_BY_VIEW[:, None]
        priors = self._available * tuning.views
        self._for = np.outer(priors / priors.sum(), np.full(N_TEMPLATES, 1 / N_TEMPLATES))
        self._log_by_polarity = np.zeros((2, *self._for.shape))
        self._log_against = np.zeros(self._for.shape)

    def add(self, scores: Scores) -> None:
        """Bet on a group. Scores have shape (n_members, n_views, n_templates), the deviant first."""
        outcomes = self._for * payoffs(self._bet * self._clipped(scores.guarded))
        boost = _boost(outcomes.sum(axis=(1, 2)), self._threshold)
        self._for = np.minimum(outcomes[0] * boost, np.exp(MOST_LOG_WEALTH))

        stakes = self._bet * self._clipped(scores.plain)
        self._log_by_polarity += np.log([payoffs(stakes)[0], payoffs(-stakes)[0]])

        # Had the deviant the smallest effect, it would be like its standards once that is taken away.
        effect = self._ruled_out_uv * scores.per_uv
        rest = scores.plain.copy()
        rest[0] -= effect[0]
        bets = np.minimum(effect.mean(axis=0), BOLDEST_BET_AGAINST)
        self._log_against += np.log(payoffs(-bets * self._clipped(rest))[0])

    @property
    def present(self) -> float:
        """Leaves out a view in which the opposite polarity fits better, as that too has side lobes."""
        same, opposite = self._log_by_polarity
        # Late or wide, the opposite polarity may be the P3a that follows a true response.
        return float(self._for[same.max(axis=1) >= opposite[:, : N_LATENCIES - 1].max(axis=1)].sum())

    @property
    def absent(self) -> float:
        """The response must be ruled out by every template in every view."""
        wealth = np.exp(np.minimum(self._log_against.min(axis=1)[self._available], MOST_LOG_WEALTH))
        if len(wealth) > 1:
            wealth[-1] *= self._threshold  # the analysis channel need only break even
        return float(wealth.min())

    def _clipped(self, scores: Wave) -> Wave:
        return np.minimum(np.maximum(scores, -self._clip), self._clip)


def _boost(outcomes: Wave, threshold: float) -> float:
    """Wealth beyond the threshold is wasted, so scale all `outcomes` up until the capped bet is fair."""
    wealth = outcomes.mean()
    if wealth >= threshold or wealth <= 0 or outcomes.max() <= threshold:
        return 1.0
    ranked = np.sort(outcomes)[::-1]
    budgets = len(ranked) * wealth - threshold * np.arange(len(ranked))
    return float(np.max(budgets / ranked[::-1].cumsum()[::-1]))
