"""The participant's scenes, the opening words, and what a run takes from earlier days."""

import pytest

from mmnbase.problems import InputError
from mmnlive.config import load_config
from mmnlive.progress import ProgressStore
from mmnlive.training.coach import TrainingStage
from mmnlive.training.summary import opening_lines
from mmnlive.training.terms import Terms
from realtime.training import Schedule, TrainingSettings


def test_a_rest_counts_down_to_the_next_block_and_a_pause_waits():
    settings = TrainingSettings(minutes=1, block_s=10, rest_s=20)
    stage = TrainingStage(Schedule(settings, load_config().stimulus.standard_tone()).sequence)

    def scene(*situation):
        stage.follow(*situation)
        return tuple(stage.scene().values())

    assert scene("ready", 0, None, 0) == ("wait", 0, None)
    assert scene("playing", 20, 0.5, 10) == ("feedback", 0.5, None)  # the last response is not over
    assert scene("playing", 20, None, 15) == ("rest", 0.5, 15.5)
    assert scene("paused", 20, None, 16) == ("wait", 0.5, None)
    assert scene("playing", 21, 0.7, 31) == ("feedback", 0.7, None)
    assert scene("finished", 40, 0.7, 60) == ("done", 0.7, None)


def test_a_day_without_a_threshold_keeps_the_start_and_a_change_of_group_is_warned_of(tmp_path):
    store = ProgressStore("P01", tmp_path)
    for day, threshold in (("first", 4.0), ("second", None)):
        gap = {"unit": "ms", "threshold": threshold, "track": {"time_s": [0.0], "level": [9.0]}}
        store.save(day, "training", {"sham": True, "features": {"gap": gap}})
    terms = Terms.for_today(TrainingSettings(features=["gap", "duration"]), store)
    assert opening_lines(terms) == [
        "Participant P01: training run 3.",
        "gap: starting from 4 ms.",
        "duration: no earlier threshold.",
        "Warning: This run is not a sham, but the last one was. Check --sham.",
    ]
    entry = {"action": "training", **terms.model_dump(mode="json")}
    assert Terms.logged_in([{"action": "open"}, entry]) == terms
    with pytest.raises(InputError, match="Update mmnlive"):
        Terms.logged_in([entry | {"format": 2}])
