"""What the page says while the analysis is behind."""

from types import SimpleNamespace

import numpy as np

from mmnlive.live.analysis import Analysis
from mmnlive.live.errors import ErrorLog
from mmnlive.live.feed import Feed
from mmnlive.live.journal import Journal
from mmnlive.live.streams import Streams
from mmnlive.live.supervisor import Supervisor
from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout


def test_analysing_again_is_not_called_a_first_start(tmp_path):
    settings = EngineSettings()
    analysis = Analysis(settings, ErrorLog(tmp_path))
    receiver = SimpleNamespace(eeg=SimpleNamespace(stream=SimpleNamespace(name="amp"), lost=False))
    streams = Streams(Feed(receiver, Journal(tmp_path, {}), analysis, Supervisor()), "")
    analysis.push(Chunk(np.zeros((128, 1)), np.arange(128) / 128))
    assert streams._status()[1].startswith(("Starting", "Compiling"))
    layout, messages = Layout("amp", 128, (Channel("FCz"),)), []

    def recorded(*_):
        messages.append(streams._status()[1])
        return ()

    for _ in range(2):  # the second as when the conditions are changed, here before any sound has matched
        analysis.catch_up(Engine(layout, settings), settings, (), recorded)
    [message] = messages
    assert "Catching up" in message
