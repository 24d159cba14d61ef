"""The fit, against statsmodels and known observers."""

import json

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from scipy.stats import chi2

from benchmarks.discrimination import fits
from mmnlive.discrimination.psychometric import Fit
from mmnlive.discrimination.summary import summarise
from stimulus.discrimination import TASKS, Discrimination

LEVELS = np.arange(420.0, 621, 20)
YES = np.array([1, 1, 3, 3, 6, 6, 7, 9, 8, 10, 10])


def glm(columns, offset=None):
    return sm.GLM(np.c_[YES, 10 - YES], columns, sm.families.Binomial(), offset=offset).fit()


def summary(yes, **settings):
    test = Discrimination(**settings)
    answers = [
        {"trial": 1, "level": level, "yes": repeat < count, "spoiled": False}
        for level, count in zip(test.codes, yes, strict=True)
        for repeat in range(test.repeats)
    ]
    return summarise(test, answers)


def test_the_fit_and_its_intervals_agree_with_statsmodels():
    fit, full = Fit(LEVELS, YES, [10] * 11), glm(sm.add_constant(LEVELS))
    intercept, slope = full.params
    assert (fit.pse, fit.plain_limen) == pytest.approx((-intercept / slope, np.log(3) / slope))
    assert fit.misfit_p() == pytest.approx(chi2.sf(full.deviance, full.df_resid))
    at_ends = [glm(LEVELS - end) for end in fit.pse_estimate().interval]
    at_ends += [glm(np.ones(11), np.log(3) / end * (LEVELS - 500)) for end in fit.limen_estimate().interval]
    assert [one.deviance - full.deviance for one in at_ends] == pytest.approx([chi2.ppf(0.95, 1)] * 4)


def test_an_observer_with_the_papers_limen_is_recovered():
    found = fits("logistic", 40, 0, 500, np.random.default_rng(0))
    assert np.mean([one.limen for one in found]) == pytest.approx(40, abs=1)
    assert np.mean([one.pse for one in found]) == pytest.approx(500, abs=1.5)


def test_the_curve_passes_through_the_figures_given():
    found = summary(YES.tolist())
    pse, limen, curve = found["pse"]["value"], found["limen"]["value"], found["curve"]
    assert np.interp([pse, pse + limen], curve["level"], curve["p"]) == pytest.approx([0.5, 0.75], abs=1e-3)
    assert found["weber"]["value"] == limen / 500
    assert found["weber"]["interval"] == [end / 500 for end in found["limen"]["interval"]]
    assert found["message"] == ""


def test_the_weber_fraction_of_other_features():
    assert TASKS["intensity"].weber(3.0103) == pytest.approx(1)
    assert summary(YES.tolist(), feature="location")["weber"] is None


@pytest.mark.parametrize(
    ("yes", "reason"),
    [
        ([10] * 11, "Every answer is yes"),
        ([0] * 11, "Every answer is no"),
        ([0] * 5 + [10] * 6, "at once, near the level 510"),
        ([0] * 5 + [4] + [10] * 5, "at once, near the level 520"),
        ([5, 4, 6, 5, 5, 4, 6, 5, 5, 6, 5], "question was understood"),
        ((10 - YES).tolist(), "question was understood"),
    ],
)
def test_answers_that_determine_no_curve_get_no_figures(yes, reason):
    found = summary(yes)
    assert reason in found["message"]
    assert [found[key] for key in ("pse", "limen", "weber")] == [None] * 3
    assert found["yes"] == yes


def test_a_doubtful_fit_says_so():
    assert "extrapolated" in summary([0, 0, 0, 1, 0, 1, 2, 2, 3, 4, 5])["message"]
    assert "poorly" in summary([5, 0, 0, 0, 0, 10, 10, 10, 10, 10, 5])["message"]


@examples(max_examples=150)
@given(st.sampled_from(list(TASKS)), st.lists(st.integers(0, 3), min_size=11, max_size=11), st.booleans())
def test_any_answers_give_finite_figures_inside_their_intervals(feature, yes, is_rising):
    found = summary(sorted(yes) if is_rising else yes, feature=feature, repeats=3)
    json.dumps(found, allow_nan=False)
    for figure in filter(None, (found["pse"], found["limen"], found["weber"])):
        assert figure["interval"][0] < figure["value"] < figure["interval"][1]
