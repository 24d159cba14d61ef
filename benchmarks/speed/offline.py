"""`analyze` beside MNE's filter, epochs and average, and with ten times the duration or the channels."""

import os
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

import mmnlive
from benchmarks.speed.harness import MOST_GROWTH, Target, print_table, python, ratio_target, report
from benchmarks.speed.rig import BAND_HZ, CODES, EPOCH_S, SOUNDS_PER_S, USUAL, Size

DURATION_S, WARM_UP_S = 600, 30
LEAST_SPEED = 0.5  # times MNE's, which neither denoises nor gives verdicts
RUNS_PER_ROUND = 3
LEAST_KEPT = 0.9  # of the sounds; mmnlive leaves out the opening standards


class Case(NamedTuple):
    size: Size
    duration_s: int
    repeats: int = 1

    def path(self, folder):
        return Path(folder, f"{self.size.channels}ch_{self.duration_s}s_raw.fif")

    def raw(self):
        info = mne.create_info(self.size.labels, self.size.rate_hz, "eeg")
        raw = mne.io.RawArray(self.size.noise_uv(self.duration_s).T * np.float64(1e-6), info)
        sounds = np.arange(self.duration_s * SOUNDS_PER_S)
        codes = np.resize(CODES, len(sounds)).astype(str)
        return raw.set_annotations(mne.Annotations(sounds / SOUNDS_PER_S, 0, codes))


class Cost(NamedTuple):
    time_s: float
    epochs: int
    rss_mb: float


def with_mmnlive(source):
    return sum(one["accepted"] for one in mmnlive.analyze(source).to_dict()["conditions"].values())


def with_mne(raw):
    epochs = mne.Epochs(raw.filter(*BAND_HZ), *mne.events_from_annotations(raw), *EPOCH_S, preload=True)
    return sum(evoked.nave for evoked in epochs.average(by_event_type=True))


def timed(tool, source):
    """The seconds taken, and the epochs averaged."""
    start_s = time.perf_counter()
    epochs = tool(source)
    return time.perf_counter() - start_s, epochs


def analyze(effort):
    case, tools = Case(USUAL, effort.scaled(DURATION_S)), {"MNE": with_mne, "mmnlive": with_mmnlive}
    with mne.use_log_level("error"):
        raw = case.raw()
        # MNE filters in place, so each run has a copy, made outside its time.
        _warm_up, *runs = (
            [timed(tool, raw.copy()) for tool in tools.values()]
            for _ in range(1 + RUNS_PER_ROUND * effort.rounds)
        )
    medians = dict(zip(tools, np.median(runs, axis=0), strict=True))
    if min(epochs for _, epochs in medians.values()) < LEAST_KEPT * len(raw.annotations):
        raise RuntimeError(f"Too few epochs were averaged for the times to be compared: {medians}")
    print_table(
        f"An MNE `Raw` in memory, {case.duration_s / 60:.3g} minutes of {USUAL} Hz",
        ("", "Epochs", "Time, s", "Times real time"),
        [
            (name, int(n), f"{time_s:.2f}", round(case.duration_s / time_s))
            for name, (time_s, n) in medians.items()
        ],
    )
    speed = medians["MNE"][0] / medians["mmnlive"][0]
    return [Target("`analyze`, speed", f"≥ {LEAST_SPEED} × MNE", f"{speed:.3g} ×", speed >= LEAST_SPEED)]


def cost_of(case, warm_up, folder):
    """In a process of its own, so that the peak of memory is this file's."""
    with python(__name__, warm_up.path(folder), case.path(folder), case.repeats) as child:
        child.wait_for(lambda: len(child.reports()["run"]) == case.repeats, pause_s=0.1, patience_s=300)
        times_s, epochs, sizes_mb = zip(*child.reports()["run"], strict=True)
    return Cost(np.mean(times_s), epochs[0], sizes_mb[0])


def scaling(effort):
    duration_s, warm_up = effort.scaled(DURATION_S), Case(USUAL, WARM_UP_S)
    # Each works through as much data, or only the long runs would meet the computer's slow spells.
    cases = [
        Case(USUAL, duration_s, repeats=10),
        Case(USUAL, 10 * duration_s),
        Case(USUAL._replace(channels=10 * USUAL.channels), duration_s),
    ]
    with tempfile.TemporaryDirectory() as folder, mne.use_log_level("error"):
        for case in (warm_up, *cases):
            case.raw().save(case.path(folder))
        os.sync()  # or the disk would still be busy with them
        cost_of(warm_up, warm_up, folder)  # a compilation would set the peak of memory
        rounds = [[cost_of(case, warm_up, folder) for case in cases] for _ in range(effort.rounds)]
    usual, longer, wider = costs = [Cost(*medians) for medians in np.median(rounds, axis=0)]
    print_table(
        "`analyze` of a file",
        ("Stream", "Minutes", "Epochs", "Time, s", "Peak memory, MB"),
        [
            (
                case.size,
                f"{case.duration_s / 60:.3g}",
                int(cost.epochs),
                f"{cost.time_s:.2f}",
                round(cost.rss_mb),
            )
            for case, cost in zip(cases, costs, strict=True)
        ],
    )
    return [
        ratio_target("Ten times the duration, time", longer.time_s / usual.time_s, 10, "the short file"),
        ratio_target(
            "Ten times the duration, memory", longer.rss_mb / usual.rss_mb, MOST_GROWTH, "the short file"
        ),
        ratio_target("Ten times the channels, time", wider.time_s / usual.time_s, 10, "32 channels"),
    ]


def peak_rss_mb():
    """Not by getrusage, whose peak includes that of the process which started this one."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def report_costs(warm_up_path, path, repeats):
    with_mmnlive(warm_up_path)
    for _ in range(int(repeats)):
        with Path(path).open("rb") as file:  # the system may have dropped it from its cache
            while file.read(2**20):
                pass
        report("run", *timed(with_mmnlive, path), peak_rss_mb())


if __name__ == "__main__":
    report_costs(*sys.argv[1:])
