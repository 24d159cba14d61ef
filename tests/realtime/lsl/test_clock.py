import time

import numpy as np
import pylsl
import pytest

from realtime.lsl.clock import StreamClock
from realtime.lsl.discovery import OWN_PREFIX, Stream
from realtime.lsl.inlet import Inlet
from realtime.lsl.publisher import Outlets
from realtime.signals import Channel, Chunk, Layout
from tests.lsl_tools import eeg_outlet, marker_outlet, unique, wait_until

MONTHS_S = 1e7


class Link:
    """A real outlet and the inlet that reads it."""

    def __init__(self, is_eeg):
        name = unique("clock")
        self._outlet = eeg_outlet(name, ["Cz"], 100) if is_eeg else marker_outlet(name)
        self._sample = [1.0] if is_eeg else ["1"]
        [info] = wait_until(lambda: pylsl.resolve_byprop("name", name, timeout=1))
        self.inlet = Inlet(Stream.of(info), is_eeg)
        wait_until(lambda: self.inlet.update_clock() or self.inlet.has_clock)

    def send(self, shift_s):
        """A sample stamped `shift_s` off LSL's clock. Returns its error as read, and its time in transit."""
        sent_s = pylsl.local_clock()
        self._outlet.push_sample(self._sample, sent_s + shift_s)
        pull = wait_until(lambda: self.inlet.pull(1.0))
        assert pull.stamps_s[0] == sent_s + shift_s
        return pull.stamps_s[0] + pull.offset_s - sent_s, pylsl.local_clock() - sent_s


@pytest.fixture(params=[True, False], ids=["eeg", "markers"])
def link(request):
    return Link(request.param)


def test_lsl_stamps_are_left_alone(link):
    assert link.send(0)[0] == 0
    assert link.inlet.warnings() == []


def test_unix_stamps_are_converted(link):
    unix_s = max(time.time() - pylsl.local_clock() for _ in range(5))
    assert abs(link.send(unix_s)[0]) < 0.002
    assert "Unix time" in link.inlet.warnings()[0]


def test_stamps_months_ahead_are_timed_by_their_quickest_arrival(link):
    errors_s, transits_s = zip(*(link.send(MONTHS_S) for _ in range(20)), strict=True)
    assert 0 <= errors_s[-1] < min(transits_s) + 0.001
    assert "timed by its arrival" in link.inlet.warnings()[0]


def test_one_wild_stamp_moves_no_other(link):
    link.send(0)
    error_s, transit_s = link.send(MONTHS_S)
    assert 0 <= error_s <= transit_s
    assert link.send(0)[0] == 0


@pytest.mark.parametrize("jump_s", [-30, 30])
def test_a_jump_of_the_senders_clock_is_taken_out(jump_s):
    link, started_s = Link(is_eeg=True), time.monotonic()
    wait_until(lambda: link.send(0) and time.monotonic() > started_s + 2.5)
    error_s, transit_s = link.send(jump_s)
    assert 0 <= error_s <= transit_s
    assert "jumped" in link.inlet.warnings()[0]


def test_the_pause_between_replayed_runs_is_no_jump_of_the_clock():
    name = unique("replay")
    outlets = Outlets(Layout(name, 100, (Channel("Cz"),)), OWN_PREFIX + name, with_markers=False)
    [info] = wait_until(lambda: pylsl.resolve_byprop("name", name, timeout=1))
    inlet = Inlet(Stream.of(info), is_eeg=True)
    wait_until(lambda: inlet.update_clock() or inlet.has_clock)

    def offset_s(ahead_s):
        outlets.push(Chunk(np.ones((1, 1)), np.array([pylsl.local_clock() + ahead_s]), ()))
        return wait_until(lambda: inlet.pull(1.0)).offset_s

    started_s = time.monotonic()
    wait_until(lambda: offset_s(0) == 0 and time.monotonic() > started_s + 2.5)
    assert offset_s(10) == 0
    assert inlet.warnings() == []


def test_without_correction_another_computers_drifting_clock_is_followed_for_an_hour():
    clock, rng = StreamClock("far", same_host=False), np.random.default_rng(0)
    errors_s = []
    for true_s in np.arange(0, 3600, 0.1):
        stamp_s = 40 + true_s * (1 - 50e-6)
        offset_s = clock.offset_s(np.array([stamp_s]), true_s + rng.exponential(0.005), 1.7e9 + true_s)
        errors_s.append(stamp_s + offset_s - true_s)
    assert np.abs(errors_s[50:]).max() < 0.002
    assert "clock probes" in clock.warnings()[0]


def test_a_backlog_a_dropout_and_a_fast_replay_are_no_jumps():
    for stamps_s, arrivals_s in [
        (np.arange(100.0), np.maximum(np.arange(100.0), 60 * (np.arange(100) > 20))),
        (np.r_[:20.0, 50:100], np.r_[:20.0, np.maximum(np.arange(50, 100), 60)]),
        (np.r_[:200.0, 230:400], np.r_[:200.0, 230:400] / 10),
    ]:
        clock = StreamClock("near", same_host=True)
        clock.correct(0.0001)
        for stamp_s, now_s in zip(stamps_s, arrivals_s, strict=True):
            assert clock.offset_s(np.array([stamp_s]), now_s, 1.7e9) == 0
        assert clock.warnings() == []
