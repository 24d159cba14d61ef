"""Has numba ready before the first real sample."""

import numpy as np

from realtime.engine import Engine
from realtime.settings import AnalysisSettings, EngineSettings
from realtime.signals import Channel, Chunk, Layout, Marker


def compile_kernels() -> None:
    """Run a moment of noise through an engine, which calls every kernel."""
    layout = Layout("noise", 128, (Channel("FCz"), Channel("Cz")))
    markers = (Marker(1, "11"), Marker(1.5, "1"))
    samples_uv = np.random.default_rng(0).normal(0, 10, (512, 2))  # the detector would leave silence out
    for reference in ([], ["Cz"]):
        engine = Engine(
            layout, EngineSettings(analysis=AnalysisSettings(reference=reference, skip_standards=0))
        )
        stamps_s = np.arange(512) / 128.001  # exact ones would need no fit
        engine.push(Chunk(samples_uv[:256], stamps_s[:256], markers))
        due = 256 + (engine.samples_until_due() or 0)
        for part in (slice(256, due - 1), slice(due - 1, None)):  # an epoch is drafted, and then finished
            engine.push(Chunk(samples_uv[part], stamps_s[part], ()))
        engine.finish()
        engine.result()
