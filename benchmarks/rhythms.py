"""What the rhythms cost, beside the rest of the engine and PyWavelets: `python -m benchmarks.rhythms`."""

import time
import warnings
from unittest.mock import patch

import numpy as np
import pywt

from realtime.engine import Engine, compile_kernels
from realtime.intake.timeline import Segment
from realtime.rhythms.watch import HOP_S, RhythmWatch
from realtime.settings import AnalysisSettings, EngineSettings
from realtime.signals import Channel, Chunk, Layout, Marker

CASES = {
    "default": AnalysisSettings(),
    "average reference": AnalysisSettings(reference=["average"]),
    "rhythms = true": AnalysisSettings(rhythms=True),
}
STREAMS = ((32, 1024, 120), (256, 4096, 16))  # channels, Hz and seconds
TEN_MINUTES_S = 600


def cpu_s(n_channels: int, rate: int, seconds: int, analysis: AnalysisSettings) -> tuple[float, float]:
    """The processor time of the rhythms and of the whole engine, for ten minutes of noise."""
    layout = Layout("noise", rate, tuple(Channel(f"E{number}") for number in range(n_channels)))
    engine = Engine(layout, EngineSettings(analysis=analysis))
    samples = 10 * np.random.default_rng(0).standard_normal((2 * rate, n_channels), np.float32)
    spent_s, keep_up = [], RhythmWatch.keep_up

    def timed(watch: RhythmWatch, segment: Segment) -> None:
        began_s = time.process_time()
        keep_up(watch, segment)
        spent_s.append(time.process_time() - began_s)

    with patch.object(RhythmWatch, "keep_up", timed):
        began_s = time.process_time()
        for start_s in range(0, seconds, 2):
            markers = tuple(Marker(start_s + n / 2, "11" if n % 2 else "1") for n in range(4))
            engine.push(Chunk(samples, start_s + np.arange(2 * rate) / rate, markers))
        whole_s = time.process_time() - began_s
    return sum(spent_s) * TEN_MINUTES_S / seconds, whole_s * TEN_MINUTES_S / seconds


def pywavelets_s() -> float:
    """The bare transform of one channel's windows."""
    window, began_s = np.random.default_rng(0).standard_normal(4096), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        for _ in range(round(TEN_MINUTES_S / HOP_S)):
            pywt.mra(window, "rbio3.3", 7, transform="swt")
    return time.process_time() - began_s


def main() -> None:
    compile_kernels()
    print(f"Processor time for ten minutes. pywt.mra, one channel at 1024 Hz: {pywavelets_s():.2f} s")
    for n_channels, rate, seconds in STREAMS:
        for name, analysis in CASES.items():
            own_s, whole_s = cpu_s(n_channels, rate, seconds, analysis)
            print(f"{n_channels} × {rate} Hz, {name}: {own_s:.2f} s, {own_s / whole_s:.0%} of the engine's")


if __name__ == "__main__":
    main()
