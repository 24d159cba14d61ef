"""An epoch in two parts, the bounds that its draft gives, and the averages that hold it."""

import numpy as np
import pytest

from realtime.analysis.averages import RunningWaves
from realtime.dsp.split import Split
from realtime.engine import Engine
from realtime.epochs.draft import Draft
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout, Marker

N_TIMES, N_CHANNELS = 101, 37
REFERENCES = [np.array(one, np.intp) for one in ([], [3, 30], range(N_CHANNELS))]


def random_split(seed):
    rng = np.random.default_rng(seed)
    sizes = (N_TIMES, N_CHANNELS), (N_TIMES, 12), (12, N_CHANNELS)
    return Split(*(rng.normal(0, 5, size).astype(np.float32) for size in sizes))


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
    early = random_split(1)
    recorded = Split(early.body, early.shapes, early.amounts + np.float32(change) * random_split(2).amounts)
    referenced, least_uv, most_uv = Draft(early, reference).finished(recorded)
    np.testing.assert_array_equal(referenced.whole, recorded.less_reference(reference).whole)
    assert (least_uv <= recorded.peaks).all()
    assert (referenced.peaks <= most_uv).all()
    assert change > 1e-3 or (most_uv < 1.01 * referenced.peaks).all()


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


@pytest.mark.parametrize("reference", [[], ["Cz"]])
def test_an_artefact_late_in_the_look_ahead_rejects_the_epoch_that_it_reaches(reference):
    layout = Layout("noise", 256, (Channel("FCz"), Channel("Cz")))
    settings = EngineSettings(analysis={"skip_standards": 0, "reference": reference})
    samples, stamps_s = np.random.default_rng(0).normal(0, 5, (2560, 2)), np.arange(2560) / 256
    samples[round(6.95 * 256) :, 0] += 20_000
    results = []
    for size in (8, 2560):
        engine = Engine(layout, settings)
        engine.push(Chunk(samples[:0], stamps_s[:0], (Marker(3, "1"), Marker(6, "1"))))
        for at in range(0, 2560, size):
            engine.push(Chunk(samples[at : at + size], stamps_s[at : at + size], ()))
        results.append(engine.result()["conditions"]["standard"])
    assert results[0] == results[1]
    assert (results[0]["accepted"], results[0]["rejections"]) == (1, {"amplitude": 1})
