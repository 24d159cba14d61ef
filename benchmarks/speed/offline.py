"""`analyze` beside MNE's filter, epoch and average, and with ten times the duration or the channels."""

import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from benchmarks.speed.processes import python
from benchmarks.speed.sender import CODES, SOUNDS_PER_S, USUAL
from benchmarks.speed.tables import FULL_SECONDS, MOST_GROWTH, ROUNDS, Target, print_table, ratio_target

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
    with python("benchmarks.speed.analyst", tool.lower(), warm_up_path, path, repeats) as child:
        child.wait_for(lambda: len(child.reports()["run"]) == repeats, pause_s=0.1, patience_s=300)
        times_s, sizes_mb, epochs = zip(*child.reports()["run"], strict=True)
    return Cost(np.mean(times_s), sizes_mb[0], epochs[0])


def measure(seconds):
    duration_s = round(DURATION_S * seconds / FULL_SECONDS)
    wide = USUAL._replace(channels=10 * USUAL.channels)
    files = [(USUAL, duration_s), (USUAL, 10 * duration_s), (wide, duration_s)]
    cases = [("MNE", *files[0]), *(("mmnlive", *file) for file in files)]
    with tempfile.TemporaryDirectory() as folder:
        warm_up_path = Path(folder, "short_raw.fif")
        write_fif(warm_up_path, USUAL, WARM_UP_S)
        paths = {file: Path(folder, f"noise{number}_raw.fif") for number, file in enumerate(files)}
        for file, path in paths.items():
            write_fif(path, *file)
        os.sync()  # or the disk would still be busy with them
        cost_of("mmnlive", warm_up_path, warm_up_path, 1)  # a compilation would set the peak of memory
        # Each works through as much data, or only the long runs would meet the computer's slow spells.
        runs = [(case[0], warm_up_path, paths[case[1:]], 10 if case[1:] == files[0] else 1) for case in cases]
        rounds = [[cost_of(*run) for run in runs] for _ in range(ROUNDS)]
    costs = {case: Cost(*medians) for case, medians in zip(cases, np.median(rounds, axis=0), strict=True)}
    print_table(
        "Offline, from a file",
        ("", "Stream", "Minutes", "Epochs", "Time, s", "Times real time", "Peak memory, MB"),
        [
            (tool, size, f"{length_s / 60:.3g}", int(n), f"{time_s:.2f}", round(length_s / time_s), round(mb))
            for (tool, size, length_s), (time_s, mb, n) in costs.items()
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
