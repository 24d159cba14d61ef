"""Samples that gather in liblsl: none is lost, and nothing that is timed by its arrival waits."""

import threading
import time

import numpy as np
import pylsl
import pytest

from realtime.lsl.discovery import Stream
from realtime.lsl.inlet import Inlet
from realtime.signals import MOST_MARKERS_PER_S
from tests.lsl_tools import PATIENCE_S, eeg_outlet, marker_outlet, unique, wait_until


def inlet_of(name, is_eeg=True):
    [info] = wait_until(lambda: pylsl.resolve_byprop("name", name, timeout=1))
    return Inlet(Stream.of(info), is_eeg)


def flowing(shift_s=0.0, **options):
    """An outlet at 100 Hz, and an inlet that has had its first sample."""
    outlet = eeg_outlet(name := unique("Amp"), ["Fz", "Cz"], 100, **options)
    inlet = inlet_of(name)
    outlet.push_sample([0, 0], pylsl.local_clock() + shift_s)
    assert len(inlet.pull(PATIENCE_S, wanted=20).stamps_s) == 1
    return outlet, inlet


def test_a_pull_waits_for_the_samples_wanted_and_takes_all_that_came():
    outlet, inlet = flowing()
    samples = np.arange(60.0).reshape(30, 2)
    outlet.push_chunk(samples[:10])
    threading.Timer(0.1, outlet.push_chunk, [samples[10:]]).start()
    first = inlet.pull(PATIENCE_S, wanted=20).values.tolist()
    assert len(first) >= 20
    rest = inlet.pull(PATIENCE_S, wanted=30 - len(first)).values.tolist() if len(first) < 30 else []
    assert first + rest == samples.tolist()


def test_a_pull_takes_a_whole_backlog():
    outlet, inlet = flowing()
    samples = np.arange(60.0).reshape(30, 2)
    outlet.push_chunk(samples)
    wait_until(lambda: inlet._inlet.samples_available() == 30)
    assert inlet.pull(PATIENCE_S, wanted=5).values.tolist() == samples.tolist()


def test_what_had_gathered_is_kept_when_the_stream_is_lost():
    *outlets, inlet = flowing(source_id="")
    outlets[0].push_chunk(np.ones((7, 2)))
    threading.Timer(0.5, outlets.clear).start()
    pull = inlet.pull(PATIENCE_S, wanted=20)
    assert inlet.lost
    assert pull.values.tolist() == [[1, 1]] * 7
    assert len(pull.stamps_s) == 7


def test_a_stall_counts_from_the_last_sample_and_not_from_the_end_of_the_wait():
    outlet, inlet = flowing()
    outlet.push_sample([1, 1])
    wait_until(lambda: inlet.has_queued)
    inlet.pull(0.3, wanted=20)
    assert inlet.silence_s > 0.25


def test_eeg_that_is_timed_by_its_arrival_does_not_gather():
    outlet, inlet = flowing(shift_s=1e7)
    outlet.push_sample([1, 1], pylsl.local_clock() + 1e7)
    start_s = time.monotonic()
    inlet.pull(10, wanted=20)
    assert time.monotonic() < start_s + 9


def test_a_watched_marker_ends_the_wait_with_the_next_sample():
    outlet, inlet = flowing()
    sounds = marker_outlet(name := unique("Sounds"))
    markers = inlet_of(name, is_eeg=False)
    assert markers.needs_arrivals
    sounds.push_sample(["1"])
    wait_until(lambda: markers.has_queued)
    outlet.push_sample([1, 1])
    threading.Timer(1, outlet.push_chunk, [np.ones((30, 2))]).start()
    assert len(inlet.pull(PATIENCE_S, wanted=20, watched=[markers]).stamps_s) == 1
    assert markers.pull(0.0).markers()[0].text == "1"
    assert not markers.needs_arrivals


@pytest.mark.parametrize(("kind", "code"), [("string", str), ("int32", int)])
def test_a_second_of_markers_at_the_limit_is_taken_in_one_pull(kind, code):
    name = unique("Sounds")
    sounds = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, kind, name))
    markers = inlet_of(name, is_eeg=False)
    codes = range(1, MOST_MARKERS_PER_S + 1)
    for number in codes:
        sounds.push_sample([code(number)])
    wait_until(lambda: markers._inlet.samples_available() == len(codes))
    assert [marker.text for marker in markers.pull(0.0).markers()] == [str(number) for number in codes]
