"""The floor: a pylsl loop that only takes the samples. Arguments: EEG, markers, an epoch's end in s."""

import sys

import numpy as np
import pylsl

from benchmarks.speed.processes import report


def main(eeg_name, marker_name, last_s):
    eeg, markers = (
        pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0], as_numpy=True)
        for name in (eeg_name, marker_name)
    )
    eeg.open_stream()
    markers.open_stream()
    buffer = np.empty((1024, eeg.channel_count), np.float32)
    report("ready")
    while True:
        onset_s, latest_s = markers.pull_sample()[1], -np.inf
        while latest_s < onset_s + float(last_s):
            stamps_s = eeg.pull_chunk(1.0, len(buffer), dest_obj=buffer, min_samples=1)[1]
            latest_s = stamps_s[-1] if len(stamps_s) else latest_s
        report("average", onset_s, pylsl.local_clock())


if __name__ == "__main__":
    main(*sys.argv[1:])
