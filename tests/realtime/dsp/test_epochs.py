import numpy as np
import pytest
from realtime.dsp.epochs import less_reference

from realtime.dsp.peaks import largest_magnitudes
from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout, Marker


@pytest.mark.parametrize("reference", [[3], [0, 20], [0, 7], list(range(21))])
def test_reference_and_peaks_equal_numpy_with_a_missing_sample(reference):
    waves = np.random.default_rng(0).normal(0, 30, (100, 21)).astype(np.float32)
    waves[40, 7] = -np.nan
    expected = waves - waves[:, reference].mean(axis=1, keepdims=True)
    np.testing.assert_allclose(less_reference(waves, np.array(reference)), expected, atol=1e-4)
    np.testing.assert_array_equal(largest_magnitudes(waves), np.abs(waves).max(axis=0))


def test_the_listener_hears_of_each_accepted_epoch_once_the_average_holds_it():
    layout = Layout("noise", 256, (Channel("FCz"), Channel("Cz")))
    engine, heard = Engine(layout, EngineSettings(analysis={"skip_standards": 0})), []
    engine.on_average = lambda name: heard.append((name, int(engine.averages[name].waves.counts[0])))
    samples = np.random.default_rng(0).normal(0, 10, (2560, 2))
    samples[7 * 256 + 20, 0] = np.nan
    markers = (Marker(1, "1"), Marker(3, "11"), Marker(5, "1"), Marker(7, "1"))
    engine.push(Chunk(samples, np.arange(2560) / 256, markers))
    assert heard == [("standard", 1), ("frequency", 1), ("standard", 2)]


def test_every_channel_s_mean_is_final_when_the_listener_hears_of_it():
    layout = Layout("noise", 256, (Channel("FCz"), Channel("Cz"), Channel("Pz")))
    samples, stamps_s = np.random.default_rng(0).normal(0, 10, (1280, 3)), np.arange(1280) / 256
    live, offline = (Engine(layout, EngineSettings(analysis={"skip_standards": 0})) for _ in range(2))
    heard, markers = [], (Marker(1, "1"), Marker(3, "1"))
    live.on_average = lambda name: heard.append(live.averages[name].waves.mean.copy())
    for at in range(0, 1280, 4):
        live.push(Chunk(samples[at : at + 4], stamps_s[at : at + 4], () if at else markers))
    offline.push(Chunk(samples, stamps_s, markers))
    offline.finish()
    first, second = heard
    assert (first != second).all()
    np.testing.assert_array_equal(second, offline.averages["standard"].waves.mean)
