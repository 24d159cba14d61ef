from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from stimulus.paradigms.multifeature import MultiFeature


def codes(**settings):
    return [event.code for event in MultiFeature(**settings).sequence().events]


@given(st.integers(0, 2**64), st.integers(1, 4), st.integers(0, 20), st.integers(1, 200))
def test_the_rules_of_order_hold_for_any_seed_and_length(seed, blocks, opening, rest):
    paradigm = MultiFeature(
        seed=seed, blocks=blocks, opening_standards=opening, sounds_per_block=opening + rest
    )
    events = paradigm.sequence().events
    for block in range(blocks):
        types = [event.trial_type for event in events if event.block == block]
        assert len(types) == opening + rest
        assert set(types[:opening] + types[opening + 1 :: 2]) <= {"standard"}
        deviants = types[opening::2]
        assert "standard" not in deviants
        assert all(first != second for first, second in pairwise(deviants))
        for start in range(0, len(deviants), 5):
            assert max(Counter(deviants[start : start + 5]).values()) == 1
    counts = Counter(event.code for event in events)
    assert all(abs(counts[code] - counts[code + 1]) <= 1 for code in (11, 21, 41))


def test_the_seed_decides_the_order():
    assert codes(seed=3) == codes(seed=3) != codes(seed=4)
    assert codes()[:615] != codes()[615:]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"sounds_per_block": 15}, "no deviant is played"),
        ({"partials_hz": [500]}, "a level for each"),
        ({"partials_hz": []}, "at least 1"),
        ({"partials_hz": [500, 1000, 22_000]}, "24200 Hz"),
        ({"deviant_duration_ms": 75}, "must differ"),
        ({"ramp_ms": 13}, "two ramps of ramp_ms"),
        ({"gap_ramp_ms": 4}, "two ramps of gap_ramp_ms"),
        ({"gap_ms": 70}, "must be shorter"),
        ({"onset_interval_ms": 75}, "run into each other"),
        ({"deviant_duration_ms": 600}, "run into each other"),
        ({"frequency_percent": 100}, "less than 100"),
        ({"peak_dbfs": 1}, "less than 0"),
        ({"pause_s": float("nan")}, "finite"),
    ],
)
def test_impossible_settings_are_refused_with_the_reason(settings, reason):
    with pytest.raises(ValidationError, match=reason):
        MultiFeature(**settings)
