"""`analyze` beside MNE's filter, epoch and average, and with ten times the duration or the channels."""

import tempfile
from pathlib import Path
from statistics import median
from typing import NamedTuple

import mne
import numpy as np

from benchmarks.speed.processes import python
from benchmarks.speed.sender import CODES, SOUNDS_PER_S, USUAL
from benchmarks.speed.tables import FULL_SECONDS, MOST_GROWTH, Target, print_table, ratio_target

DURATION_S, WARM_UP_S = 600, 30


class Cost(NamedTuple):
    time_s: float
    rss_mb: float
    epochs: int


def write_fif(path, size, duration_s):
    info = mne.create_info(size.labels, size.rate_hz, "eeg")
    raw = mne.io.RawArray(size.noise_uv(duration_s).T * np.float64(1e-6), info, verbose="error")
    sounds = np.arange(duration_s * SOUNDS_PER_S)
    raw.set_annotations(mne.Annotations(sounds / SOUNDS_PER_S, 0, np.resize(CODES, len(sounds)).astype(str)))
    raw.save(path, overwrite=True, verbose="error")


def cost_of(tool, warm_up_path, path, repeats):
    """In a process of its own, so that the peak of memory is this file's."""
    with python("benchmarks.speed.analyst", tool, warm_up_path, path, repeats) as child:
        child.wait_for(lambda: len(child.reports()["run"]) == repeats, pause_s=0.1, patience_s=300)
        times_s, sizes_mb, epochs = zip(*child.reports()["run"], strict=True)
    return Cost(median(times_s), sizes_mb[0], int(epochs[0]))


def measure(seconds):
    duration_s, wide = (
        round(DURATION_S * seconds / FULL_SECONDS),
        USUAL._replace(channels=10 * USUAL.channels),
    )
    cases = [(USUAL, duration_s, 3), (USUAL, 10 * duration_s, 1), (wide, duration_s, 1)]
    with tempfile.TemporaryDirectory() as folder:
        paths = warm_up_path, path = Path(folder, "short_raw.fif"), Path(folder, "noise_raw.fif")
        write_fif(warm_up_path, USUAL, WARM_UP_S)
        cost_of("mmnlive", warm_up_path, warm_up_path, 1)  # a compilation would set the peak of memory
        costs = {}
        for size, length_s, repeats in cases:
            write_fif(path, size, length_s)
            for tool in ("mmnlive",) if costs else ("MNE", "mmnlive"):
                costs[tool, size, length_s] = cost_of(tool.lower(), *paths, repeats)
    print_table(
        "Offline, from a file",
        ("", "Stream", "Minutes", "Epochs", "Time, s", "Times real time", "Peak memory, MB"),
        [
            (tool, size, f"{length_s / 60:.3g}", epochs, f"{time_s:.2f}", round(length_s / time_s), round(mb))
            for (tool, size, length_s), (time_s, mb, epochs) in costs.items()
        ],
    )
    peer, usual, longer, wider = costs.values()
    speed = duration_s / usual.time_s
    return [
        ratio_target("`analyze`, time", usual.time_s / peer.time_s, 1, "MNE"),
        Target("`analyze`, the aim", "≥ 1000 × real time", f"{speed:.0f} ×", speed >= 1000),
        ratio_target("Ten times the duration, time", longer.time_s / usual.time_s, 10, "the short file"),
        ratio_target(
            "Ten times the duration, memory", longer.rss_mb / usual.rss_mb, MOST_GROWTH, "the short file"
        ),
        ratio_target("Ten times the channels, time", wider.time_s / usual.time_s, 10, "32 channels"),
    ]
