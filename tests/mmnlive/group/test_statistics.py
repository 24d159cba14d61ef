import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from statsmodels.stats.anova import AnovaRM

from mmnlive.group.statistics import NO_SPREAD, anova, pairs


def unspherical(shape):
    random = np.random.default_rng(0)
    cells = shape[1] * shape[2]
    values = random.normal(size=(shape[0], cells)) @ random.normal(size=(cells, cells))
    return (values + random.normal(size=cells)).reshape(shape)


def by_contrasts(values, effect):
    """F, ε and the corrected p from orthonormal contrasts."""
    bases = [
        linalg.helmert(size) if name in effect else np.full((1, size), size**-0.5)
        for name, size in zip(("deviant", "method"), values.shape[1:], strict=True)
    ]
    scores = values.reshape(len(values), -1) @ np.kron(*bases).T
    people, df = scores.shape
    covariance = np.atleast_2d(np.cov(scores.T))
    f = people * (scores.mean(axis=0) ** 2).sum() / np.trace(covariance)
    epsilon = np.trace(covariance) ** 2 / (df * (covariance**2).sum())
    return f, epsilon, stats.f.sf(f, epsilon * df, epsilon * df * (people - 1))


@pytest.mark.parametrize(
    "shape", [(12, 5, 4), (3, 5, 6), (8, 2, 3), (8, 2, 2), (9, 4, 1), (9, 1, 6), (5, 2, 1)]
)
def test_anova_agrees_with_contrasts(shape):
    values = unspherical(shape)
    effects = anova(values)
    assert len(effects) == (1 if 1 in shape else 3)
    for one in effects:
        assert (one.f, one.epsilon, one.p) == pytest.approx(by_contrasts(values, one.effect), rel=1e-8)


def test_anova_agrees_with_statsmodels():
    values = unspherical((12, 5, 4))
    table = pd.DataFrame([(*key, value) for key, value in np.ndenumerate(values)], columns=list("sdmv"))
    expected = AnovaRM(table, "v", "s", ["d", "m"]).fit().anova_table.to_numpy()
    found = [(one.f, one.df_effect, one.df_error, one.p_uncorrected) for one in anova(values)]
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_pairs_are_corrected_for_their_number():
    first, _, last = pairs("deviant", "abc", np.array([[1.0, 0, 1], [2, 0, -1], [3, 0, 0.1]]))
    t = 2 * 3**0.5
    p = 1 - t / (t**2 + 2) ** 0.5  # the closed form at two degrees of freedom
    assert (first.difference, first.t, first.p_uncorrected, first.p) == pytest.approx((2, t, p, 3 * p))
    assert first.interval_high == pytest.approx(2 + stats.t.isf(0.025 / 3, 2) / 3**0.5)
    assert last.p == 1


def test_methods_that_agree_in_everyone_get_no_test():
    values = unspherical((6, 3, 1)) + np.array([0, 0.1])
    deviant, *others = anova(values)
    assert deviant.f == pytest.approx(by_contrasts(values, "deviant")[0])
    for one in (*others, *pairs("method", "ab", values[:, 0]), *anova(np.full((4, 3, 1), 150.0))):
        assert (one.p, one.note) == (None, NO_SPREAD)
