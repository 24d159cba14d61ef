"""`mmnlive simulate` hears one player after another, through real LSL and a real audio server."""

import numpy as np
import pytest

from realtime.recording import read_run
from stimulus.levels import parse_level
from stimulus.sequence import UNDERRUN
from tests.audio_server import audio_server  # noqa: F401
from tests.lsl_tools import running

# Nothing but the MMN, so that each trial can be read off the recording.
PARTICIPANT = """
[stimulus]
opening_standards = 1
[simulation]
sample_rate = 256
background_uv = 0.01
alpha_uv = 0
mains_uv = 0
blinks_per_minute = 0
p1_uv = 0
n1_uv = 0
p2_uv = 0
amplitude_spread = 0
mmn_uv = { frequency = -5, duration = -8, gap = -6, location = -7 }
"""
ODDBALL = """
[stimulus]
paradigm = "oddball"
blocks = 1
sounds_per_block = 12
opening_standards = 2
[sound]
buffer_ms = 500
"""
TRAINING = """
[training]
minutes = 0.1
onset_interval_ms = 400
opening_standards = 2
[sound]
buffer_ms = 500
"""


def peaks_uv(folder):
    """Each marker's text, and the lowest point at FCz in the 0.3 s after it."""
    recording = read_run(folder).recording
    chunks = list(recording.chunks())
    column = [channel.label for channel in recording.layout.channels].index("FCz")
    stamps_s = np.concatenate([chunk.stamps_s for chunk in chunks])
    fcz_uv = np.concatenate([chunk.samples[:, column] for chunk in chunks])
    assert np.diff(stamps_s) == pytest.approx(1 / 256, abs=1e-3)
    return [
        (text, fcz_uv[(stamps_s > time_s) & (stamps_s < time_s + 0.3)].min())
        for chunk in chunks
        for time_s, text in chunk.markers
        if text != UNDERRUN
    ]


def test_the_participant_responds_to_what_is_played_and_to_nothing_else(tmp_path, audio_server):  # noqa: F811
    for name, text in {"participant": PARTICIPANT, "oddball": ODDBALL, "training": TRAINING}.items():
        (tmp_path / f"{name}.toml").write_text(text, "utf-8")
    options = ("--config", "participant.toml", "--listener-threshold", 40, "--wait")
    with running(tmp_path, "simulate", *options) as simulate:
        with running(tmp_path, "monitor", "--play", "--config", "oddball.toml", "--out", "test") as monitor:
            monitor.wait_for_message("Ready to play")
            assert monitor.control("start") is None
            monitor.wait_for_message("sounds have ended")
            assert monitor.control("finish") is None
            monitor.wait_for_message("stays up")
        options = ("--config", "training.toml", "--port", 0, "--no-browser", "--exit-when-done")
        with running(tmp_path, "train", *options, "--out", "day") as train:
            train.wait_for_message("Ready to play")
            assert train.control("start") is None
            assert train.wait() == 0
        with running(tmp_path, "monitor") as monitor:
            state = monitor.wait_for_state(lambda state: state["sounds"] > 0)
            assert state["run"]["stream"]["markers"] == "Simulated participant markers"
        assert simulate.stop() == 0

    texts, peaks = zip(*peaks_uv(tmp_path / "test"), strict=True)
    assert len(texts) == 12
    assert len(set(texts)) == 2
    assert peaks == pytest.approx([0 if text == "1" else -5 for text in texts], abs=0.1)

    texts, peaks = zip(*peaks_uv(tmp_path / "day"), strict=True)
    levels = [parse_level(text) or 0 for text in texts]
    # Half at the threshold, and from a tenth to nine tenths over a fourfold range.
    shares = [level and 1 / (1 + 9 ** -np.log2(level / 40)) for level in levels]
    assert 0.1 < max(shares) < 0.9
    assert peaks == pytest.approx([-5 * share for share in shares], abs=0.1)
