"""A made-up amplifier with its stimulus software, and `mmnlive monitor` reading them with its defaults."""

import json
import random
import re
import signal
import tempfile
import time
import urllib.request
import uuid
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pylsl

from benchmarks.speed.harness import python
from stimulus.paradigms.multifeature import MultiFeature

CHUNKS_PER_S, SOUNDS_PER_S = 64, 2
EPOCH_S, BAND_HZ = (-0.1, 0.38), (0.5, 40)  # mmnlive's defaults, which MNE and MNE-LSL are given
SITES = (
    "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FCz FC2 FC6 T7 C3 Cz C4 "
    "T8 CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 O1 Oz O2 POz M1 M2"
)
CODES = [event.code for event in MultiFeature().sequence().events]
NOISE_S = 4  # each chunk is cut from this much, at a random place


class Size(NamedTuple):
    channels: int
    rate_hz: int

    def __str__(self):
        return f"{self.channels} × {self.rate_hz}"

    @property
    def labels(self):
        sites = SITES.split()
        if self.channels < len(sites):
            sites = list(dict.fromkeys(["FCz", "M1", "M2", *sites]))
        return [*sites, *(f"E{number + 1}" for number in range(len(sites), self.channels))][: self.channels]

    def noise_uv(self, seconds):
        shape = (seconds * self.rate_hz, self.channels)
        return 15 * np.random.default_rng(0).standard_normal(shape, np.float32)


USUAL, LARGE = Size(32, 1024), Size(256, 4096)


class Sender:
    """It sends only while `play` or `burst` runs. Sound 0 is at sample 0."""

    def __init__(self, size):
        self.size, self.name = size, f"speed-{uuid.uuid4().hex[:8]}"
        self.marker_name = f"{self.name}-markers"
        info = pylsl.StreamInfo(self.name, "EEG", size.channels, size.rate_hz, "float32", self.name)
        info.set_channel_labels(size.labels)
        info.set_channel_types("eeg")
        info.set_channel_units("microvolts")
        markers = pylsl.StreamInfo(self.marker_name, "Markers", 1, 0, "int32", self.marker_name)
        markers.set_channel_labels(["code"])
        self._eeg, self._markers = pylsl.StreamOutlet(info, max_buffered=60), pylsl.StreamOutlet(markers)
        self._noise_uv, self._random = size.noise_uv(NOISE_S), random.Random(0)
        self._first_stamp_s = pylsl.local_clock()
        self._pushed_s = {}  # by the chunk's first sample
        self.samples = self.sounds = 0

    @property
    def sent_s(self):
        return self.samples / self.size.rate_hz

    def is_heard(self):
        return self._eeg.have_consumers() and self._markers.have_consumers()

    def play(self, seconds):
        """Send in real time. Returns the sounds that began."""
        start_s, first = time.monotonic(), self.sounds
        for chunk in range(round(seconds * SOUNDS_PER_S) * CHUNKS_PER_S // SOUNDS_PER_S):
            time.sleep(max(0, start_s + (chunk + 1) / CHUNKS_PER_S - time.monotonic()))
            self._push(self.size.rate_hz // CHUNKS_PER_S)
        return range(first, self.sounds)

    def burst(self, seconds):
        """Send at once."""
        for _ in range(round(seconds * SOUNDS_PER_S)):
            self._push(self.size.rate_hz // SOUNDS_PER_S)

    def completed_s(self, sound, lookahead_ms):
        """When the push began of the last sample that this sound's epoch needs."""
        rate_hz = self.size.rate_hz
        last = sound * rate_hz // SOUNDS_PER_S + round(EPOCH_S[1] * rate_hz)
        last += round(lookahead_ms * rate_hz / 1000)
        return self._pushed_s[last - last % (rate_hz // CHUNKS_PER_S)]

    def _push(self, count):
        first, rate_hz = self.samples, self.size.rate_hz
        if first % (rate_hz // SOUNDS_PER_S) == 0:
            self._markers.push_sample([CODES[self.sounds % len(CODES)]], self._first_stamp_s + self.sent_s)
            self.sounds += 1
        self.samples += count
        chunk = self._noise_uv[self._random.randrange(len(self._noise_uv) - count) :][:count]
        self._pushed_s[first] = pylsl.local_clock()
        self._eeg.push_chunk(chunk, self._first_stamp_s + (self.samples - 1) / rate_hz)


WARM_UP_S = 40  # of signal; by then every deviant has its waves and is being scored
SLACK_S = 3  # of signal that a monitor which keeps up may not have analysed yet
STEP_S = 9  # of signal in a burst; two stay within stream.late_marker_s
ASKING_S = 0.05  # between requests for the state, each of which holds up the analysis


class Served:
    """A running command that has a page."""

    def __init__(self, child):
        self.child = child
        self.url = child.wait_for(lambda: re.search(r"http://127\.0\.0\.1:\d+(?=\s)", child.output))[0]

    def state(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{self.url}/api/state") as response:
            return json.load(response)


class MonitorCommand(Served):
    def __init__(self, child, sender, folder):
        super().__init__(child)
        self.sender, self.folder = sender, folder

    def wait_until_ready(self):
        self.child.wait_for(lambda: self.sender.is_heard() and self.state()["sample_rate"], ASKING_S)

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
def monitoring(sender, **how):
    with tempfile.TemporaryDirectory() as folder:
        streams = ("--eeg", sender.name, "--markers", sender.marker_name)
        options = ("--no-browser", "--port", 0, "--out", folder)
        with python("mmnlive", "monitor", *streams, *options, **how) as child:
            yield MonitorCommand(child, sender, Path(folder))
