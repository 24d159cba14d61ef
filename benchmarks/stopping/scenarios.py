"""Seeded runs: `SCENARIOS[name](half, seed)`. Consecutive seeds go through the people in turn."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from benchmarks import disturbances
from benchmarks.eeg import DEVIANT, WINDOW, Background, Half, Run, build_run, bump, multifeature, oddball
from realtime.settings import StoppingSettings
from realtime.signals import Wave
from stimulus.paradigms.multifeature import DEVIANT_CODES

P1_N1_P2_UV = bump(1.5, 55, 12) + bump(-4, 100, 18) + bump(3, 180, 28)
SMALLEST_UV = StoppingSettings().smallest_effect_uv
FITTING = 44  # deviants of each type that fit in one four-minute background
FEW = 25  # where a run gives only one verdict


@dataclass(frozen=True)
class Draw:
    """The people and the random numbers of one run."""

    half: Half
    seed: int
    rng: Generator

    @property
    def person(self) -> int:
        return self.seed % len(self.half.shapes_uv)

    @property
    def shape_uv(self) -> Wave:
        return np.asarray(self.half.shapes_uv[self.person])

    @property
    def clean(self) -> Background:
        turn = self.seed // len(self.half.shapes_uv) + self.person
        return self.half.backgrounds[turn % len(self.half.backgrounds)]

    @property
    def uncleaned(self) -> Background:
        turn = self.seed // len(self.half.shapes_uv) + self.person
        return self.half.uncleaned[turn % len(self.half.uncleaned)]

    def single(self, wave_uv: Wave | None, background: Background | None = None, deviants: int = 75) -> Run:
        responses_uv = {} if wave_uv is None else {DEVIANT: wave_uv}
        sounds = oddball(self.rng, deviants)
        return build_run(self.half, background or self.clean, sounds, responses_uv, self.rng)

    def five(
        self, wave_uv: Wave | None, background: Background | None = None, deviants: int = FITTING
    ) -> Run:
        responses_uv = {} if wave_uv is None else dict.fromkeys(DEVIANT_CODES, wave_uv)
        sounds = multifeature(self.rng, deviants)
        return build_run(self.half, background or self.clean, sounds, responses_uv, self.rng, P1_N1_P2_UV)


@dataclass(frozen=True)
class Scenario:
    build: Callable[[Draw], Run]

    def __call__(self, half: Half, seed: int) -> Run:
        return self.build(draw(half, seed))


def draw(half: Half, seed: int) -> Draw:
    return Draw(half, seed, np.random.default_rng([seed, *half.backgrounds[0].name.encode()]))


def _p3a(d: Draw) -> Wave:
    return bump(3, 280, d.rng.uniform(25, 40))


def _others_respond(d: Draw) -> Run:
    """All but DEVIANT respond."""
    responses_uv = {name: d.shape_uv for name in DEVIANT_CODES if name != DEVIANT}
    return build_run(d.half, d.clean, multifeature(d.rng, FEW), responses_uv, d.rng, P1_N1_P2_UV)


def _smallest_real(d: Draw) -> Wave:
    """A real shape with its lowest point inside the window, not on an edge, scaled to the smallest effect."""
    inside_uv = d.half.shapes_uv[:, WINDOW]
    depths_uv = -inside_uv.min(axis=1)
    peaked = np.flatnonzero(depths_uv > np.maximum(0, -inside_uv[:, [0, -1]].min(axis=1)))
    person = peaked[d.seed % len(peaked)]
    return np.asarray(d.half.shapes_uv[person] * SMALLEST_UV / depths_uv[person])


def _gaussian(d: Draw, peak_uv: float) -> Wave:
    return bump(peak_uv, d.rng.uniform(110, 220), d.rng.uniform(20, 40))


_BUILDERS: dict[str, Callable[[Draw], Run]] = {
    # One deviant in each six sounds.
    "mmn": lambda d: d.single(d.shape_uv),
    "nothing": lambda d: d.single(None),
    "p3a": lambda d: d.single(_p3a(d)),
    "mmn-blinks": lambda d: d.single(3 * d.shape_uv, d.half.blinks),
    "mmn-blinks-64": lambda d: d.single(3 * d.shape_uv, d.half.blinks_64),
    "mmn-average": lambda d: disturbances.referenced_to(d.single(d.shape_uv), None),
    "mmn-cz": lambda d: disturbances.referenced_to(d.single(d.shape_uv), "Cz"),
    "mmn-fz": lambda d: disturbances.only(d.single(d.shape_uv), ["Fz"]),
    "mmn-flat": lambda d: disturbances.flat(d.single(d.shape_uv), "F3"),
    "mmn-bridged": lambda d: disturbances.bridged(d.single(d.shape_uv), "Fz", "F3"),
    "mmn-noisy": lambda d: disturbances.noisy(d.single(d.shape_uv), "F3", d.rng),
    # The five-deviant sequence.
    "five-nothing": lambda d: d.five(None),
    "five-blinks": lambda d: d.five(None, d.half.blinks),
    "five-p3a": lambda d: d.five(_p3a(d)),
    "five-others": _others_respond,
    "five-heart": lambda d: disturbances.heartbeat(d.five(None), d.rng),
    "five-drift": lambda d: disturbances.drifting(d.five(None), d.rng),
    "five-metronome": lambda d: disturbances.heartbeat(d.five(None), d.rng, metronomic=True),
    "five-p1": lambda d: d.five(bump(2, d.rng.uniform(45, 65), 20)),
    "five-negative": lambda d: d.five(_gaussian(d, -5)),
    # The same up to the trial limit, for which the background also runs backward.
    "whole-mmn": lambda d: d.five(d.shape_uv, deviants=120),
    "whole-positive": lambda d: d.five(_gaussian(d, 5), deviants=120),
    "whole-nothing": lambda d: d.five(None, deviants=120),
    "whole-uncleaned": lambda d: d.five(None, d.uncleaned, deviants=120),
    "whole-smallest-real": lambda d: d.five(_smallest_real(d), deviants=120),
    "whole-smallest-gaussian": lambda d: d.five(_gaussian(d, -SMALLEST_UV), deviants=120),
    "whole-smallest-positive": lambda d: d.five(_gaussian(d, SMALLEST_UV), deviants=120),
}
SCENARIOS = {name: Scenario(build) for name, build in _BUILDERS.items()}
