"""Evidence as the wealth of a gambler who bets on which sound of a group was the deviant.

With no response the deviant is as likely to be any member of its group, so every bet is fair, and by
Ville's inequality the wealth ever reaches 1/α with a chance of at most α.
"""

import numpy as np

from realtime.signals import Wave
from realtime.stopping.scores import N_LATENCIES, Scores
from realtime.stopping.tuning import Tuning

MOST_LOG_WEALTH = 200.0


def payoffs(stakes: Wave) -> Wave:
    """What each bet returns if the deviant is each member. `stakes` has shape (n_members, ...)."""
    odds = np.exp(stakes)
    return np.asarray(odds / odds.mean(axis=0))


class Evidence:
    """One deviant's wealth, shared out over views, latencies and sizes of bet."""

    def __init__(self, priors: Wave, threshold: float, smallest_effect_uv: float, tuning: Tuning) -> None:
        self._threshold, self._tuning = threshold, tuning
        self._ruled_out_uv = smallest_effect_uv * tuning.absent_gain
        self._bets = np.array(tuning.bets)
        shape = (len(priors), N_LATENCIES, len(self._bets))
        self._for = np.ones(shape) * (priors / priors.sum() / np.prod(shape[1:]))[:, None, None]
        self._alike = np.zeros((2, *shape))
        self._against = np.zeros(shape[:2])
        self._active = priors > 0

    def add(self, scores: Scores) -> None:
        """Bet on a group. Scores have shape (n_members, n_views, n_latencies), the deviant first."""
        clip = self._tuning.clip
        outcomes = self._for * payoffs(scores.guarded.clip(-clip, clip)[..., None] * self._bets)
        boost = _boost(outcomes.sum(axis=(1, 2, 3)), self._threshold)
        self._for = np.minimum(outcomes[0] * boost, np.exp(MOST_LOG_WEALTH))

        stakes = scores.plain.clip(-clip, clip)[..., None] * self._bets
        self._alike += np.log([payoffs(stakes)[0], payoffs(-stakes)[0]])

        effect = self._ruled_out_uv * scores.per_uv
        rest = scores.plain.copy()
        rest[0] -= effect[0]
        self._against += np.log(payoffs(-np.minimum(effect.mean(axis=0), 1.2) * rest.clip(-clip, clip))[0])

    @property
    def present(self) -> float:
        """Leaves out a view in which the opposite polarity fits better, as that too has side lobes."""
        same, opposite = self._alike[0].max(axis=(1, 2)), self._alike[1, :, :-1].max(axis=(1, 2))
        return float(self._for[same >= self._tuning.veto * opposite].sum())

    @property
    def absent(self) -> float:
        """The response must be ruled out at every latency in every view."""
        log_wealth = self._against.min(axis=1)[self._active]
        if len(log_wealth) > 1:
            log_wealth[-1] += np.log(self._threshold / 2)
        return float(np.exp(min(log_wealth.min(), MOST_LOG_WEALTH)))


def _boost(outcomes: Wave, threshold: float) -> float:
    """Wealth beyond the threshold is wasted, so scale all `outcomes` up until the capped bet is fair."""
    wealth = outcomes.mean()
    if wealth >= threshold or wealth <= 0:
        return 1.0
    ranked = np.sort(outcomes)[::-1]
    budgets = len(ranked) * wealth - threshold * np.arange(len(ranked))
    return float(np.max(budgets / ranked[::-1].cumsum()[::-1]))
