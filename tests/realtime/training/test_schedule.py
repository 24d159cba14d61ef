from dataclasses import replace

import numpy as np
import pytest

from mmnbase.problems import InputError
from realtime.signals import marker_code
from realtime.training import Schedule, TrainingSettings
from stimulus.levels import FEATURES, parse_level
from stimulus.tone import Tone

STANDARD = Tone((1000,), (0,), -13, 75, 5)


def test_features_take_turns_among_standards_with_rests_between_blocks():
    settings = TrainingSettings(features=list(FEATURES), minutes=5, block_s=90, rest_s=15)
    schedule = Schedule(settings, STANDARD, 3)
    events = schedule.sequence.events
    assert schedule.rests == [(91, 106), (196, 211)]
    assert schedule.sequence.duration_s == 301
    assert not [one for one in events for start, end in schedule.rests if start <= one.onset_s < end]
    assert set(np.diff([index for index, one in enumerate(events) if one.level and not one.block])) == {
        3,
        4,
        5,
    }
    counts = [sum(one.trial_type == name for one in events) for name in FEATURES]
    assert max(counts) - min(counts) <= 1


def test_a_deviant_sounds_as_its_marker_says():
    schedule = Schedule(TrainingSettings(), STANDARD)
    event = schedule.event_at(8, 3.5412)
    assert (event.marker, marker_code(event.marker), parse_level(event.marker)) == (
        "11 level=3.54",
        "11",
        3.54,
    )
    spectrum = np.abs(np.fft.rfft(event.sound.render(8000)[:, 0], 80_000))
    assert spectrum.argmax() / 10 == pytest.approx(1035.4, abs=0.2)
    assert schedule.event_at(8, 1e9).level == FEATURES["frequency"].largest


@pytest.mark.parametrize("feature", FEATURES.values(), ids=FEATURES)
def test_every_level_differs_from_the_standard_and_is_no_louder(feature):
    standard = STANDARD.render(48_000)
    for level in feature.smallest, feature.largest:
        deviant = feature.tone(STANDARD, level).render(48_000)
        assert not np.array_equal(deviant, standard)
        assert np.abs(deviant).max() <= 10 ** (STANDARD.level_dbfs / 20) + 1e-12


@pytest.mark.parametrize(
    "text", ["11", "11 level=", "11 level=0", "11 level=-1", "11 level=nan", "1 level=1e999"]
)
def test_a_marker_without_a_usable_level_has_none(text):
    assert parse_level(text) is None


def test_a_tone_too_short_for_its_gap_is_refused():
    with pytest.raises(InputError, match="largest gap deviant"):
        Schedule(TrainingSettings(features=["gap"]), replace(STANDARD, duration_ms=40))
