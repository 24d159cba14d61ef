"""A start with nothing in numba's cache."""

import os
import re

import numpy as np
import pylsl

from realtime.recording import read_run
from tests.lsl_tools import eeg_outlet, running, unique

RATE_HZ, STEP = 256, 16


def test_the_first_compilation_shows_its_progress_and_loses_no_sample(tmp_path):
    eeg = eeg_outlet(name := unique("Amplifier"), ["FCz", "Cz"], RATE_HZ, form="int16")
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    rng, sent, shown = np.random.default_rng(0), [], set()
    with running(tmp_path, "monitor", "--eeg", name, "--out", "out", env=cold) as monitor:
        assert eeg.wait_for_consumers(60)
        start_s = pylsl.local_clock()

        def send_until_live(state):
            shown.add(state["run"]["message"])
            while (due_s := start_s + (len(sent) + 1) * STEP / RATE_HZ) < pylsl.local_clock():
                sent.append(rng.integers(-20, 20, (STEP, 2), np.int16))
                eeg.push_chunk(sent[-1], due_s)
            return state["run"]["phase"] == "live"

        monitor.wait_for_state(send_until_live)
        monitor.wait_for_state(lambda state: state["duration_s"] == len(sent) * STEP / RATE_HZ)
        assert monitor.stop() == 0
    for text in (monitor.stderr, "\n".join(shown)):
        assert len(set(re.findall(r"Compiling .*\[#+-*\]", text))) >= 3
    stored = [chunk.samples for chunk in read_run(tmp_path / "out").recording.chunks()]
    np.testing.assert_array_equal(np.concatenate(stored), np.concatenate(sent))
