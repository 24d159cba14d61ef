"""What the page says while the analysis is behind."""

from types import SimpleNamespace

import numpy as np

from mmnlive.live.analysis import Analysis
from mmnlive.live.feed import Feed
from mmnlive.live.journal import Journal
from mmnlive.live.streams import Streams
from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout


def test_analysing_again_is_not_called_a_first_start(tmp_path):
    settings = EngineSettings()
    analysis = Analysis(settings)
    receiver = SimpleNamespace(eeg=SimpleNamespace(stream=SimpleNamespace(name="amp"), lost=False))
    streams = Streams(Feed(receiver, Journal(tmp_path, {}), analysis), "")
    analysis.push(Chunk(np.zeros((128, 1)), np.arange(128) / 128))
    assert streams._status()[1].startswith(("Starting", "Compiling"))
    analysis.adopt(Engine(Layout("amp", 128, (Channel("FCz"),)), settings), settings, ())
    analysis.hold()  # as when the conditions are changed, here before any sound has matched
    assert "Catching up" in streams._status()[1]
