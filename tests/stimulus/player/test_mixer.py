"""The mixer against the rendered file, however the stream is cut into blocks."""

import numpy as np
import pytest
import soundfile

from stimulus.paradigms.multifeature import MultiFeature
from stimulus.player import SoundSettings
from stimulus.player.level import Level
from stimulus.player.mixer import Mixer
from stimulus.wav import write_wav

SEQUENCE = MultiFeature(
    sounds_per_block=12, opening_standards=1, onset_interval_ms=90.1, pause_s=5
).sequence()


def started(first_event=0):
    mixer = Mixer(SEQUENCE, SoundSettings(), Level(1, 1, None), first_event)
    mixer.obey("start")
    return mixer


@pytest.mark.parametrize("frames", [37, 480, 20_000])
def test_it_plays_what_render_writes(tmp_path, frames):
    write_wav(SEQUENCE, tmp_path / "sounds.wav", 48_000)
    expected, _ = soundfile.read(tmp_path / "sounds.wav")
    mixer, blocks = started(), np.ones((len(expected) // frames + 1, frames, 2), np.float32)
    onsets = [onset for block in blocks for onset in mixer.fill(block)]
    assert mixer.state == "finished"
    assert onsets == [(round(event.onset_s * 48_000), str(event.code)) for event in SEQUENCE.events]
    np.testing.assert_allclose(blocks.reshape(-1, 2)[: len(expected)], expected, atol=1e-4)


def test_a_pause_does_not_shorten_the_break_between_blocks():
    mixer, block = started(), np.zeros((480, 2), np.float32)
    while mixer.next_event < 12:
        mixer.fill(block)
    mixer.obey("pause")
    mixer.fill(block)
    mixer.obey("resume")
    while not (onsets := mixer.fill(block)):
        pass
    assert onsets[0].frame == round(SEQUENCE.events[12].onset_s * 48_000)


def test_a_run_resumed_past_its_end_finishes_in_silence():
    mixer, block = started(len(SEQUENCE.events)), np.ones((96_000, 2), np.float32)
    assert mixer.fill(block) == []
    assert mixer.state == "finished"
    assert not block.any()


@pytest.mark.parametrize("ending", ["stopped", "finished"])
def test_playing_on_skips_no_sound_and_repeats_until_the_last_round(ending):
    mixer = Mixer(SEQUENCE, SoundSettings(), Level(1, 1, None), 0, break_s=3)
    block, count, onsets = np.zeros((2400, 2), np.float32), len(SEQUENCE.events), []

    def play(until):
        while mixer.state == "playing" and mixer.next_event < until:
            onsets.extend(mixer.fill(block))

    mixer.obey("start")
    play(5 if ending == "stopped" else np.inf)
    mixer.obey("stop")
    assert mixer.state == ending
    mixer.obey("play_on")
    play(2 * count + 1)
    mixer.obey("last_round")
    play(np.inf)
    assert (mixer.state, mixer.planned) == ("finished", 3 * count)
    assert [onset.marker for onset in onsets] == 3 * [event.marker for event in SEQUENCE.events]
    round_s = (onsets[2 * count].frame - onsets[count].frame) / 48_000
    assert round_s == pytest.approx(SEQUENCE.duration_s + 3, abs=1e-4)


def test_a_resumed_run_that_was_stopped_before_it_began_plays_on_within_a_second():
    mixer = Mixer(SEQUENCE, SoundSettings(), Level(1, 1, None), 15)
    for command in ("stop", "play_on"):
        mixer.obey(command)
    assert mixer.fill(np.zeros((48_001, 2), np.float32)) == [(48_000, SEQUENCE.events[15].marker)]
