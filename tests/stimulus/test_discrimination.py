"""The trials, measured in their samples."""

from collections import Counter

import numpy as np
import pytest
from pydantic import ValidationError

from stimulus.discrimination import TASKS, Discrimination


def measured(event):
    """Duration in ms and frequency in Hz."""
    left = event.sound.render(8000)[:, 0]
    return len(left) / 8, int(np.abs(np.fft.rfft(left, 8000)).argmax())


def test_the_default_is_the_published_task():
    events, heard = Discrimination().sequence().events, Counter()
    for start in range(0, len(events), 4):
        opening, reference, comparison, closing = events[start : start + 4]
        assert [*map(measured, (opening, reference, closing))] == [(100, 500), (500, 1000), (100, 500)]
        assert closing.onset_s + 0.1 - opening.onset_s == pytest.approx(5.7)
        duration_ms, _ = measured(comparison)
        assert comparison.marker == f"{101 + (duration_ms - 420) / 20:g} level={duration_ms:g}"
        heard[measured(comparison)] += 1
    assert heard == {(ms, 1000): 10 for ms in range(420, 621, 20)}


def test_the_seed_sets_the_order():
    assert Discrimination(seed=1).order() == Discrimination(seed=1).order() != Discrimination(seed=2).order()


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
def test_the_reference_level_is_the_reference_and_no_level_clips(task):
    assert np.array_equal(task.tone(task.reference).render(8000), TASKS["duration"].tone(500).render(8000))
    assert all(0 < np.abs(task.tone(level).render(8000)).max() < 1 for level in task.limits)


def test_a_positive_location_reaches_the_right_ear_first():
    left, right = (TASKS["location"].tone(200).render(48_000) != 0).argmax(axis=0)
    assert right < left


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"levels": [400, 500, 500]}, "three or more different"),
        ({"levels": [-20, 0, 20]}, "the reference is 500"),
        ({"trial_ms": 4000}, "at least 4320"),
        ({"feature": "pitch"}, "choose from duration"),
    ],
)
def test_an_impossible_test_is_refused(settings, reason):
    with pytest.raises(ValidationError, match=reason):
        Discrimination(**settings)
