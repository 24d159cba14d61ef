"""`mmnlive.Monitor`, as a script uses it, through real LSL."""

import gc
import json
import os
import signal
import subprocess
import sys
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylsl
import pytest

import mmnlive
from tests.audio_server import audio_server, onsets  # noqa: F401
from tests.lsl_tools import (
    PATIENCE_S,
    ROOT,
    assert_same_result,
    eeg_outlet,
    marker_outlet,
    unique,
    wait_until,
)
from tests.mmnlive.commands.test_monitor import (
    CODES,
    LABELS,
    ONSETS,
    RATE_HZ,
    known_eeg_uv,
    send,
    send_markers,
)
from tests.mmnlive.commands.test_network import AMPLIFIER
from tests.mmnlive.live.test_sound import flowing
from tests.namespaces import lone_computer, two_computers


class Booth:
    """An amplifier and a stimulus program, which send 24 s with a known MMN."""

    def __init__(self):
        self.names = {"eeg": unique("Amplifier"), "markers": unique("Sounds")}
        self.eeg = eeg_outlet(self.names["eeg"], LABELS, RATE_HZ)
        self.markers = marker_outlet(self.names["markers"])
        self.samples, self._start_s = known_eeg_uv(), pylsl.local_clock()

    def send(self, first_s=0, end_s=24):
        first, end = np.searchsorted(ONSETS, [first_s * RATE_HZ, end_s * RATE_HZ])
        send_markers(self.markers, self._start_s, which=slice(first, end))
        send(self.eeg, self.samples, self._start_s, slice(first_s * RATE_HZ, end_s * RATE_HZ))

    def send_all(self, monitor):
        self._start_s = pylsl.local_clock()
        self.send()
        wait_until(lambda: sounds(monitor) == len(CODES))


def sounds(monitor):
    return monitor.result().to_dict()["sounds"]


def saved(folder):
    return json.loads((folder / "result.json").read_text("utf-8"))


def state(monitor):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        f"{monitor.url}/api/state"
    ) as reply:
        return json.load(reply)


def python(folder, *arguments, env=None):
    """Its output goes to a file, where a reported underrun can be found."""
    with (folder / "script.log").open("wb") as log:
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, stdout=log, stderr=log, timeout=2 * PATIENCE_S, env=env
        )
    said = (folder / "script.log").read_text("utf-8")
    assert done.returncode == 0, said
    return said


def process_settings():
    return gc.get_threshold(), gc.get_freeze_count(), sys.getswitchinterval(), signal.getsignal(signal.SIGINT)


def test_runs_in_turn_on_any_thread_save_what_the_command_does_and_leave_the_process_as_it_was(
    tmp_path, capfd
):
    booth, before, threads = Booth(), process_settings(), set(threading.enumerate())

    def run(folder):
        with mmnlive.Monitor(**booth.names, out=folder) as monitor:
            assert monitor.url is None
            monitor.command("note", text="moved")
            booth.send_all(monitor)
            assert process_settings() == before
        return monitor

    monitors = [run(tmp_path / "first")]
    with ThreadPoolExecutor() as pool:
        monitors.append(pool.submit(run, tmp_path / "second").result())
    assert capfd.readouterr() == ("", "")
    for monitor in monitors:
        final = monitor.result().to_dict()
        assert final["conditions"]["frequency"]["accepted"] == 12
        assert final == saved(monitor.folder)
        assert_same_result(mmnlive.analyze(monitor.folder).to_dict(), final)
        files = {path.name for path in monitor.folder.iterdir()}
        assert files == {"recording.xdf", "result.json", "report.html", "measures.csv", "level6.csv"}
        assert monitor.wait() is False
        with pytest.raises(mmnlive.InputError, match="has ended"):
            monitor.command("note", text="late")
        with pytest.raises(mmnlive.InputError, match="new Monitor"):
            monitor.open()
    wait_until(lambda: set(threading.enumerate()) <= threads)
    wait_until(lambda: booth.eeg.push_chunk(booth.samples[:1]) or not booth.eeg.have_consumers())
    assert not pylsl.resolve_byprop("name", "mmnlive-control", timeout=1)


def test_a_slow_subscriber_gets_the_newest_and_one_that_raises_is_a_warning(tmp_path):
    booth, slow, gone, free = Booth(), [], [], threading.Event()
    config = {"conditions": {"standard": [1], "frequency": [11]}, "stopping": {"max_deviants": 3}}
    monitor = mmnlive.Monitor(config, **booth.names, out=tmp_path, page=True)
    monitor.subscribe(lambda result: (slow.append(result.to_dict()["sounds"]), free.wait()))
    monitor.subscribe(lambda _: 1 / 0)
    monitor.subscribe(gone.append)()
    with monitor:
        booth.send(0, 6)
        wait_until(lambda: slow)
        assert monitor.wait(0.1) is False
        booth.send(6)
        assert monitor.wait(PATIENCE_S) is True
        wait_until(lambda: state(monitor)["sounds"] == len(CODES))
        assert len(slow) == 1
        free.set()
    assert slow[0] < len(CODES)
    assert set(slow[1:]) == {len(CODES)}
    assert not gone
    assert "subscribe raised ZeroDivisionError" in str(saved(tmp_path)["warnings"])
    assert "1 / 0" in (tmp_path / "errors.log").read_text("utf-8")


def test_a_subscriber_that_raises_on_the_final_result_leaves_its_traceback(tmp_path):
    def plot(result):
        if result.insights:
            time.sleep(0.5)
            raise LookupError("at the very end")

    booth = Booth()
    with mmnlive.Monitor(**booth.names, out=tmp_path) as monitor:
        monitor.subscribe(plot)
        booth.send_all(monitor)
    assert "LookupError: at the very end" in (tmp_path / "errors.log").read_text("utf-8")


def test_leaving_on_an_exception_waits_for_the_last_epoch_and_saves_where_it_began(tmp_path, monkeypatch):
    eeg, markers = (
        eeg_outlet(name := unique("Amplifier"), ["FCz", "Cz"], 256),
        marker_outlet(unique("Sounds")),
    )
    monkeypatch.chdir(tmp_path)

    def experiment():
        with flowing(eeg), mmnlive.Monitor({"analysis": {"skip_standards": 0}}, eeg=name, out="out"):
            os.chdir("..")
            markers.push_sample(["1"])
            raise LookupError

    with pytest.raises(LookupError):
        experiment()
    assert saved(tmp_path / "out")["conditions"]["standard"]["accepted"] == 1


def test_a_trigger_channel_needs_no_marker_stream(tmp_path):
    trigger = np.zeros(24 * RATE_HZ)
    trigger[ONSETS[:, None] + np.arange(5)] = CODES[:, None]
    eeg = eeg_outlet(name := unique("Amplifier"), [*LABELS, "TRG"], RATE_HZ)
    with mmnlive.Monitor(eeg=name, out=tmp_path) as monitor:
        send(eeg, np.column_stack((known_eeg_uv(), trigger)), pylsl.local_clock())
    assert sounds(monitor) == len(CODES)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"eeg": "Absent"}, "after 3 s.*EEG stream named 'Absent'"),
        ({"markers": "Absent"}, "after 3 s.*marker stream named 'Absent'"),
        ({"timeout_s": 0}, "above 0"),
    ],
)
def test_streams_that_do_not_open_are_named_and_leave_the_folder_free(tmp_path, wrong, cause):
    eeg = eeg_outlet(name := unique("Amplifier"), ["FCz", "Cz"], 256)
    with flowing(eeg), pytest.raises(mmnlive.InputError, match=cause):
        mmnlive.Monitor(**{"eeg": name, "timeout_s": 3} | wrong, out=tmp_path / "out").open()
    assert not list(tmp_path.iterdir())


def test_settings_that_do_not_fit_the_stream_are_refused_on_entering(tmp_path):
    booth = Booth()
    with pytest.raises(mmnlive.InputError, match=r"analysis\.channel"):
        mmnlive.Monitor({"analysis": {"channel": "Fz"}}, **booth.names, out=tmp_path).open()


def test_a_stall_and_a_lost_marker_stream_end_and_stay_on_record(tmp_path):
    eeg, markers = eeg_outlet(name := unique("Amplifier"), ["FCz", "Cz"], 256), marker_outlet("Sounds")

    def incidents(result):
        details = result.to_dict()["warning_details"]
        return {one["code"]: one["has_ended"] for one in details if one["code"] in ("stall", "markers_gone")}

    with mmnlive.Monitor(eeg=name, out=tmp_path) as monitor:
        with flowing(eeg):
            markers.push_sample(["1"])
            wait_until(lambda: sounds(monitor))
            wait_until(lambda: monitor._session.live.pulse(None)["quality"][0]["status"] != "unknown")
        del markers
        wait_until(lambda: incidents(monitor.result()) == {"stall": False, "markers_gone": False})
        assert [one["status"] for one in monitor._session.live.pulse(None)["quality"]] == ["unknown"] * 2
        _markers = marker_outlet("Sounds")
        with flowing(eeg):
            wait_until(lambda: incidents(monitor.result()) == {"stall": True, "markers_gone": True})
            monitor.close()
    assert incidents(mmnlive.analyze(tmp_path)) == {"stall": True, "markers_gone": True}


UNGUARDED = """
import mmnlive
print("began", flush=True)
config = {
    "stimulus": {"blocks": 1, "sounds_per_block": 35, "onset_interval_ms": 200},
    "analysis": {"methods": ["weighted"]},
    "stopping": {"max_deviants": 100},
    "conditions": {"standard": [1], "any": [11, 12, 21, 22, 31, 41, 42, 51]},
}
with mmnlive.Monitor(config, out="out", play=True) as monitor:
    monitor.command("start")
    monitor.wait()
"""


def test_a_script_without_a_guard_plays_and_computes_slow_methods(tmp_path, audio_server):  # noqa: F811
    (tmp_path / "script.py").write_text(UNGUARDED, "utf-8")
    with flowing(eeg_outlet("Amplifier", ["FCz", "Cz"], 256)):
        assert python(tmp_path, "script.py") == "began\n"
    result = saved(tmp_path / "out")
    assert result["sounds"] == 35
    assert result["conditions"]["any"]["extractions"]["weighted"]["trials"] == 10


def test_waiting_outlasts_a_failed_analysis_while_its_own_sounds_play(tmp_path, audio_server):  # noqa: F811
    planted = "from realtime.engine import Engine\nEngine.push = None"
    with flowing(eeg_outlet("Amplifier", ["FCz", "Cz"], 256)):
        python(tmp_path, "-c", planted + UNGUARDED)
    assert "analysis_failed" in str(saved(tmp_path / "out")["warning_details"])
    assert mmnlive.analyze(tmp_path / "out").sounds == 35


def test_the_example_stops_when_told(tmp_path, audio_server):  # noqa: F811
    (tmp_path / "short.toml").write_text(
        "[conditions]\nstandard = [1]\npitch = [11]\n[stopping]\nmax_deviants = 2\n", "utf-8"
    )
    with audio_server.capture() as capture, flowing(eeg_outlet("Amplifier", ["FCz", "Cz"], 256)):
        said = python(tmp_path, ROOT / "examples" / "own_experiment.py", "out", "short.toml")
        played = len(onsets(capture.samples()[:, 0]))
    result = saved(tmp_path / "out")
    assert result["stopping"]["can_stop"]
    assert played == result["sounds"] < result["stopping"]["could_stop_after_sounds"] + 10
    assert "2 deviants kept" in said


# Its outlets come first, so liblsl has read its configuration by the time that the monitor is made.
FIRST_SOUND = """
import mmnlive
from tests.lsl_tools import eeg_outlet, marker_outlet
from tests.mmnlive.live.test_sound import flowing
eeg, markers = eeg_outlet("Amplifier", ["FCz", "Cz"], 256), marker_outlet("Sounds")
with flowing(eeg), mmnlive.Monitor({"analysis": {"skip_standards": 0}}, out="out", timeout_s=20) as monitor:
    markers.push_sample(["1"])
    print("analysing:", bool(monitor.result().to_dict()["sample_rate"]))
"""


def test_no_first_sound_is_lost_while_kernels_compile(tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    assert python(tmp_path, "-c", FIRST_SOUND, env=cold) == "analysing: False\n"
    assert saved(tmp_path / "out")["conditions"]["standard"]["accepted"] == 1


def test_outlets_made_first_are_found_on_a_computer_without_a_network(tmp_path):
    with lone_computer(tmp_path) as computer:
        computer.ip("link set lo up")
        done = computer.run("env", f"PYTHONPATH={ROOT}", sys.executable, "-c", FIRST_SOUND)
    assert done.returncode == 0, done.stderr
    assert saved(tmp_path / "out")["conditions"]["standard"]["accepted"] == 1


NEXT_DOOR = """
import pylsl, mmnlive
assert pylsl.resolve_byprop("name", "next door", timeout=60)
for network in (False, True):
    try:
        with mmnlive.Monitor(out="out", network=network, timeout_s=60 if network else 4):
            print("read")
    except mmnlive.InputError:
        print("passed over")
"""


def test_a_script_that_used_lsl_first_reads_another_computer_only_with_network(tmp_path):
    named = f"import socket; socket.sethostname('booth'){AMPLIFIER}"
    with (
        two_computers(tmp_path) as (booth, desk),
        booth.start("unshare", "--uts", sys.executable, "-c", named) as amplifier,
    ):
        assert amplifier.stdout.readline() == "sending\n"
        done = desk.run("env", f"PYTHONPATH={ROOT}", sys.executable, "-c", NEXT_DOOR)
    assert done.stdout == "passed over\nread\n", done.stderr
