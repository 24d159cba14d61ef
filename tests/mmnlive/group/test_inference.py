import numpy as np
import pandas as pd
import pytest
from mne.stats import permutation_cluster_1samp_test
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.oneway import anova_oneway

from mmnlive.group.clusters import NO_CLUSTER, clusters_of
from mmnlive.group.inference import against_zero, between, mixed_anova
from mmnlive.group.statistics import NO_SPREAD, anova
from realtime.dsp.holm import holm

VALUES = np.random.default_rng(0).normal(size=(12, 3)) * [1, 2, 4] + np.repeat([[0, 0, 0], [1, 2, 5]], 6, 0)


def test_the_released_anova_keeps_pingouins_numbers():
    found = [(one.f, one.epsilon, one.p, one.partial_eta_squared) for one in anova(VALUES.reshape(6, 3, 2))]
    expected = [
        (0.9793158354, 0.7861612919, 0.3956546817, 0.1637839282),
        (13.0454429847, 1, 0.0153505507, 0.7229217368),
        (3.2075455262, 0.5390035737, 0.1285969831, 0.3908044757),
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_the_mixed_anova_gives_pingouins_numbers_for_equal_groups():
    effects = mixed_anova([VALUES[:6], VALUES[6:]]).values()
    expected = [
        (33.7882403702, 0.0001699815, 0.7716281834),
        (3.5187588089, 0.0779869674, 0.2602871209),
        (5.4702833850, 0.0311139092, 0.3535994299),
    ]
    found = [(one["statistic"], one["p"], one["effect_size"]) for one in effects]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_unequal_groups_get_type_three_sums_of_squares():
    table = pd.DataFrame({"g": np.repeat(list("abc"), [3, 4, 5]), "mean": VALUES[:, :2].mean(axis=1)})
    table["change"] = VALUES[:, 0] - VALUES[:, 1]
    among, within = (anova_lm(ols(f"{y} ~ C(g, Sum)", table).fit(), typ=3).F for y in ("mean", "change"))
    found = [one["statistic"] for one in mixed_anova(np.split(VALUES[:, :2], [3, 7])).values()]
    assert found == pytest.approx([among.iloc[1], within.iloc[0], within.iloc[1]])


def test_welchs_anova_agrees_with_statsmodels():
    samples = np.split(VALUES[:, 2], [3, 7])
    found, expected = between(samples), anova_oneway(samples, use_var="unequal")
    assert [found[key] for key in ("statistic", "df_error", "p")] == pytest.approx(
        [expected.statistic, expected.df_denom, expected.pvalue]
    )
    pooled_f, high = stats.f_oneway(*samples).statistic, found["effect_size_high"]
    assert stats.ncf.cdf(pooled_f, 2, 9, 12 * high / (1 - high)) == pytest.approx(0.025)


def test_effect_sizes_and_their_intervals():
    first, second = VALUES[:5, 2], VALUES[5:, 2]
    found = between([first, second])
    assert found["effect_size"] == pytest.approx(-1.50180, rel=1e-3)  # pingouin's, which approximates g
    for figures, t, df, size in (
        (found, stats.ttest_ind(first, second).statistic, 10, 35 / 12),
        (against_zero(second), stats.ttest_1samp(second, 0).statistic, 6, 7),
    ):
        shifts = np.array([figures["effect_size_low"], figures["effect_size_high"]]) * size**0.5
        assert stats.nct.cdf(t, df, shifts) == pytest.approx([0.975, 0.025])


def test_too_few_or_identical_values_get_a_note_and_no_p():
    assert against_zero(np.ones(5)) == {"people": 5, "note": NO_SPREAD}
    assert "3 people in each group, not 2" in between([VALUES[:2, 0], VALUES[2:, 0]])["note"]


def test_holm_agrees_with_statsmodels():
    p_values = [0.04, 0.001, 0.03, 0.03, 0.7, 0.6]
    np.testing.assert_allclose(holm(p_values), multipletests(p_values, method="holm")[1])
    assert not len(holm([]))


def test_clusters_find_a_planted_difference_and_agree_with_mne():
    times_ms = np.arange(0.0, 400, 10)
    noise_uv = np.random.default_rng(0).normal(size=(3, 8, 40))
    waves_uv = noise_uv[0] - 5 * ((times_ms >= 150) & (times_ms <= 220))
    for samples in ([waves_uv], [waves_uv, noise_uv[1]], [waves_uv, *noise_uv[1:]]):
        [found] = [one for one in clusters_of(samples, times_ms) if one["p"] < 0.05]
        assert (found["start_ms"], found["end_ms"]) == pytest.approx((150, 220), abs=10)
    expected = permutation_cluster_1samp_test(waves_uv, rng=1, verbose="error")[2]  # exact, with 8 people
    assert sorted(one["p"] for one in clusters_of([waves_uv], times_ms)) == sorted(expected)
    assert list(clusters_of([np.vstack([waves_uv, -waves_uv])], times_ms)) == [{"note": NO_CLUSTER}]
