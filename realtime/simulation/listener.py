"""A simulated participant whose MMN grows with the deviance, and who can learn."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np

from realtime.signals import Chunk, Layout, Wave
from realtime.simulation import head
from realtime.simulation.participant import Deflection, Participant
from realtime.simulation.settings import ParticipantSettings
from stimulus.levels import FEATURES
from stimulus.sequence import Event

FULL_UV = -3.0  # unless `mmn_uv` is set for the feature
_EXPONENT = math.log(81) / math.log(4)  # from 10% to 90% over a fourfold range
_RISE_S = 0.08
_FAINT_DELAY_MS = 25  # a barely heard deviant's MMN comes this much later


class Body(Protocol):
    """The EEG that the MMN is added to."""

    layout: Layout

    @property
    def time_s(self) -> float: ...

    def hear(self, event: Event) -> None: ...

    def advance(self, count: int) -> Chunk: ...


class Listener:
    """Stepped like `Participant`. `thresholds` are each feature's midpoint; one left out evokes no MMN.

    A threshold falls by the share `learning` for each 100 deviants' worth of full response.
    `background` replaces the simulated EEG, and gives the MMN's size in each of its channels.
    A sound without a level gets the response that a `Participant` gives it.
    """

    def __init__(
        self,
        settings: ParticipantSettings,
        thresholds: Mapping[str, float],
        seed: int = 0,
        learning: float = 0,
        background: tuple[Body, Wave] | None = None,
    ) -> None:
        self._body, self._pattern = background or (Participant(settings, seed), head.auditory_pattern(32))
        self.layout = self._body.layout
        self.thresholds = dict(thresholds)
        given_uv = settings.mmn_uv.model_dump(exclude_unset=True)
        self.full_uv: dict[str, float] = {name: given_uv.get(name, FULL_UV) for name in thresholds}
        self._settings, self._learning = settings, learning
        self._latencies_ms = dict(settings.mmn_latency_ms)
        self._rng = np.random.default_rng([seed, 1])
        self._waves: list[Deflection] = []

    @property
    def time_s(self) -> float:
        return self._body.time_s

    def share(self, feature: str, level: float) -> float:
        """How much of the full MMN this level evokes."""
        threshold = self.thresholds.get(feature)
        return 0.0 if threshold is None else float(1 / (1 + (threshold / level) ** _EXPONENT))

    def true_threshold(self, feature: str) -> float | None:
        """By a training's definition: the level that evokes half the MMN of the largest deviant."""
        from scipy.optimize import brentq

        if not self.full_uv.get(feature):
            return None
        largest = FEATURES[feature].largest
        half = self.share(feature, largest) / 2
        return float(brentq(lambda level: self.share(feature, level) - half, 1e-9, largest))

    def true_thresholds(self) -> dict[str, float | None]:
        return {feature: self.true_threshold(feature) for feature in self.thresholds}

    def hear(self, event: Event) -> None:
        self._body.hear(replace(event, trial_type="standard") if event.level else event)
        if event.level and (share := self.share(event.trial_type, event.level)):
            self._waves.extend(self.response(event, share))
            self.thresholds[event.trial_type] *= (1 - self._learning) ** (share / 100)

    def response(self, event: Event, share: float) -> Iterator[Deflection]:
        """What a deviant evokes beyond a standard."""
        gain = self._rng.normal(1, self._settings.amplitude_spread)
        peak_ms = self._rng.normal(self._latencies_ms[event.trial_type], self._settings.latency_spread_ms)
        start_s = event.onset_s + max((peak_ms + (1 - share) * _FAINT_DELAY_MS) / 1000 - _RISE_S, 0)
        yield Deflection(start_s, _RISE_S, 7, gain * share * self.full_uv[event.trial_type] * self._pattern)

    def advance(self, count: int) -> Chunk:
        chunk = self._body.advance(count)
        for wave in self._waves:
            span = slice(*np.searchsorted(chunk.stamps_s, [wave.start_s, wave.end_s]))
            chunk.samples[span] += wave.at(chunk.stamps_s[span])
        self._waves = [wave for wave in self._waves if wave.end_s > self.time_s]
        return chunk
