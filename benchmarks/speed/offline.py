"""`analyze` beside MNE's filter, epoch and average, and with ten times the duration or the channels."""

import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from benchmarks.speed.processes import python
from benchmarks.speed.sender import CODES, SOUNDS_PER_S, USUAL, Size
from benchmarks.speed.tables import FULL_SECONDS, MOST_GROWTH, ROUNDS, Target, print_table, ratio_target

DURATION_S, WARM_UP_S = 600, 30


class Case(NamedTuple):
    tool: str
    size: Size
    duration_s: int
    repeats: int = 1

    def path(self, folder):
        return Path(folder, f"{self.size.channels}ch_{self.duration_s}s_raw.fif")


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


def cost_of(case, warm_up, folder):
    """In a process of its own, so that the peak of memory is this file's."""
    paths = warm_up.path(folder), case.path(folder)
    with python("benchmarks.speed.analyst", case.tool.lower(), *paths, case.repeats) as child:
        child.wait_for(lambda: len(child.reports()["run"]) == case.repeats, pause_s=0.1, patience_s=300)
        times_s, sizes_mb, epochs = zip(*child.reports()["run"], strict=True)
    return Cost(np.mean(times_s), sizes_mb[0], epochs[0])


def cells(case, cost):
    return (
        case.tool,
        case.size,
        f"{case.duration_s / 60:.3g}",
        int(cost.epochs),
        f"{cost.time_s:.2f}",
        round(case.duration_s / cost.time_s),
        round(cost.rss_mb),
    )


def measure(seconds):
    duration_s = round(DURATION_S * seconds / FULL_SECONDS)
    wide = USUAL._replace(channels=10 * USUAL.channels)
    # Each works through as much data, or only the long runs would meet the computer's slow spells.
    cases = [
        Case("MNE", USUAL, duration_s, repeats=10),
        Case("mmnlive", USUAL, duration_s, repeats=10),
        Case("mmnlive", USUAL, 10 * duration_s),
        Case("mmnlive", wide, duration_s),
    ]
    warm_up = Case("mmnlive", USUAL, WARM_UP_S)
    with tempfile.TemporaryDirectory() as folder:
        for case in (warm_up, *cases):
            if not case.path(folder).exists():
                write_fif(case.path(folder), case.size, case.duration_s)
        os.sync()  # or the disk would still be busy with them
        cost_of(warm_up, warm_up, folder)  # a compilation would set the peak of memory
        rounds = [[cost_of(case, warm_up, folder) for case in cases] for _ in range(ROUNDS)]
    costs = [Cost(*medians) for medians in np.median(rounds, axis=0)]
    print_table(
        "Offline, from a file",
        ("", "Stream", "Minutes", "Epochs", "Time, s", "Times real time", "Peak memory, MB"),
        map(cells, cases, costs),
    )
    peer, usual, longer, wider = costs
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
