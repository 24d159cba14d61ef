from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pytest
import soundfile

from stimulus.paradigms.oddball import Interrupted, Oddball
from stimulus.paradigms.roving import Roving
from stimulus.paradigms.uninterrupted import Uninterrupted
from stimulus.player import SoundSettings
from stimulus.player.level import Level
from stimulus.player.mixer import Mixer
from stimulus.wav import write_wav


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (Oddball, {"deviant": 180}),
        (Interrupted, {"duration_75": 126, "duration_50": 126, "duration_30": 126}),
    ],
)
def test_deviants_come_in_exact_numbers_and_apart(kind, expected, seed):
    events = kind(seed=seed).sequence().events
    places = [index for index, event in enumerate(events) if event.code != 1]
    assert Counter(events[index].trial_type for index in places) == expected
    assert min(np.diff(places)) == 3
    assert min(index % 615 for index in places) >= 15
    assert events != kind(seed=seed + 1).sequence().events


def test_the_densest_oddball_alternates():
    events = Oddball(probability=0.5, fewest_standards=1, opening_standards=0, sounds_per_block=20, blocks=1)
    codes = [event.code for event in events.sequence().events]
    assert codes.count(2) == 10
    assert (2, 2) not in pairwise(codes)


@pytest.mark.parametrize("seed", range(5))
def test_a_roving_train_starts_with_the_deviant_and_ends_on_standards(seed):
    paradigm = Roving(seed=seed, blocks=1)
    events = paradigm.sequence().events
    trains = [[event.code for event in train] for _, train in groupby(events, lambda event: event.sound)]
    assert trains[0][:4] == [4, 4, 4, 1]
    assert all(train == [3, 4, 4] + [1] * (len(train) - 3) for train in trains[1:-1])
    assert {len(train) for train in trains[:-1]} == set(range(4, 11))
    assert 0 <= len(trains) - 1 - paradigm.defaults()["stopping"]["max_deviants"] < 7


def test_the_uninterrupted_sound_has_the_published_numbers():
    sequence = Uninterrupted().sequence()
    counts = Counter(event.trial_type for event in sequence.events)
    assert (counts["duration_50"], counts["duration_30"]) == (350, 350)
    assert sequence.duration_s / 60 == pytest.approx(15, abs=0.6)


@pytest.mark.parametrize("rate", [44_100, 48_000])
def test_the_player_gives_one_unbroken_wave_with_each_deviant_at_its_cut(rate):
    sequence = Uninterrupted(trials=6).sequence()
    mixer = Mixer(sequence, SoundSettings(sample_rate=rate), Level(1, 1, None), 0)
    mixer.obey("start")
    blocks = np.zeros((round(sequence.duration_s * rate / 333), 333, 2), np.float32)
    onsets = [onset for block in blocks for onset in mixer.fill(block)]
    played = blocks.reshape(-1, 2)[rate : mixer.silent_from, 0]

    # One oscillator, told of nothing but where the deviants' markers are.
    cuts = {frame - rate: {"61": 50, "62": 30}[text] for frame, text in onsets if text != "1"}
    steps_hz = []
    while len(steps_hz) < len(played):
        steps_hz += [800] * (rate // 10)
        ms = next((ms for ms in (50, 30) if cuts.get(len(steps_hz) + ms * rate // 1000) == ms), 100)
        steps_hz += [600] * (ms * rate // 1000)
    expected = 10 ** (-3 / 20) * np.sin(2 * np.pi * np.cumsum([0, *steps_hz[:-1]]) / rate)
    assert len(cuts) == 12
    np.testing.assert_allclose(played, expected, atol=1e-6)
    for (standard, _), (deviant, _) in zip(onsets[1::2], onsets[2::2], strict=True):
        epochs = [played[start - rate :][: 330 * rate // 1000] for start in (standard, deviant)]
        np.testing.assert_allclose(*epochs, atol=1e-6)


def test_cuts_that_fall_between_samples_still_render_without_a_step(tmp_path):
    write_wav(Uninterrupted(trials=20, deviant_durations_ms=(25,)).sequence(), tmp_path / "x.wav", 44_100)
    wave = soundfile.read(tmp_path / "x.wav")[0][:, 0]
    assert np.abs(np.diff(wave)).max() < 1.6 * 10 ** (-3 / 20) * 2 * np.pi * 800 / 44_100
