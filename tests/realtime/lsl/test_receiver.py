import threading
import time

import numpy as np
import pylsl
import pytest

from realtime.lsl.discovery import Choice, Wanted
from realtime.lsl.receiver import Receiver
from realtime.signals import Marker
from tests.lsl_tools import eeg_outlet, marker_outlet, unique, wait_until


@pytest.fixture
def receiver():
    receiver, stop = Receiver(Choice(Wanted(unique("Amp"), unique("Sounds")))), threading.Event()
    thread = threading.Thread(target=receiver.search, args=(stop,))
    thread.start()
    yield receiver
    stop.set()
    thread.join()


def delivers(receiver, outlet, value):
    outlet.push_sample([value, value])
    return any((pull.values == value).any() for pull in receiver.pull())


def test_samples_stamps_and_odd_markers_arrive_as_sent(receiver):
    eeg = eeg_outlet(receiver.choice.wanted.eeg, ["Fz", "Cz"], 128, form="int16")
    markers = marker_outlet(receiver.choice.wanted.markers)
    wait_until(lambda: receiver.eeg and receiver.markers)
    now_s = float(round(pylsl.local_clock()))
    eeg.push_sample([1, -2], now_s)
    [pull] = wait_until(receiver.pull)
    chunk = receiver.chunk([pull])
    assert (chunk.samples.tolist(), chunk.samples.dtype) == ([[1, -2]], np.int16)
    assert chunk.stamps_s.tolist() == [now_s]
    markers.push_sample([b"caf\xe9"], now_s - 0.5)
    [marker_pull] = wait_until(receiver.pull)
    assert receiver.chunk([marker_pull]).markers == (Marker(now_s - 0.5, "café"),)

    # From other computers, each stream would come with an offset of its own.
    chunk = receiver.chunk([pull._replace(offset_s=7.0), marker_pull._replace(offset_s=-2.0)])
    assert (chunk.stamps_s[0], chunk.markers[0].time_s) == (now_s + 7, now_s - 2.5)


def test_pulls_lose_no_sample_and_no_marker(receiver):
    eeg = eeg_outlet(receiver.choice.wanted.eeg, ["Fz", "Cz"], 128)
    markers = marker_outlet(receiver.choice.wanted.markers)
    wait_until(lambda: receiver.eeg and receiver.markers)
    samples, codes = [], []

    def has_all(count):
        chunk = receiver.chunk(receiver.pull(3))
        samples.extend(chunk.samples[:, 0].tolist())
        codes.extend(marker.text for marker in chunk.markers)
        return len(samples) >= 7 * count and len(codes) >= count

    for turn in range(5):
        eeg.push_chunk([[7 * turn + row] * 2 for row in range(7)])
        markers.push_sample([str(turn)])
        wait_until(lambda count=turn + 1: has_all(count))
    assert (samples, codes) == (list(range(35)), list("01234"))


def test_a_restarted_bridge_is_followed_unless_its_channels_have_changed(receiver):
    name = receiver.choice.wanted.eeg
    outlet = eeg_outlet(name, ["Fz", "Cz"], 128, source_id="first")
    wait_until(lambda: delivers(receiver, outlet, 1))

    outlet = None
    time.sleep(0.3)  # a namesake that appears while the first still delivers is another booth's
    outlet = eeg_outlet(name, ["Fz", "Cz"], 128, source_id=name)
    wait_until(lambda: delivers(receiver, outlet, 2))

    outlet = eeg_outlet(name, ["Cz", "Fz"], 128, source_id=name)
    wait_until(lambda: "other channels" in receiver.trouble)
    assert not delivers(receiver, outlet, 3)


def test_a_stream_that_cannot_be_read_gets_a_warning_and_the_rest_go_on(receiver, monkeypatch):
    def as_on_windows(*_):
        raise NotImplementedError("int64 support isn't enabled on your platform")

    readers = list(pylsl.inlet.fmt2pull_chunk)
    readers[pylsl.cf_int64] = as_on_windows
    monkeypatch.setattr(pylsl.inlet, "fmt2pull_chunk", readers)
    wanted = receiver.choice.wanted
    eeg, markers = eeg_outlet(wanted.eeg, ["Fz", "Cz"], 128), marker_outlet(wanted.markers, "int64")
    wait_until(lambda: delivers(receiver, eeg, 1) and receiver.faults)
    assert receiver.trouble.code == "stream_unreadable"
    assert "send int32" in receiver.trouble

    markers = marker_outlet(wanted.markers, "int32")
    wait_until(lambda: markers.push_sample([11]) or receiver.chunk(receiver.pull()).markers)
    wait_until(lambda: not receiver.trouble)


def test_two_booths_that_run_one_script_are_both_read_with_their_sparse_codes(receiver):
    wanted = receiver.choice.wanted
    eeg = eeg_outlet(wanted.eeg, ["Fz", "Cz"], 128)
    twins = [
        pylsl.StreamOutlet(pylsl.StreamInfo(wanted.markers, "Markers", 1, 100, "int32", "id")) for _ in "ab"
    ]
    wait_until(lambda: delivers(receiver, eeg, 1) and len(receiver.markers) == 2)
    now_s, heard = pylsl.local_clock(), []
    for twin in twins:
        twin.push_chunk([[0], [1], [1], [11]], [now_s + step / 2 for step in range(4)])
    wait_until(lambda: heard.extend(receiver.chunk(receiver.pull()).markers) or len(heard) >= 6)
    assert sorted(marker.text for marker in heard) == ["1"] * 4 + ["11"] * 2
    assert len({marker.text.origin for marker in heard}) == 2
