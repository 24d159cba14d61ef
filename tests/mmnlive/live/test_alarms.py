"""`run.alarms` of a real monitor, through real LSL."""

import signal
import sys
import threading
import time

import numpy as np
import pylsl
import pytest

import mmnlive
from tests.lsl_tools import assert_same_result, eeg_outlet, marker_outlet, running, unique

RATE, LABELS = 128, ["FCz", "Cz", "Pz", "Fz"]


class Booth:
    """Sends as fast as it is told to, and in real time meanwhile, so that the EEG never stalls."""

    def __init__(self, folder):
        (folder / "lab.toml").write_text("[conditions]\nstandard = [1]\nother = [11]\n", encoding="utf-8")
        names = unique("Amplifier"), unique("Sounds")
        self.arguments = ("--eeg", names[0], "--markers", names[1], "--config", "lab.toml", "--out", "out")
        self.eeg, self.markers = eeg_outlet(names[0], LABELS, RATE), marker_outlet(names[1])
        self.has_sounds, self.fcz_uv, self.quarters = False, 10, 0
        self._start_s, self._rng = pylsl.local_clock(), np.random.default_rng(0)
        self._lock, self._over = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._flow)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._over.set()
        self._thread.join()

    def send(self, seconds):
        with self._lock:
            for _ in range(round(4 * seconds)):
                at_s = self._start_s + self.quarters / 4
                if self.has_sounds and self.quarters % 2:
                    self.markers.push_sample(["1" if self.quarters % 5 else "11"], at_s)
                samples_uv = self._rng.normal(0, [self.fcz_uv, 10, 10, 10], (RATE // 4, 4))
                self.eeg.push_chunk(samples_uv.astype(np.float32), list(at_s + np.arange(RATE // 4) / RATE))
                self.quarters += 1

    def _flow(self):
        while not self._over.wait(0.25):
            self.send(0.25)


def alarms_once(monitor, holds):
    return monitor.wait_for_state(lambda state: holds(state["run"]["alarms"]))["run"]["alarms"]


def codes(result):
    return {one["code"]: one["has_ended"] for one in result["warning_details"]}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot freeze a process by a signal")
def test_alarms_come_and_go_and_a_freeze_or_a_resume_blames_no_stream(tmp_path):
    booth = Booth(tmp_path)
    with booth:
        with running(tmp_path, "monitor", *booth.arguments) as monitor:
            monitor.wait_for_state(lambda state: state["run"]["phase"] == "live")
            booth.send(12)
            state = monitor.wait_for_state(lambda state: "no_markers" in codes(state))
            assert state["run"]["alarms"] == []  # before the first marker

            booth.has_sounds = True
            booth.send(10)
            booth.has_sounds = False
            booth.send(7)
            assert "Unless this is a break" in alarms_once(monitor, bool)[0]
            booth.fcz_uv = 200
            booth.send(5)
            assert alarms_once(monitor, lambda alarms: len(alarms) == 2)[0].startswith("FCz is noisy")
            booth.has_sounds, booth.fcz_uv = True, 10
            booth.send(8)
            alarms_once(monitor, lambda alarms: not alarms)

            monitor.process.send_signal(signal.SIGSTOP)
            time.sleep(4)
            monitor.process.send_signal(signal.SIGCONT)
            time.sleep(5)
            assert monitor.stop() == 0
        assert codes(monitor.saved()) == {"electrode_noisy": True, "markers_silent": True}
        assert_same_result(mmnlive.analyze(tmp_path / "out").to_dict(), monitor.saved())

        booth.has_sounds = False
        with running(tmp_path, "monitor", "--resume", "out") as resumed:
            past_s = resumed.wait_for_phase("live")["run"]["elapsed_s"]
            booth.send(8)
            state = resumed.wait_for_state(lambda state: state["run"]["elapsed_s"] > past_s + 9)
            assert state["run"]["alarms"] == []
            assert resumed.stop() == 0
    assert "No EEG from" not in monitor.stderr + resumed.stderr
    assert "stall" not in codes(resumed.saved())
