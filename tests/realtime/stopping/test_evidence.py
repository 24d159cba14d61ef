import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from realtime.measures.scorer import N_TEMPLATES, Scores
from realtime.measures.spectra import Tuning
from realtime.settings import EngineSettings
from realtime.stopping.detector import Beat, Matcher
from realtime.stopping.evidence import Evidence, _boost


def group(rng, effect=0.0):
    """Six skewed, heavy-tailed scores. A response of 2 µV, the smallest effect, adds 0.6."""
    scores = (rng.exponential(size=(6, 1, N_TEMPLATES)) - 1) * np.ones((1, 3, 1))
    scores[0] += effect
    scores = np.concatenate([scores, -scores], axis=2)
    return Scores(scores, scores, *np.full((2, *scores.shape), 0.3))


WEALTH = {
    "negative": lambda evidence: evidence.found["negative"],
    "either": lambda evidence: sum(evidence.found.values()),
    "absent": lambda evidence: evidence.absent,
}


def ever_reaches(which, effect, runs, groups=60):
    settings = EngineSettings(analysis={"polarity": "either"} if which == "either" else {})
    rng, hits = np.random.default_rng(0), 0
    for _ in range(runs):
        evidence = Evidence([True, False, False], 20, settings, Tuning())
        hits += any(evidence.bet(group(rng, effect)) or WEALTH[which](evidence) >= 20 for _ in range(groups))
    return hits / runs


@pytest.mark.parametrize(
    ("which", "effect"), [("negative", 0), ("either", 0), ("absent", 0.6), ("absent", -0.6)]
)
def test_looking_after_every_group_keeps_the_error_rate(which, effect):
    assert ever_reaches(which, effect, 400) <= 0.05


@pytest.mark.parametrize(
    ("which", "effect"), [("negative", 0.6), ("either", 0.7), ("either", -0.7), ("absent", 0)]
)
def test_the_true_verdict_comes(which, effect):
    assert ever_reaches(which, effect, 40, 120 if which == "absent" else 60) > 0.8


@given(st.lists(st.floats(0.01, 60), min_size=2, max_size=10))
def test_a_boosted_bet_is_still_fair(outcomes):
    outcomes = np.array(outcomes)
    capped = np.minimum(_boost(outcomes, 20) * outcomes, 20)
    if outcomes.mean() < 20:
        assert capped.mean() == pytest.approx(outcomes.mean())
    else:
        assert _boost(outcomes, 20) == 1


@given(st.lists(st.booleans(), max_size=200))
def test_no_sound_is_in_two_groups(is_deviant):
    matcher, used = Matcher(), []
    for number, deviant in enumerate(is_deviant):
        (matcher.note_deviant if deviant else matcher.note_standard)(number)
        if members := matcher.take_group():
            assert [is_deviant[one] for one in members] == [True] + [False] * (len(members) - 1)
            assert len(members) > 1
            used += members
    assert len(used) == len(set(used))


@pytest.mark.parametrize(
    ("numbers", "is_steady"), [(range(15, 40, 2), True), ([3, 8, 14, 19, 26, 30], False)]
)
def test_a_fixed_period_is_noticed(numbers, is_steady):
    beat = Beat()
    for number in numbers:
        beat.note_deviant(number)
    assert beat.is_steady == is_steady
