"""Blocks and breaks, from a real mixer with no device."""

import numpy as np
import pytest

from mmnlive.live.blocks import block_after, block_at
from stimulus.paradigms.multifeature import MultiFeature
from stimulus.player import SoundSettings
from stimulus.player.level import Level
from stimulus.player.mixer import Mixer

# Sounds from 1 to 6.5 s, from 17 to 22.5 s, and from 33 s.
SEQUENCE = MultiFeature(blocks=3, sounds_per_block=12, opening_standards=1, pause_s=10).sequence()


def mixer_after(*commands, first_event=0):
    mixer = Mixer(SEQUENCE, SoundSettings(sample_rate=8000), Level(1, 1, None), first_event, break_s=3)
    for command in commands:
        mixer.obey(command)
    return mixer


def played(mixer, duration_s):
    """Number, count, is_break, break_left_s and is_waiting."""
    mixer.fill(np.empty((round(8000 * duration_s), 2), np.float32))
    is_paused = mixer.state == "paused"
    block = block_after(SEQUENCE, mixer.next_event, mixer.planned, mixer.break_left_s, is_paused)
    return tuple(block.values())


def test_a_break_runs_down_and_the_next_block_follows():
    mixer = mixer_after("start")
    assert played(mixer, 0.5) == (1, 3, False, None, False)
    assert played(mixer, 9.5) == (1, 3, True, 7, False)
    assert played(mixer, 8) == (2, 3, False, None, False)
    assert played(mixer, 60) == (3, 3, False, None, False)
    mixer.obey("play_on")
    assert played(mixer, 4)[:3] == (4, 6, False)


def test_a_break_waits_and_is_never_shortened():
    mixer = mixer_after("wait_at_breaks", "start")
    assert played(mixer, 10) == (1, 3, True, 7, True)
    mixer.obey("resume")
    assert played(mixer, 6) == (1, 3, True, 1, False)
    assert played(mixer, 100) == (2, 3, True, 0, True)
    assert mixer.next_event == 24
    mixer.obey("resume")
    assert played(mixer, 100) == (3, 3, False, None, False)
    assert mixer.state == "finished"


def test_a_wait_for_a_round_that_is_called_off_ends():
    mixer = mixer_after("wait_at_breaks", "play_on", "start", first_event=30)
    assert played(mixer, 100) == (3, 6, True, 0, True)
    mixer.obey("last_round")
    assert (played(mixer, 1), mixer.state) == ((3, 3, False, None, False), "finished")


@pytest.mark.parametrize(("first_event", "number", "count"), [(12, 2, 3), (20, 2, 3), (50, 5, 6)])
def test_a_resumed_run_goes_on_in_its_block(first_event, number, count):
    mixer = mixer_after("wait_at_breaks", "start", first_event=first_event)
    assert played(mixer, 0.5) == (number, count, False, None, False)


def test_a_silent_demo_follows_the_clock():
    found = [tuple(block_at(SEQUENCE, time_s).values())[:4] for time_s in (0, 10, 18, 99)]
    assert found == [(1, 3, False, None), (1, 3, True, 7), (2, 3, False, None), (3, 3, False, None)]
