"""EEG with a known response in it, and a way to run it through the engine."""

import numpy as np

from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Kind, Layout, Marker

LABELS = ("FCz", "Cz", "M1", "M2")
GAINS = np.array([1, 0.8, -0.4, -0.4])


def bump_uv(times_s, amplitude_uv=-4.0, latency_s=0.16, sigma_s=0.03):
    return amplitude_uv * np.exp(-0.5 * ((times_s - latency_s) / sigma_s) ** 2)


def oddball(rate=256, sounds=60, noise_uv=0.0, seed=0, **bump):
    """Samples, stamps and markers: every third sound is a deviant (code 11) that evokes the bump."""
    rng = np.random.default_rng(seed)
    stamps_s = np.arange(round((sounds * 0.75 + 4) * rate)) / rate
    onsets_s = np.round((2 + 0.75 * np.arange(sounds)) * rate) / rate
    markers = [Marker(1000 + onset_s, "11" if n % 3 == 2 else "1") for n, onset_s in enumerate(onsets_s)]
    wave_uv = sum(bump_uv(stamps_s - onset_s, **bump) for onset_s in onsets_s[2::3])
    samples = np.outer(wave_uv, GAINS) + noise_uv * rng.standard_normal((len(stamps_s), len(LABELS)))
    return samples, 1000 + stamps_s, markers


def engine_for(rate=256, labels=LABELS, stream=None, **analysis):
    channels = tuple(Channel(label, Kind.TRIGGER if label == "TRG" else Kind.EEG) for label in labels)
    settings = EngineSettings(
        conditions={"standard": [1], "deviant": [11]},
        stream=stream or {},
        analysis={"skip_standards": 0} | analysis,
    )
    return Engine(Layout("known", rate, channels), settings)


def result_of(samples, stamps_s, markers, **options):
    engine = engine_for(**options)
    engine.push(Chunk(samples, stamps_s, tuple(markers)))
    engine.finish()
    return engine.result().to_dict()
