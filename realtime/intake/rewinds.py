"""Keeps a marker from after a clock went back away from the EEG that had the same stamps before."""

import math

from realtime.intake.sounds import TWIN_S, Onset
from realtime.intake.timeline import Place
from realtime.signals import WILD_S

PAUSE_S = 3.0  # the longest between two sounds of a block, in which a clock may have jumped


class RewindGuard:
    """Such a marker looks like a late one until the EEG shows the jump, so late ones wait for more EEG.

    Every marker waits `patience` samples from its arrival, as a punctual one does for its epoch anyway.
    """

    def __init__(self, sample_rate: float, patience: int, late_marker_s: float) -> None:
        self._rate, self._patience, self._late_s = sample_rate, patience, late_marker_s
        self._received = self._doubt_ends = self._rewound_at = 0
        self._heard_s = self._previous_s = math.nan

    def receive(self, count: int, latest_s: float) -> None:
        self._received, self._heard_s = self._received + count, latest_s

    def watch(self, sound: Onset) -> None:
        """Say how long a marker that has just come must wait. It is longer once the markers step back."""
        if sound.time_s < self._previous_s - TWIN_S:
            lead_s = self._previous_s - self._heard_s
            self._doubt_ends = self._after(PAUSE_S + (lead_s if 0 < lead_s <= self._late_s else 0))
        self._previous_s = sound.time_s
        sound.has_stepped_back = self._received < self._doubt_ends
        left_s = self._late_s - (self._heard_s - sound.time_s)  # until its EEG leaves memory
        ends = min(self._doubt_ends, self._after(left_s)) if 0 <= left_s < WILD_S else self._doubt_ends
        sound.waits_until = max(self._received, ends) + self._patience

    def rewind(self, index: int) -> None:
        self._rewound_at = index

    def forbids(self, sound: Onset, place: Place) -> bool:
        """Whether the markers' clock went back, and `place` is from before the EEG's did."""
        return sound.has_stepped_back and place.segment.start < self._rewound_at

    def _after(self, duration_s: float) -> int:
        return self._received + round(duration_s * self._rate)


def is_marker_between(sound: Onset, first_s: float, last_s: float) -> bool:
    return not sound.is_trigger and first_s <= sound.time_s <= last_s
