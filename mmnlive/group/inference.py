"""Two-sided tests on arrays of people's values. Each gives the figures of a `Hypothesis`, or a note."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg, optimize, special, stats

from mmnlive.group.statistics import ERROR_RATE, FEWEST_PEOPLE, NO_SPREAD, has_spread, sphericity
from realtime.signals import Json, Wave

_TAILS = (1 - ERROR_RATE / 2, ERROR_RATE / 2)
_LARGEST_STATISTIC = 1e4  # beyond it the noncentral distributions cannot be computed


def obstacle(samples: Sequence[Wave]) -> Json | None:
    """Why these samples, with people along the first axis, cannot be tested."""
    people, fewest = sum(map(len, samples)), min(map(len, samples))
    if fewest < FEWEST_PEOPLE:
        each = " in each group" * (len(samples) > 1)
        return {"people": people, "note": f"No test: it takes {FEWEST_PEOPLE} people{each}, not {fewest}."}
    return None if all(map(has_spread, samples)) else {"people": people, "note": NO_SPREAD}


def against_zero(values: Wave) -> Json:
    return obstacle([values]) or _t_figures(
        stats.ttest_1samp(values, 0), values.mean(), values.std(ddof=1), len(values), len(values) - 1
    ) | {"people": len(values)}


def between(samples: Sequence[Wave]) -> Json:
    """Welch's t for two groups, and Welch's ANOVA for more. Effect sizes pool the groups' variances."""
    if why := obstacle(samples):
        return why
    sizes, means = np.array([len(one) for one in samples]), np.array([one.mean() for one in samples])
    people, df_pooled = int(sizes.sum()), int(sizes.sum()) - len(samples)
    pooled = sum(len(one) * one.var() for one in samples) / df_pooled
    if len(samples) == 2:
        test = stats.ttest_ind(*samples, equal_var=False)
        figures = _t_figures(test, means[0] - means[1], pooled**0.5, sizes.prod() / people, df_pooled)
        return figures | {"people": people}
    count, weights = len(samples), sizes / np.array([one.var(ddof=1) for one in samples])
    unevenness = ((1 - weights / weights.sum()) ** 2 / (sizes - 1)).sum() / (count**2 - 1)
    spread = weights @ (means - np.average(means, weights=weights)) ** 2 / (count - 1)
    f, df_error = spread / (1 + 2 * (count - 2) * unevenness), 1 / (3 * unevenness)
    size = _eta_squared(stats.f_oneway(*samples).statistic, count - 1, df_pooled)
    return _f_figures(f, count - 1, df_error) | size | {"people": people, "effect_size_name": "eta_squared"}


def mixed_anova(samples: Sequence[Wave]) -> dict[str, Json]:
    """Each group has shape (n_people, n_deviants). Sums of squares are of type III: groups weigh the same."""
    if why := obstacle(samples):
        return dict.fromkeys(("group", "deviant", "group × deviant"), why)
    groups, deviants = len(samples), samples[0].shape[1]
    factors = {
        "group": (linalg.helmert(groups), np.ones((1, deviants))),
        "deviant": (np.ones((1, groups)), linalg.helmert(deviants)),
        "group × deviant": (linalg.helmert(groups), linalg.helmert(deviants)),
    }
    return {
        name: _effect([one @ within.T for one in samples], among) for name, (among, within) in factors.items()
    }


def _effect(scores: Sequence[Wave], among: Wave) -> Json:
    """Whether the contrasts `among` the groups' mean scores are all zero."""
    sizes = np.array([len(one) for one in scores])
    people, residuals = int(sizes.sum()), np.vstack([one - one.mean(axis=0) for one in scores])
    if not has_spread(residuals):
        return {"people": people, "note": NO_SPREAD}
    contrasts = among @ np.array([one.mean(axis=0) for one in scores])
    squares = np.trace(contrasts.T @ np.linalg.solve((among / sizes) @ among.T, contrasts))
    df, df_error = contrasts.size, residuals.shape[1] * (people - len(scores))
    f = squares / df / ((residuals**2).sum() / df_error)
    return (
        _f_figures(f, df, df_error, sphericity(residuals))
        | _eta_squared(f, df, df_error)
        | {"people": people}
    )


def _t_figures(
    test: "stats._result_classes.TtestResult", difference: float, sd: float, size: float, df: int
) -> Json:
    """`difference / sd` times the root of `size` follows a noncentral t with `df` degrees of freedom."""
    low, high = test.confidence_interval(1 - ERROR_RATE)
    d = difference / sd
    t = d * size**0.5
    bounds = _noncentralities(lambda shift: stats.nct.cdf(t, df, shift), t, -3 * abs(t) - 5)
    size_low, size_high = (None if one is None else one / size**0.5 for one in bounds)
    return {
        "difference": float(difference),
        "interval_low": float(low),
        "interval_high": float(high),
        "statistic_name": "t",
        "statistic": float(test.statistic),
        "df": float(test.df),
        "p": float(test.pvalue),
        "effect_size_name": "hedges_g",
        "effect_size": hedges_g(d, df),
        "effect_size_low": size_low,
        "effect_size_high": size_high,
    }


def hedges_g(cohens_d: float, df: int) -> float:
    return float(cohens_d * special.poch((df - 1) / 2, 0.5) / (df / 2) ** 0.5)


def _f_figures(f: float, df: float, df_error: float, epsilon: float | None = None) -> Json:
    p = float(stats.f.sf(f, df * (epsilon or 1), df_error * (epsilon or 1)))
    return {"statistic_name": "F", "statistic": f, "df": df, "df_error": df_error, "epsilon": epsilon, "p": p}


def _eta_squared(f: float, df: int, df_error: int) -> Json:
    bounds = _noncentralities(lambda shift: special.ncfdtr(df, df_error, shift, f), 2 * f * df + 20, 0)
    low, high = (None if one is None else one / (one + df + df_error + 1) for one in bounds)
    return {
        "effect_size_name": "partial_eta_squared",
        "effect_size": f * df / (f * df + df_error),
        "effect_size_low": low,
        "effect_size_high": high,
    }


def _noncentralities(cdf: Callable[[float], float], scale: float, lowest: float) -> list[float | None]:
    """Those at which the observed statistic lies in either tail, with `lowest` as their floor."""
    if abs(scale) > _LARGEST_STATISTIC:
        return [None, None]

    def excess(shift: float, tail: float) -> float:
        # SciPy gives NaN far out in a tail, where the answer is 0 or 1.
        return (
            float(np.nan_to_num(cdf(shift), nan=float(shift < scale / 2 if lowest == 0 else shift < scale)))
            - tail
        )

    return [
        float(optimize.brentq(excess, lowest, 3 * abs(scale) + 5, (tail,)))
        if excess(lowest, tail) > 0
        else lowest
        for tail in _TAILS
    ]
