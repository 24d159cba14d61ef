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
