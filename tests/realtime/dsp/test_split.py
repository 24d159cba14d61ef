"""An epoch in two parts, the bounds that its draft gives, and the averages that hold it."""

import numpy as np
import pytest

from realtime.dsp.split import Split
from realtime.engine import Engine
from realtime.epochs.draft import Draft
from realtime.measures.averages import RunningWaves
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout, Marker

N_TIMES, N_CHANNELS = 101, 37
SHAPES = np.random.default_rng(100).normal(0, 5, (N_TIMES, 12)).astype(np.float32)
REFERENCES = [np.array(one, np.intp) for one in ([], [3, 30], range(N_CHANNELS))]


def random_split(seed):
    rng = np.random.default_rng(seed)
    body, amounts = (rng.normal(0, 5, (rows, N_CHANNELS)).astype(np.float32) for rows in (N_TIMES, 12))
    return Split(body, SHAPES, amounts)


def plain(split, reference=()):
    waves = split.body + split.shapes.astype(float) @ split.amounts
    return waves - waves[:, reference].mean(axis=1, keepdims=True) if len(reference) else waves


@pytest.mark.parametrize("reference", REFERENCES)
def test_a_split_equals_numpy_and_a_part_is_exactly_the_whole_s(reference):
    expected, split = plain(random_split(0), reference), random_split(0).less_reference(reference)
    np.testing.assert_allclose(split.whole, expected, atol=1e-3)
    np.testing.assert_allclose(split.means(slice(20, 50))[0], expected[20:50].mean(axis=0), atol=1e-3)
    np.testing.assert_array_equal(split.part(4, np.array([0, 17, 36])), split.whole[::4, [0, 17, 36]])


@pytest.mark.parametrize("reference", REFERENCES)
@pytest.mark.parametrize("change", [0, 1e-3, 1, 100])
def test_a_draft_bounds_the_finished_peaks(reference, change):
    body, late = random_split(1).whole, random_split(2)
    early, recorded = (Split(body, late.shapes, np.float32(part) * late.amounts) for part in (0, change))
    referenced, least_uv, most_uv = Draft(early, reference).finished(recorded)
    np.testing.assert_array_equal(referenced.whole, recorded.less_reference(reference).whole)
    assert (least_uv <= recorded.peaks).all()
    assert (referenced.peaks <= most_uv).all()
    assert change > 1e-3 or (most_uv < 1.01 * referenced.peaks).all()


def test_working_ahead_changes_no_mean_whichever_epoch_comes():
    prepared, unprepared = RunningWaves(N_TIMES, N_CHANNELS), RunningWaves(N_TIMES, N_CHANNELS)
    every, fewer = np.ones(N_CHANNELS, bool), np.arange(N_CHANNELS) != 3
    for seed, (is_expected, usable) in enumerate(
        [(True, every), (False, every), (True, fewer), (True, every)]
    ):
        split = random_split(seed)
        split.body[:, ~usable] = np.nan
        prepared.expect(split.body if is_expected else random_split(99).body, every)
        np.testing.assert_array_equal(prepared.mean, unprepared.mean)
        prepared.add(split, usable)
        unprepared.add(split, usable)
    assert np.isfinite(prepared.mean).all()
    assert prepared.counts.tolist() == (3 + fewer).tolist()
    np.testing.assert_array_equal(prepared.mean, unprepared.mean)


def test_the_mean_of_eight_hours_of_epochs_keeps_its_precision():
    rng, waves, total = np.random.default_rng(0), RunningWaves(4, 8), np.zeros((4, 8))
    shapes, usable = rng.normal(0, 0.1, (4, 6)).astype(np.float32), np.ones(8, bool)
    for _ in range(count := 8 * 3600):
        body, amounts = rng.normal(5, 10, (4, 8)), rng.normal(0.1, 0.2, (6, 8))
        split = Split(body.astype(np.float32), shapes, amounts.astype(np.float32))
        waves.add(split, usable)
        total += plain(split)
    np.testing.assert_allclose(waves.mean, total / count, rtol=2e-7)


def test_a_channel_holds_the_newest_epoch_before_the_others_are_folded():
    splits, waves = [random_split(seed) for seed in range(5)], RunningWaves(N_TIMES, N_CHANNELS)
    for number, split in enumerate(splits):
        waves.add(split, np.arange(N_CHANNELS) != number)
    each = np.array([plain(split) for split in splits])
    read = {channel: waves.channel(channel) for channel in (0, 4, 9)}
    for channel, one in read.items():
        trials = each[np.arange(5) != channel, :, channel]
        np.testing.assert_allclose(one.mean[:, 0], trials.mean(axis=0), atol=1e-3)
        np.testing.assert_allclose(one.variance_of_mean()[:, 0], trials.var(0, ddof=1) / len(trials), 1e-4)
        np.testing.assert_array_equal(waves.mean[:, channel], one.mean[:, 0])
    waves.fold()
    np.testing.assert_array_equal(waves._read(9).squares, read[9].squares)


@pytest.mark.parametrize("reference", [[], ["Cz"]])
def test_an_artefact_late_in_the_look_ahead_rejects_the_epoch_that_it_reaches(reference):
    layout = Layout("noise", 256, (Channel("FCz"), Channel("Cz")))
    settings = EngineSettings(analysis={"skip_standards": 0, "reference": reference})
    samples, stamps_s = np.random.default_rng(0).normal(0, 5, (2560, 2)), np.arange(2560) / 256
    samples[round(6.95 * 256) :, 0] += 20_000
    results = []
    for size in (4, 2560):
        engine = Engine(layout, settings)
        engine.push(Chunk(samples[:0], stamps_s[:0], (Marker(3, "1"), Marker(6, "1"))))
        for at in range(0, 2560, size):
            engine.push(Chunk(samples[at : at + size], stamps_s[at : at + size], ()))
        results.append(engine.result()["conditions"]["standard"])
    assert results[0] == results[1]
    assert (results[0]["accepted"], results[0]["rejections"]) == (1, {"amplitude": 1})
