"""A run that is killed, stalled and steered still equals the analysis of its recording."""

import signal
import sys

import pylsl
import pytest

import mmnlive
from realtime.recording import read_run
from tests.lsl_tools import assert_same_result, eeg_outlet, marker_outlet, running, wait_until
from tests.mmnlive.commands.test_monitor import (
    LABELS,
    RATE_HZ,
    assert_known_wave,
    known_eeg_uv,
    send,
    send_markers,
)

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def uids(state):
    return {stream["name"]: stream["uid"] for stream in state["run"]["streams"]}


def test_a_killed_run_resumes_with_its_streams_codes_and_notes(tmp_path):
    (tmp_path / "lab.toml").write_text("[conditions]\nstandard = [7]\nother = [8]\n", encoding="utf-8")
    eeg, next_booth = (eeg_outlet(name, LABELS, RATE_HZ) for name in ("Booth 1", "Booth 2"))
    markers, other_markers = marker_outlet("Sounds 1"), marker_outlet("Sounds 2")
    samples, folder = known_eeg_uv(), tmp_path / "p01"

    with running(tmp_path, "monitor", "--config", "lab.toml", "--out", "p01") as first:
        found = uids(first.wait_for_state(lambda state: state["run"]["asks"] and len(uids(state)) == 4))
        assert not eeg.have_consumers()
        assert "cannot be the EEG" in first.control("choose", eeg=found["Sounds 1"])
        assert first.control("choose", eeg=found["Booth 1"], markers=[found["Sounds 1"]]) is None
        first.wait_for_message("Connected")
        assert "new run" in first.control("choose", eeg=found["Booth 2"])
        start_s = pylsl.local_clock()
        send_markers(markers, start_s, which=slice(20))
        send(eeg, samples, start_s, slice(12 * RATE_HZ))
        first.wait_for_state(
            lambda state: state["run"]["elapsed_s"] == 12 and state["run"]["can_set_conditions"]
        )
        assert "standard" in first.control("conditions", conditions={"frequency": [11]})
        assert first.control("conditions", conditions={"standard": [1], "frequency": [11]}) is None
        assert first.control("note", text="<b>moved</b>") is None
        before = first.wait_for_state(lambda state: "stalled at 0:12" in str(state["warnings"]))
        assert "No EEG from 'Booth 1'" in before["run"]["alarms"][0]
        with running(tmp_path, "monitor", "--resume", "p01") as intruder:
            assert intruder.wait() == 2
        assert "Another monitor" in intruder.stderr
        assert first.stop(signal.SIGKILL) == -signal.SIGKILL
    kept = (folder / "recording.xdf").read_bytes()

    with running(tmp_path, "monitor", "--resume", "p01") as second:
        second.wait_for_message("Connected to 'Booth 1'")
        assert second.state()["conditions"] == before["conditions"]
        assert not next_booth.have_consumers()
        assert not other_markers.have_consumers()
        send_markers(markers, start_s, which=slice(20, None))
        send(eeg, samples, start_s, slice(12 * RATE_HZ, None))
        assert_known_wave(second)
        assert second.stop() == 0
    assert (folder / "recording.xdf").read_bytes() == kept
    assert second.saved()["notes"] == [{"elapsed_s": 12, "text": "<b>moved</b>"}]
    assert_same_result(mmnlive.analyze(folder).to_dict(), second.saved())

    for arguments, advice in (
        (("--out", "p01"), "--resume p01"),
        (("--resume", "p01", "--config", "lab.toml"), "Leave out --config"),
    ):
        with running(tmp_path, "monitor", *arguments) as mistaken:
            assert mistaken.wait() == 2
        assert advice in mistaken.stderr


def test_lost_and_changed_streams_are_warnings_and_the_token_is_not_recorded(tmp_path):
    eeg, markers = eeg_outlet("Amplifier", LABELS, RATE_HZ), marker_outlet("Sounds")
    samples = known_eeg_uv()
    with running(tmp_path, "monitor", "--token", "a-long-enough-secret", "--out", "out") as monitor:
        assert "a-long-enough-secret" in monitor.url
        monitor.wait_for_state(lambda state: (state["run"]["stream"] or {}).get("markers"))
        start_s = pylsl.local_clock()
        send_markers(markers, start_s)
        send(eeg, samples, start_s, slice(12 * RATE_HZ))
        monitor.wait_for_state(lambda state: state["run"]["elapsed_s"] == 12)

        del markers
        eeg = eeg_outlet("Amplifier", LABELS[::-1], RATE_HZ)
        for cause in ("other channels", "'Sounds' had gone"):
            monitor.wait_for_state(lambda state, cause=cause: cause in str(state["warnings"]))
        eeg = eeg_outlet("Amplifier", LABELS, RATE_HZ)
        wait_until(eeg.have_consumers)
        send(eeg, samples, start_s, slice(12 * RATE_HZ, None))
        assert_known_wave(monitor)
        assert monitor.stop() == 0
    assert all(cause in str(monitor.saved()["warnings"]) for cause in ("other channels", "gone", "stalled"))
    assert_same_result(mmnlive.analyze(tmp_path / "out").to_dict(), monitor.saved())
    assert "numpy" in read_run(tmp_path / "out").header["versions"]
    assert b"enough-secret" not in (tmp_path / "out" / "recording.xdf").read_bytes()
