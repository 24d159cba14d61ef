"""An interval for the mean amplitude that holds however often one looks, and whenever one stops."""

import math

PRIOR_TRIALS = 5  # the interval is at its tightest at about eight times this many trials


def half_width_uv(sme_uv: float, deviants: int, standards: int, error_rate: float) -> float | None:
    """Half the width of the t-mixture confidence sequence, or None while it is still endless.

    It holds the differences whose Bayes factor, with a normal prior on the standardised effect, stays
    below 1 / `error_rate` (Lai 1976; Wang and Ramdas 2025). The degrees of freedom are those of the
    smaller group, so that the two need not be equally noisy.
    """
    trials = min(deviants, standards)
    shrinkage = PRIOR_TRIALS / (PRIOR_TRIALS + deviants * standards / (deviants + standards))
    bound = (error_rate**2 * shrinkage) ** (1 / trials)
    if bound <= shrinkage:
        return None
    return sme_uv * math.sqrt((trials - 1) * (1 - bound) / (bound - shrinkage))
