"""What a listener is told, and when."""

from types import SimpleNamespace

import numpy as np
import pytest

from realtime.engine import Engine
from realtime.epochs.trial import Epoch, Fault
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout, Marker


def test_a_listener_hears_each_trial_once_the_averages_hold_it():
    layout = Layout("noise", 256, (Channel("FCz"), Channel("Cz")))
    engine, heard = Engine(layout, EngineSettings(analysis={"skip_standards": 1})), []

    def hear(trial):
        kind = type(trial.outcome)
        heard.append((trial.condition, kind, trial.is_skipped, engine.averages[trial.condition].accepted))

    engine.pipeline.listeners.append(SimpleNamespace(hear=hear))
    samples = np.random.default_rng(0).normal(0, 10, (2560, 2))
    samples[7 * 256 + 20, 0] = np.nan
    markers = (Marker(1, "1"), Marker(3, "11"), Marker(5, "1"), Marker(7, "1"))
    engine.push(Chunk(samples, np.arange(2560) / 256, markers))
    assert heard == [
        ("standard", Epoch, True, 0),
        ("frequency", Epoch, False, 1),
        ("standard", Epoch, False, 1),
        ("standard", Fault, False, 1),
    ]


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
        results.append(engine.result().to_dict()["conditions"]["standard"])
    assert results[0] == results[1]
    assert (results[0]["accepted"], results[0]["rejections"]) == (1, {"amplitude": 1})
