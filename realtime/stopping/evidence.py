"""Evidence as the wealth of a gambler who bets on which sound of a group was the deviant.

With no response the deviant is as likely to be any member of its group, so every bet is fair, and by
Ville's inequality the wealth ever reaches 1/α with a chance of at most α.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from realtime.measures.scorer import N_LATENCIES, N_TEMPLATES, Scores
from realtime.measures.spectra import Tuning
from realtime.settings import EngineSettings
from realtime.signals import Wave

MOST_LOG_WEALTH = 200.0
BET_RANGE = (0.35, 0.9)  # a bet does best on a response of that many standard deviations
BOLDEST_BET_AGAINST = 1.2
# The analysis channel alone need only break even. A noisy one always loses a little on one sign or the other,
# so once it has had some groups in which to object, it need only keep a share of its stake.
LEAST_KEPT_BY_CHANNEL, FIRST_GROUPS = 0.25, 20
# Per view, the response that leaves the smallest effect in the analysis channel. The second view stands in
# for the first where the reference is on the scalp, and such a reference takes half the response or more.
EFFECT_BY_VIEW = np.array([1.0, 2.0, 1.0])

Sign = Literal["negative", "positive"]
SIGNS: dict[Sign, int] = {"negative": -1, "positive": 1}  # in the order of the scores' templates


class Evidence:
    """One deviant's wealth for each sign, shared out over the `available` views and the templates.

    A sign that is sought alone starts with 1, and any other with half: the stake of "either" on each.
    """

    def __init__(
        self, available: Sequence[bool], threshold: float, settings: EngineSettings, tuning: Tuning
    ) -> None:
        rule, polarity = settings.stopping, settings.analysis.polarity
        self._threshold, self._clip = threshold, float(tuning.clip)
        self._bet = float(np.clip(tuning.boldness / math.sqrt(rule.max_deviants), *BET_RANGE))
        self._available = np.flatnonzero(available).tolist()
        self._ruled_out_uv = rule.smallest_effect_uv * EFFECT_BY_VIEW[:, None]
        priors = np.multiply(available, tuning.views)
        shares = np.repeat([1 if sign == polarity else 0.5 for sign in SIGNS], N_TEMPLATES) / N_TEMPLATES
        self._for = np.outer(priors / priors.sum(), shares).reshape(len(priors), len(SIGNS), N_TEMPLATES)
        self._groups = 0
        self._logs = np.zeros((2, *self._for.shape))  # of bets on each template unguarded, and against it

    def bet(self, scores: Scores) -> None:
        """Bet on a group. Scores have shape (n_members, n_views, n_templates), the deviant first."""
        self._settle(self._stakes(scores))

    def bet_on_sign(self, scores: Scores) -> None:
        """The same for a group from two blocks, of which the noisier would stand out among the members.

        The deviant less its standards' mean is as likely to have either sign, however noisy each block is.
        """
        guarded, plain = (each[:1] - each[1:].mean(axis=0) for each in (scores.guarded, scores.plain))
        variance = 1 + 1 / (len(scores.plain) - 1)
        stakes = self._stakes(Scores(guarded, plain, scores.guarded_per_uv[:1], scores.per_uv[:1])) / variance
        self._settle(np.concatenate([stakes, -stakes], axis=1))

    def _settle(self, stakes: Wave) -> None:
        odds = np.exp(stakes).reshape(3, -1, *self._for.shape)
        # What each bet returns if the deviant is each member.
        payoffs = odds * (odds.shape[1] / odds.sum(axis=1, keepdims=True))
        outcomes = self._for * payoffs[0]
        boosts = [[_boost(of_sign, self._threshold)] for of_sign in outcomes.sum(axis=(1, 3)).T.tolist()]
        self._for = np.minimum(outcomes[0] * boosts, math.exp(MOST_LOG_WEALTH))
        self._groups += 1
        self._logs += np.log(payoffs[1:, 0])

    @property
    def found(self) -> dict[Sign, float]:
        """Leaves out a view in which the other sign fits better, as that too has side lobes."""
        negative = positive = 0.0
        for wealth, (troughs, crests) in zip(self._for.tolist(), self._logs[0].tolist(), strict=True):
            # Late or wide, a positive wave may be the P3a that follows an MMN.
            lead = max(troughs) - max(crests[: N_LATENCIES - 1])
            negative += sum(wealth[0]) * (lead >= 0)
            positive += sum(wealth[1]) * (lead <= 0)
        return {"negative": negative, "positive": positive}

    @property
    def absent(self) -> float:
        """A response must be ruled out by every template of both signs in every view."""
        against = self._logs[1].min(axis=(1, 2)).tolist()
        wealth = [math.exp(min(against[view], MOST_LOG_WEALTH)) for view in self._available]
        if len(wealth) > 1:
            wealth[-1] *= self._threshold / (LEAST_KEPT_BY_CHANNEL if self._groups >= FIRST_GROUPS else 1)
        return min(wealth)

    def _stakes(self, scores: Scores) -> Wave:
        """The log odds of three bets: on a response, on its unguarded template, and against it."""
        guarded, plain, _, per_uv = scores
        stakes = np.array([guarded, plain, -plain])
        # Had the deviant the smallest effect, it would be like its standards once that is taken away.
        stakes[2, 0] += self._ruled_out_uv * per_uv[0]
        stakes = np.minimum(np.maximum(stakes, -self._clip), self._clip)
        stakes[:2] *= self._bet
        stakes[2] *= np.minimum(self._ruled_out_uv * per_uv.sum(axis=0) / len(per_uv), BOLDEST_BET_AGAINST)
        return np.asarray(stakes)


def _boost(outcomes: Sequence[float], threshold: float) -> float:
    """Wealth beyond the threshold is wasted, so scale all `outcomes` up until the capped bet is fair."""
    wealth = sum(outcomes) / len(outcomes)
    if wealth >= threshold or wealth <= 0 or max(outcomes) <= threshold:
        return 1.0
    ranked = np.sort(outcomes)[::-1]
    budgets = len(ranked) * wealth - threshold * np.arange(len(ranked))
    return float(np.max(budgets / ranked[::-1].cumsum()[::-1]))
