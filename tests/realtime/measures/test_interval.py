import numpy as np
import pytest
from scipy import integrate, stats

from realtime.measures.averages import PRIOR_TRIALS, half_width_uv
from tests.known_signals import oddball, result_of

RUNS, DEVIANTS = 2000, np.arange(2, 201)


def running_mean_and_variance(trials, counts):
    means = trials.cumsum(axis=1)[:, counts - 1] / counts
    squares = (trials**2).cumsum(axis=1)[:, counts - 1]
    return means, (squares - counts * means**2) / (counts - 1) / counts


@pytest.mark.parametrize(("standards_each", "deviant_noise"), [(1, 1), (5, 1), (5, 3), (1, 0.3)])
@pytest.mark.parametrize("freedom", [1000, 3], ids=["normal", "heavy tails"])
def test_stopping_at_the_first_miss_finds_one_in_under_5_percent(standards_each, deviant_noise, freedom):
    rng, standards = np.random.default_rng(0), standards_each * DEVIANTS
    deviant = running_mean_and_variance(deviant_noise * rng.standard_t(freedom, (RUNS, 200)), DEVIANTS)
    standard = running_mean_and_variance(rng.standard_t(freedom, (RUNS, standards[-1])), standards)
    errors = np.abs(deviant[0] - standard[0]) / np.sqrt(deviant[1] + standard[1])
    widths = [half_width_uv(1, *counts, 0.05) or np.inf for counts in zip(DEVIANTS, standards, strict=True)]
    assert (errors > widths).any(axis=1).mean() <= 0.05
    assert (errors > stats.t.ppf(0.975, DEVIANTS - 1)).any(axis=1).mean() > 0.25


@pytest.mark.parametrize(("deviants", "standards", "error_rate"), [(20, 100, 0.05), (75, 75, 0.01)])
def test_the_edge_is_where_the_integrated_bayes_factor_meets_the_threshold(deviants, standards, error_rate):
    t = half_width_uv(2, deviants, standards, error_rate) / 2
    spread = np.sqrt(deviants * standards / (deviants + standards) / PRIOR_TRIALS)
    shifts = np.linspace(-4, 10, 141)
    mixture = integrate.simpson(
        stats.nct.pdf(t, deviants - 1, shifts) * stats.norm.pdf(shifts, 0, spread), x=shifts
    )
    assert mixture / stats.t.pdf(t, deviants - 1) == pytest.approx(1 / error_rate, rel=1e-3)


def test_the_engine_gives_no_interval_at_first_and_then_one_around_the_true_amplitude():
    def deviant(**options):
        return result_of(*oddball(**options))["conditions"]["deviant"]

    assert deviant(sounds=6, noise_uv=5)["amplitude_interval_uv"] is None
    low_uv, high_uv = deviant(sounds=120, noise_uv=5)["amplitude_interval_uv"]
    assert low_uv < deviant(sounds=120)["mean_amplitude_uv"] < high_uv < 0
