"""A recording with one kind of sound has no difference wave, and must say why."""

import numpy as np

from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Kind, Layout, Marker

RATE_HZ = 128


def engine_after(sound_count, trigger_levels=None):
    layout = Layout("amp", RATE_HZ, (Channel("FCz"), Channel("Cz"), Channel("Status", Kind.TRIGGER)))
    stamps_s = np.arange((sound_count + 2) * RATE_HZ) / RATE_HZ
    samples = np.random.default_rng(0).normal(0, 5, (len(stamps_s), 3))
    samples[:, 2] = np.where(stamps_s % 1 < 0.9, *trigger_levels) if trigger_levels else 0
    markers = () if trigger_levels else tuple(Marker(1.0 + index, "1") for index in range(sound_count))
    engine = Engine(layout, EngineSettings())
    engine.push(Chunk(samples, stamps_s, markers))
    return engine


def says(engine, text):
    return any(text in warning for warning in engine.warnings())


def test_standards_alone_are_a_doubt_after_the_opening_or_at_the_end():
    opening = engine_after(20)
    assert not says(opening, "No marker matches a deviant")
    opening.finish()
    assert says(opening, "No marker matches a deviant. The recording ended after only a few standards.")
    assert says(engine_after(70), "No marker matches a deviant")


def test_a_square_wave_on_the_trigger_channel_is_named():
    engine = engine_after(20, (254, 255))
    engine.finish()
    assert says(engine, "only alternates between 254 and 255")
