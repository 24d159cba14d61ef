"""The simulated participant, stepped by hand or played a whole sequence."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mmnbase.problems import InputError
from realtime.signals import Chunk, Layout, Marker, Recording, Wave
from realtime.simulation import head
from realtime.simulation.head import Background
from realtime.simulation.settings import ParticipantSettings
from stimulus.legend import Outline
from stimulus.sequence import Event, Sequence, Sound
from stimulus.sounds import Chain

_MMN_RISE_S = 0.08
_BLINK_RISE_S = 0.1
_BLINK_REST_S = 0.6  # the shortest time between blinks
_CHUNK_S = 1 / 16
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # its multiples never repeat, and neighbours lie far apart
_TAIL_S = 2  # room for the last epoch and its look-ahead
_DEFAULTS = ParticipantSettings()


@dataclass(frozen=True)
class Deflection:
    """A gamma-shaped wave, which rises faster than it falls. A higher `order` makes it narrower."""

    start_s: float
    rise_s: float
    order: float
    peak_uv: Wave  # shape (n_channels,)

    @property
    def end_s(self) -> float:
        """By now less than a thousandth of the peak is left."""
        return float(self.start_s + self.rise_s * (1 + 4 / self.order**0.5 + 5 / self.order))

    def at(self, times_s: Wave) -> Wave:
        """Its samples in µV, shape (n_times, n_channels)."""
        age = np.where(times_s < self.end_s, (times_s - self.start_s) / self.rise_s, 0).clip(0)
        return np.outer((age * np.exp(1 - age)) ** self.order, self.peak_uv)


def participant_layout(settings: ParticipantSettings) -> Layout:
    return Layout("Simulated participant", settings.sample_rate, head.CHANNELS, simulated=True)


class Participant:
    """EEG on a clock that starts at 0 s. For one seed it does not depend on the sizes of the steps."""

    def __init__(self, settings: ParticipantSettings, seed: int = 0) -> None:
        self.layout = participant_layout(settings)
        self._settings = settings
        # Each part has its own random numbers, so changing one leaves the others as they were.
        background_rng, blink_rng, mains_rng, self._trial_rng = np.random.default_rng(seed).spawn(4)
        self._background = Background(settings, background_rng)
        self._blinks = _blinks(settings, blink_rng)
        self._next_blink = next(self._blinks, None)
        self._mains_uv = settings.mains_uv * mains_rng.uniform(0.5, 1.5, len(head.LABELS))
        self._mains_uv[head.LABELS.index("FCz")] = settings.mains_uv
        self._obligatory_pattern = head.auditory_pattern(tilt_deg=20)
        self._mmn_pattern = head.auditory_pattern(tilt_deg=32)
        self._deflections: list[Deflection] = []
        self._markers: list[Marker] = []
        self._position = 0
        self._ranks: dict[Sound, int] = {}

    @property
    def time_s(self) -> float:
        """The time of the next sample."""
        return self._position / self.layout.sample_rate

    def hear(self, event: Event) -> None:
        """Respond to a sound that starts at `time_s` or later."""
        if event.onset_s < self.time_s:
            raise ValueError(f"A sound at {event.onset_s} s is in the past: it is now {self.time_s} s.")
        self._markers.append(Marker(event.onset_s, event.marker))
        self._deflections.extend(self._response(event))

    def advance(self, count: int) -> Chunk:
        """The next `count` samples in µV, with the markers of the sounds that start among them."""
        times_s = (self._position + np.arange(count)) / self.layout.sample_rate
        self._position += count
        while self._next_blink and self._next_blink.start_s < self.time_s:
            self._deflections.append(self._next_blink)
            self._next_blink = next(self._blinks, None)

        samples = self._background.take(count)
        samples += np.outer(np.sin(2 * np.pi * self._settings.mains_hz * times_s), self._mains_uv)
        for deflection in self._deflections:
            span = slice(*np.searchsorted(times_s, [deflection.start_s, deflection.end_s]))
            samples[span] += deflection.at(times_s[span])
        self._deflections = [wave for wave in self._deflections if wave.end_s > self.time_s]

        markers = tuple(marker for marker in self._markers if marker.time_s < self.time_s)
        self._markers = [marker for marker in self._markers if marker.time_s >= self.time_s]
        return Chunk(samples.astype(np.float32), times_s, markers)

    def _n1_uv(self, sound: Sound) -> float:
        """Each physical sound keeps a size of its own, whatever its role."""
        spread = self._settings.n1_spread
        rank = self._ranks.setdefault(sound, len(self._ranks)) if spread else 0
        return self._settings.n1_uv * (1 + spread * math.cos(rank * _GOLDEN_ANGLE))

    def _response(self, event: Event) -> Iterator[Deflection]:
        settings = self._settings
        gain, mmn_gain = self._trial_rng.normal(1, settings.amplitude_spread, 2)
        jitter_ms = self._trial_rng.normal(0, settings.latency_spread_ms)
        onsets_ms = event.sound.onsets_ms if isinstance(event.sound, Chain | Outline) else [0]
        for peak_uv, peak_s, rise_s in (
            (settings.p1_uv, 0.055, 0.04),
            (self._n1_uv(event.sound), 0.1, 0.05),
            (settings.p2_uv, 0.175, 0.09),
        ):
            pattern_uv = gain * peak_uv * self._obligatory_pattern
            for onset_ms in onsets_ms:
                yield Deflection(event.onset_s + onset_ms / 1000 + peak_s - rise_s, rise_s, 8, pattern_uv)
        change = event.change or event.trial_type
        if mmn_uv := dict(settings.mmn_uv).get(change):
            peak_s = (dict(settings.mmn_latency_ms)[change] + jitter_ms) / 1000
            start_s = event.onset_s + max(peak_s - _MMN_RISE_S, 0)
            yield Deflection(start_s, _MMN_RISE_S, 7, mmn_gain * mmn_uv * self._mmn_pattern)


def _blinks(settings: ParticipantSettings, rng: np.random.Generator) -> Iterator[Deflection]:
    pattern_uv = settings.blink_uv * head.blink_pattern()
    start_s = 0.0
    while settings.blinks_per_minute:
        start_s += _BLINK_REST_S + rng.exponential(60 / settings.blinks_per_minute - _BLINK_REST_S)
        yield Deflection(start_s, _BLINK_RISE_S, 3, rng.uniform(0.75, 1.25) * pattern_uv)


def simulate(sequence: Sequence, settings: ParticipantSettings = _DEFAULTS, seed: int = 0) -> Recording:
    """EEG that is made as it is read, the same each time. Stamps and markers are on the sequence's clock."""
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    rate = settings.sample_rate
    total = math.ceil((sequence.duration_s + _TAIL_S) * rate)
    step = round(_CHUNK_S * rate)

    def chunks() -> Iterator[Chunk]:
        participant = Participant(settings, seed)
        events = deque(sequence.events)
        for start in range(0, total, step):
            stop = min(start + step, total)
            while events and events[0].onset_s < stop / rate:
                participant.hear(events.popleft())
            yield participant.advance(stop - start)

    return Recording(participant_layout(settings), total / rate, chunks)
