"""An amplifier and its stimulus software: noise, and the default paradigm's codes twice a second."""

import random
import time
import uuid
from typing import NamedTuple

import numpy as np
import pylsl

from stimulus.paradigms.multifeature import MultiFeature

CHUNKS_PER_S, SOUNDS_PER_S = 64, 2
EPOCH_S, BAND_HZ = (-0.1, 0.38), (0.5, 40)  # mmnlive's defaults, which the peers are given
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

    def sound_at(self, stamp_s):
        return round((stamp_s - self._first_stamp_s) * SOUNDS_PER_S)

    def completed_s(self, sound, lookahead_ms=0):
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
