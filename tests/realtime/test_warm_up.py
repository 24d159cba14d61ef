"""After `compile_kernels`, no kind of stream or setting may set off a compilation in the middle of a run."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import islice
from multiprocessing import get_context

import numpy as np

from realtime.dsp.kernel import KERNELS
from realtime.engine import Engine, compile_kernels
from realtime.settings import EngineSettings
from realtime.simulation import ParticipantSettings, simulate
from stimulus.paradigms.multifeature import MultiFeature

LEVEL = {"name": "gap", "code": 51, "span_ms": (-1000, 1000)}
CASES = [
    (np.float32, {}),
    (np.float64, {"reference": ["Fz", "Cz"], "correct_blinks": True, "standard": "preceding"}),
    (np.int16, {"rhythms": True, "rhythm_levels": [LEVEL], "methods": ["odf", "wld_detail", "weighted"]}),
    (np.int32, {"channels": ["FCz"], "lookahead_ms": 0}),
    (np.int64, {"exclude": ["Cz"], "apply_to": "deviant"}),
]


def signatures():
    return {f"{one.__module__}.{one.__name__}{types}" for one in KERNELS for types in one.signatures}


def compiled_later():
    compile_kernels()
    ready = signatures()
    recording = simulate(MultiFeature().sequence(), ParticipantSettings(sample_rate=256))
    chunks = list(islice(recording.chunks(), 16 * 70))
    del chunks[400:420]  # a dropout
    for chunk in chunks[600:]:  # exact stamps at first, and then with jitter
        chunk.stamps_s[:] += np.random.default_rng(0).normal(0, 1e-4, len(chunk.stamps_s))
    channels = tuple(replace(one, uv_per_unit=0.1) for one in recording.layout.channels)
    for dtype, analysis in CASES:
        engine = Engine(replace(recording.layout, channels=channels), EngineSettings(analysis=analysis))
        for number, chunk in enumerate(chunks):
            samples = np.array(10 * chunk.samples, dtype, order="CF"[number % 2])
            samples.flags.writeable = chunk.stamps_s.flags.writeable = number % 3 > 0
            engine.push(chunk._replace(samples=samples))
        (
            engine.trace(None),
            engine.quality(),
            engine.rhythms(),
            engine.result("FCz").to_dict(),
            engine.kept("gap"),
        )
        engine.finish()
        assert engine.result().to_dict()["conditions"]["gap"]["accepted"] > 2
    return len(ready), sorted(signatures() - ready)


def test_nothing_compiles_after_the_warm_up():
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # other tests have compiled what they needed
        n_ready, later = fresh.submit(compiled_later).result()
    assert n_ready == len(KERNELS) > 0
    assert not later
