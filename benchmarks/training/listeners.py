"""Listeners whose MMN behaves in different ways. None of their curves is among the trainer's."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from realtime.signals import Wave
from realtime.simulation.listener import FULL_UV, Body, Listener
from realtime.simulation.participant import Deflection
from realtime.simulation.settings import ParticipantSettings
from stimulus.levels import FEATURES
from stimulus.sequence import Event

FEATURE, RUN_S = "frequency", 1200


class Habituating(Listener):
    """The MMN shrinks by 40% over the run."""

    def response(self, event: Event, share: float) -> Iterator[Deflection]:
        for wave in super().response(event, share):
            yield replace(wave, peak_uv=wave.peak_uv * (1 - 0.4 * event.onset_s / RUN_S))


class Unsaturating(Listener):
    """The MMN grows in a straight line with log level, and is full only at the largest deviant."""

    def share(self, feature: str, level: float) -> float:
        threshold = self.thresholds[feature]
        return max(0, 0.5 + 0.5 * math.log(level / threshold, FEATURES[feature].largest / threshold))


class Orienting(Listener):
    """Deviants well above the threshold also evoke a P3a, of up to 5 µV at 280 ms."""

    def response(self, event: Event, share: float) -> Iterator[Deflection]:
        yield from super().response(event, share)
        salience = np.clip(math.log(event.level / self.thresholds[event.trial_type], 4), 0, 1)
        yield Deflection(event.onset_s + 0.17, 0.11, 7, 5 * salience * self._pattern)


class Kind(NamedTuple):
    listener: type[Listener] = Listener
    mmn_uv: float = FULL_UV
    learning: float = 0

    def made(self, threshold: float, seed: int, background: tuple[Body, Wave] | None = None) -> Listener:
        settings = ParticipantSettings(sample_rate=128, mmn_uv={FEATURE: self.mmn_uv})
        return self.listener(settings, {FEATURE: threshold}, seed, self.learning, background)


KINDS = {
    "usual": Kind(),
    "habituating": Kind(Habituating),
    "weak": Kind(mmn_uv=-2),
    "unsaturating": Kind(Unsaturating),
    "P3a": Kind(Orienting),
    "learning": Kind(learning=0.18),  # halves the threshold in 20 minutes
    "no MMN": Kind(mmn_uv=0),
}
