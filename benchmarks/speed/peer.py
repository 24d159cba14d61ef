"""The peer: MNE-LSL with a band-pass, epochs and running averages. Arguments: EEG, markers, poll in s."""

import sys
import time
from collections import Counter, defaultdict

from mne_lsl.stream import EpochsStream, StreamLSL

from benchmarks.speed.harness import report
from benchmarks.speed.rig import BAND_HZ, CODES, EPOCH_S

# MNE-LSL copies a whole buffer whenever it adds to it, so short ones show it at its best.
BUFFER_S, BUFFER_EPOCHS = 2, 2
AVERAGING_S = 0.125  # the script's own loop is slow, so that it adds next to nothing


def main(eeg_name, marker_name, poll_s):
    eeg = StreamLSL(BUFFER_S, name=eeg_name).connect(poll_s, timeout=10).filter(*BAND_HZ)
    markers = StreamLSL(10, name=marker_name).connect(poll_s, timeout=10)
    codes = {str(code): code for code in set(CODES)}
    epochs = EpochsStream(eeg, BUFFER_EPOCHS, codes, "code", markers, *EPOCH_S).connect(poll_s)
    counts, means = Counter(), defaultdict(float)
    report("ready")
    while True:
        time.sleep(AVERAGING_S)
        if count := min(epochs.n_new_epochs, BUFFER_EPOCHS):
            for code, epoch in zip(epochs.events[-count:], epochs.get_data(count), strict=True):
                counts[code] += 1
                means[code] += (epoch - means[code]) / counts[code]
                report("average")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]))
