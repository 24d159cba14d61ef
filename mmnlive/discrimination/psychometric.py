"""A logistic psychometric function by maximum likelihood, with profile-likelihood intervals."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import chdtrc, chdtri, expit, log_expit, xlogy

from realtime.signals import Wave

CONFIDENCE = 0.95
_DROP = float(chdtri(1, 1 - CONFIDENCE)) / 2  # of the log-likelihood, at an interval's ends
_LOGIT_75 = math.log(3)
_STEEPEST = 1e9


class NoFitError(Exception):
    """The answers determine no curve. The message says why."""


class Estimate(NamedTuple):
    value: float
    interval: tuple[float, float]


class Fit:
    """Of `yes` answers in `trials` at each of `levels`, all of shape (n_levels,). Raises NoFitError.

    `pse` is the level with 50% of yes, and `limen` the way from there to 75%.
    """

    def __init__(self, levels: ArrayLike, yes: ArrayLike, trials: ArrayLike) -> None:
        rows = np.array([levels, yes, trials], float)
        tried, self._yes, self._trials = rows[:, rows[2] > 0]
        _check_overlap(tried, self._yes, self._trials)
        self._centre, self._spread = float(tried.mean()), float(tried.std())
        self._x = (tried - self._centre) / self._spread
        self._design = np.column_stack([np.ones_like(self._x), self._x])
        intercept, self._slope = self._maximum()
        self._logits = intercept + self._slope * self._x
        self._best = self._log_likelihood(self._logits)
        if self._slope <= 0 or self._at_slope(0) > self._best - _DROP - 1e-6:
            raise NoFitError(_NO_RISE)
        self._midpoint = -intercept / self._slope
        self.pse = self._centre + self._spread * self._midpoint
        self.plain_limen = self._spread * _LOGIT_75 / self._slope
        self.limen = self.plain_limen * (1 - self._limen_bias())

    def p_yes(self, levels: Wave) -> Wave:
        return np.asarray(expit(_LOGIT_75 * (levels - self.pse) / self.limen))

    def pse_estimate(self) -> Estimate:
        low, high = (self._end(self._at_midpoint, self._midpoint, way) for way in (-1, 1))
        return Estimate(self.pse, (self._centre + self._spread * low, self._centre + self._spread * high))

    def limen_estimate(self) -> Estimate:
        ends = (self._end(lambda u: self._at_slope(self._slope * math.exp(-u)), 0, way) for way in (-1, 1))
        low, high = (self.plain_limen * math.exp(end) for end in ends)
        return Estimate(self.limen, (low, high))

    def misfit_p(self) -> float:
        """The chance of so large a deviance if the curve were true."""
        share = self._yes / self._trials
        perfect = (xlogy(self._yes, share) + xlogy(self._trials - self._yes, 1 - share)).sum()
        return float(chdtrc(max(1, len(share) - 2), max(0, 2 * (perfect - self._best))))

    def _log_likelihood(self, logits: Wave) -> float:
        return float(self._yes @ log_expit(logits) + (self._trials - self._yes) @ log_expit(-logits))

    def _residuals(self, logits: Wave) -> Wave:
        return np.asarray(self._yes - self._trials * expit(logits))

    def _weighted(self, logits: Wave) -> Wave:
        return np.asarray(self._design.T * self._trials * expit(logits) * expit(-logits))

    def _maximum(self) -> tuple[float, float]:
        """Newton's method, with a step halved while it overshoots."""
        beta = np.zeros(2)
        for _ in range(200):
            logits = self._design @ beta
            information = self._weighted(logits) @ self._design
            step = np.linalg.lstsq(information, self._residuals(logits) @ self._design)[0]
            while self._log_likelihood(logits + self._design @ step) < self._log_likelihood(logits) - 1e-9:
                step /= 2
            beta += step
            if np.abs(step).max() < 1e-8 * (1 + np.abs(beta).max()):
                return float(beta[0]), float(beta[1])
        raise NoFitError("The fit does not converge. Space the levels more evenly.")

    def _limen_bias(self) -> float:
        """To first order, as a share: the slope comes out too steep, and its reciprocal is convex."""
        weighted = self._weighted(self._logits)
        covariance = np.linalg.pinv(weighted @ self._design)
        leverages = np.diag(self._design @ covariance @ weighted)
        slope_bias = (covariance @ self._design.T @ (leverages * (expit(self._logits) - 0.5)))[1]
        bias = covariance[1, 1] / self._slope**2 - slope_bias / self._slope
        return float(np.clip(bias, -0.2, 0.2))  # beyond that, a first-order term means nothing

    def _at_slope(self, slope: float) -> float:
        """The highest log-likelihood with this slope."""
        reach = 30 + slope * np.abs(self._x).max()
        intercept = brentq(lambda a: self._residuals(a + slope * self._x).sum(), -reach, reach)
        return self._log_likelihood(intercept + slope * self._x)

    def _at_midpoint(self, midpoint: float) -> float:
        """The highest log-likelihood of a curve that is 50% here."""
        x = self._x - midpoint
        slope = brentq(lambda b: self._residuals(b * x) @ x, -_STEEPEST, _STEEPEST, xtol=1e-15, maxiter=500)
        return self._log_likelihood(slope * x)

    def _end(self, profile: Callable[[float], float], start: float, way: int) -> float:
        """Where `profile` has dropped far enough. It does, since a flat line was ruled out."""
        step = 0.5 * way
        while profile(start + step) > self._best - _DROP:
            step *= 2
        return float(brentq(lambda at: profile(at) - self._best + _DROP, start, start + step, xtol=1e-8))


_NO_RISE = (
    "Yes does not become reliably more frequent as the level rises. "
    "Check that the question was understood, or use a wider range of levels."
)


def _check_overlap(levels: Wave, yes: Wave, trials: Wave) -> None:
    """The likelihood has a maximum only where the levels of yes and of no overlap."""
    said_yes, said_no = levels[yes > 0], levels[yes < trials]
    if len(levels) < 3:
        raise NoFitError("A fit needs answers at three levels or more.")
    if not len(said_yes) or not len(said_no):
        raise NoFitError(f"Every answer is {'yes' if len(said_yes) else 'no'}.")
    if said_yes.max() <= said_no.min():
        raise NoFitError(_NO_RISE)
    if said_no.max() <= said_yes.min():
        raise NoFitError(
            f"They switch from no to yes at once, near the level {(said_no.max() + said_yes.min()) / 2:g}, "
            "so they do not show the slope. Use more trials, or levels that lie closer together."
        )
