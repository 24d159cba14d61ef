"""The peer: MNE-LSL with a band-pass, epochs and running averages. Arguments: EEG, markers, poll in s."""

import sys
import threading
from collections import Counter, defaultdict

from mne_lsl.lsl import local_clock
from mne_lsl.stream import EpochsStream, StreamLSL

from benchmarks.speed.processes import report
from benchmarks.speed.sender import BAND_HZ, CODES, EPOCH_S

# MNE-LSL copies a whole buffer whenever it adds to it, so short ones show it at its best.
BUFFER_S, BUFFER_EPOCHS = 2, 2


class Averages(EpochsStream):
    """Averages on MNE-LSL's own thread. A user's loop over `n_new_epochs` would add CPU and delay."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.counts, self.means = Counter(), defaultdict(float)

    def _submit_acquisition_job(self):
        if count := min(self._n_new_epochs, BUFFER_EPOCHS):
            self._n_new_epochs = 0
            for code, epoch in zip(self._buffer_events[-count:], self._buffer[-count:], strict=True):
                self.counts[code] += 1
                self.means[code] += (epoch - self.means[code]) / self.counts[code]
            report("average", self._last_ts, local_clock())
        super()._submit_acquisition_job()


def main(eeg_name, marker_name, poll_s):
    eeg = StreamLSL(BUFFER_S, name=eeg_name).connect(float(poll_s), timeout=10).filter(*BAND_HZ)
    markers = StreamLSL(10, name=marker_name).connect(float(poll_s), timeout=10)
    codes = {str(code): code for code in set(CODES)}
    Averages(eeg, BUFFER_EPOCHS, codes, "code", markers, *EPOCH_S).connect(float(poll_s))
    report("ready")
    threading.Event().wait()


if __name__ == "__main__":
    main(*sys.argv[1:])
