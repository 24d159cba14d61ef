import threading

import numpy as np

from mmnlive.live.analysis import Analysis
from mmnlive.live.errors import ErrorLog
from mmnlive.live.feed import Feed
from mmnlive.live.journal import Journal
from mmnlive.live.supervisor import Supervisor
from realtime.lsl.discovery import Choice, Wanted
from realtime.lsl.receiver import Receiver
from realtime.settings import EngineSettings
from tests.lsl_tools import eeg_outlet, marker_outlet, unique, wait_until


def test_a_stop_just_after_a_pull_leaves_no_sample_or_marker_behind(tmp_path):
    wanted = Wanted(unique("Amp"), unique("Sounds"))
    eeg, markers = eeg_outlet(wanted.eeg, ["FCz", "Cz"], 128), marker_outlet(wanted.markers)
    receiver, analysis = Receiver(Choice(wanted)), Analysis(EngineSettings(), ErrorLog(tmp_path))
    feed = Feed(receiver, Journal(tmp_path, {}), analysis, supervisor := Supervisor())
    stopping = threading.Thread(target=feed.stop)

    def stop_at_the_first_chunk():
        if not stopping.ident:
            markers.push_sample(["11"])
            wait_until(lambda: receiver.markers[0].has_queued)
            wait_until(lambda: analysis.count.samples + receiver.eeg._inlet.samples_available() == 30)
            stopping.start()
            wait_until(feed._over.is_set)

    feed.after_push = stop_at_the_first_chunk
    feed.search()
    supervisor.start(feed._pump)
    wait_until(lambda: receiver.markers and feed.journal.is_recording)
    eeg.push_chunk(np.ones((30, 2)))
    wait_until(feed._over.is_set)
    stopping.join()
    feed.journal.close()
    assert analysis.count[:2] == (30, 1)
