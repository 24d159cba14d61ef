import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dashboard.wire import encode, patch, thinned
from tests.dashboard.stepped_run import SteppedRun, patched

keys = st.sampled_from("ab")
histories = st.lists(keys, max_size=3).map(lambda end: ["a"] * 8 + end)
trees = st.recursive(
    st.none() | st.integers(0, 2) | st.lists(keys) | histories, lambda tree: st.dictionaries(keys, tree)
)


@settings(max_examples=100)
@given(trees, trees)
def test_changes_turn_any_state_into_any_other(old, new):
    assert patched(old, json.loads(encode(patch(old, new)))) == new


def test_what_did_not_change_is_not_sent():
    old = {"a": {"b": 1, "c": [2]}, "history": [*range(20)]}
    new = {"a": {"b": None, "c": [2]}, "history": [*range(21)]}
    assert patch(old, new) == {"changes": [(("a", "b"), None)], "tails": [(("history",), 19, [19, 20])]}


def test_thinning_keeps_each_wave_on_its_times_and_each_measure_exact():
    state = SteppedRun().advance(25).state()
    thin = thinned(state)
    full, drawn = state["conditions"]["gap"], thin["conditions"]["gap"]

    assert np.diff(thin["times_ms"]) == pytest.approx(1000 / 256, abs=0.002)
    for original, sent in [
        (full["difference_uv"], drawn["difference_uv"]),
        *((full["denoised"][key], drawn["denoised"][key]) for key in ("difference_uv", "band_uv")),
        (full["waves_uv"]["swt_bs"], drawn["waves_uv"]["swt_bs"]),
    ]:
        assert sent == pytest.approx(np.interp(thin["times_ms"], state["times_ms"], original), abs=0.002)
    assert drawn["peaks"] == full["peaks"]
    assert drawn["denoised"]["interval_uv"] == full["denoised"]["interval_uv"]
