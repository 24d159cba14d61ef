"""`mmnlive monitor` with its default settings, reading a sender."""

import json
import re
import signal
import tempfile
import urllib.request
from contextlib import contextmanager
from pathlib import Path

from benchmarks.speed.processes import python
from benchmarks.speed.sender import SOUNDS_PER_S

WARM_UP_S = 40  # of signal; by then every deviant has its waves and is being scored
SLACK_S = 3  # of signal that a monitor which keeps up may not have analysed yet
STEP_S = 9  # of signal in a burst; two stay within stream.late_marker_s
ASKING_S = 0.05  # between requests for the state, each of which holds up the analysis


class Monitor:
    def __init__(self, child, sender, folder):
        self.child, self.sender, self.folder = child, sender, folder
        self.url = child.wait_for(lambda: re.search(r"http://127\.0\.0\.1:\d+(?=\s)", child.output))[0]

    def state(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{self.url}/api/state") as response:
            return json.load(response)

    def wait_until_ready(self):
        self.child.wait_for(lambda: self.sender.is_heard() and self.state()["sample_rate"], ASKING_S)

    def wait_until_analysing(self):
        self.child.wait_for(lambda: self.state()["duration_s"], ASKING_S)

    def wait_until_within(self, behind_s):
        """In its sounds too: sped up, a tenth of a second on their connection would make them too late."""

        def reached_s():
            state = self.state()
            return min(state["duration_s"], state["sounds"] / SOUNDS_PER_S)

        self.child.wait_for(lambda: reached_s() >= self.sender.sent_s - behind_s, ASKING_S)

    def hurry(self, seconds):
        """Send as fast as the monitor takes it in, since LSL drops what overflows its buffers."""
        end_s = self.sender.sent_s + seconds
        while self.sender.sent_s < end_s:
            self.wait_until_within(STEP_S)
            self.sender.burst(min(STEP_S, end_s - self.sender.sent_s))
        self.wait_until_within(SLACK_S)

    def warm_up(self):
        self.wait_until_ready()
        self.hurry(WARM_UP_S)

    @contextmanager
    def viewers(self, reading, stalled=0):
        url = f"{self.url.replace('http', 'ws')}/ws"
        with python("benchmarks.speed.audience", url, reading, stalled) as audience:
            audience.wait_for(lambda: "ready" in audience.reports())
            yield audience

    def finish(self):
        """End it as Ctrl-C does. Returns the result that it saved."""
        self.child.process.send_signal(signal.SIGINT)
        self.child.process.wait(60)
        return json.loads((self.folder / "result.json").read_text(encoding="utf-8"))


@contextmanager
def monitoring(sender, module="mmnlive", **how):
    with tempfile.TemporaryDirectory() as folder:
        streams = ("--eeg", sender.name, "--markers", sender.marker_name)
        options = ("--no-browser", "--port", 0, "--out", folder)
        with python(module, "monitor", *streams, *options, **how) as child:
            yield Monitor(child, sender, Path(folder))
