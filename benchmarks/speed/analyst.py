"""Times the analysis of a file. Arguments: mmnlive or mne, a file to warm up on, the file, the repeats."""

import re
import sys
import time
from pathlib import Path

from benchmarks.speed.processes import report
from benchmarks.speed.sender import BAND_HZ, EPOCH_S


def with_mmnlive(path):
    import mmnlive

    return sum(one["accepted"] for one in mmnlive.analyze(path).to_dict()["conditions"].values())


def with_mne(path):
    import mne

    mne.set_log_level("error")
    raw = mne.io.read_raw(path, preload=True).filter(*BAND_HZ)
    epochs = mne.Epochs(raw, *mne.events_from_annotations(raw), *EPOCH_S, preload=True)
    return sum(evoked.nave for evoked in epochs.average(by_event_type=True))


def peak_rss_mb():
    """Not by getrusage, whose peak includes that of the process which started this one."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def bring_into_memory(path):
    """The system may drop a file from its cache within minutes, and only a repeated one would stay warm."""
    with Path(path).open("rb") as file:
        while file.read(2**20):
            pass


def main(tool, warm_up_path, path, repeats):
    analyse = {"mmnlive": with_mmnlive, "mne": with_mne}[tool]
    analyse(warm_up_path)
    for _ in range(int(repeats)):
        bring_into_memory(path)
        start_s = time.perf_counter()
        epochs = analyse(path)
        report("run", time.perf_counter() - start_s, peak_rss_mb(), epochs)


if __name__ == "__main__":
    main(*sys.argv[1:])
