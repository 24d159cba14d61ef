"""python -m benchmarks.planning [--data DIR]

Sets the forecasts of `mmnlive plan` beside simulated runs, and prints Markdown. A person's first stretch of
EEG is the pilot, without markers. The runs are the rest of it, with real responses added.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.eeg import DATA, WINDOW, Background, Half, Run, build_run, halves, multifeature
from mmnlive.config import Config
from mmnlive.planning.forecast import Efficiency, Forecast
from mmnlive.planning.noise import NoiseLevels, read_pilot, typical_levels
from mmnlive.planning.timetable import Timetable
from mmnlive.source import Source
from realtime.engine import Engine
from realtime.measures.tally import Tally
from realtime.signals import Channel, Chunk, Layout, Recording
from realtime.stopping.goals import GOALS, Measures
from realtime.stopping.progress import Progress

SETTINGS = Config()
TIMETABLE = Timetable.of_paradigm(SETTINGS)
LIMIT = SETTINGS.stopping.max_deviants
PILOT_S = {"cleaned": 90, "uncleaned": 120}
PEAKS_UV = {"cleaned": (0, -3, -6), "uncleaned": (-3, -6)}


@dataclass(frozen=True)
class Case:
    kind: str
    levels: NoiseLevels  # of the pilot
    amplitude_uv: float
    stops: dict[str, tuple[float, bool]]  # by goal: the minutes, and whether it was met

    def forecast(self, goal: str, has_pilot: bool = True, efficiency: Efficiency | None = None):
        levels = self.levels if has_pilot else typical_levels(self.levels.plain_uv, TIMETABLE.standards_each)
        forecast = Forecast(levels, SETTINGS.stopping, len(SETTINGS.deviants), self.amplitude_uv, efficiency)
        needed = forecast.deviants(goal) or math.inf
        return TIMETABLE.minutes(min(needed, LIMIT)), needed <= LIMIT


def cases_of(half: Half) -> Iterator[Case]:
    shape = half.shapes_uv.mean(axis=0)
    for kind, people in (("cleaned", half.backgrounds), ("uncleaned", half.uncleaned)):
        for number, person in enumerate(people):
            cut = round(PILOT_S[kind] * person.sample_rate)
            levels = _pilot_levels(replace(person, samples_uv=person.samples_uv[:cut]))
            rest = replace(person, samples_uv=person.samples_uv[cut:])
            for amplitude_uv in PEAKS_UV[kind]:
                rng = np.random.default_rng([number, abs(amplitude_uv)])
                responses_uv = dict.fromkeys(SETTINGS.deviants, amplitude_uv * shape / shape[WINDOW].min())
                run = build_run(half, rest, multifeature(rng), responses_uv, rng)
                yield Case(kind, levels, amplitude_uv, _stops(run))


def _pilot_levels(pilot: Background) -> NoiseLevels:
    layout = Layout(pilot.name, pilot.sample_rate, tuple(map(Channel, pilot.labels)))
    chunk = Chunk(pilot.samples_uv, np.arange(len(pilot.samples_uv)) / pilot.sample_rate)
    recording = Recording(layout, chunk.stamps_s[-1], lambda: iter([chunk]))
    return read_pilot(Source(recording, SETTINGS, [], []))[0].levels(TIMETABLE.standards_each)


def _stops(run: Run) -> dict[str, tuple[float, bool]]:
    """One engine serves all four goals, as no goal changes what it measures."""
    engine = Engine(run.layout, SETTINGS)
    tally = Tally(SETTINGS, engine.pipeline.montage, engine.pipeline.grid)
    measures = Measures(tally, engine.denoiser)
    goals = {
        goal: Progress(SETTINGS.changed(stopping={"goal": goal}), measures, engine.findings) for goal in GOALS
    }
    engine.pipeline.listeners += [tally, *goals.values()]
    for chunk in run.chunks(10):
        if not all(one.can_stop for one in goals.values()):
            engine.push(chunk)
    engine.finish()
    return {
        goal: ((one.could_stop_at_s or engine.duration_s) / 60, one.goal_met) for goal, one in goals.items()
    }


def fit(cases: Sequence[Case]) -> str:
    def loss(efficiency: Efficiency, goal: str) -> float:
        return sum(
            abs(math.log(one.stops[goal][0] / one.forecast(goal, True, efficiency)[0])) for one in cases
        )

    steps = np.arange(1.2, 0.09, -0.05).round(2).tolist()  # of equally good ones, the largest wins
    best = min((Efficiency(*pair) for pair in product(steps, steps)), key=lambda one: loss(one, "verdict"))
    best = min((replace(best, snr=step) for step in steps), key=lambda one: loss(one, "snr"))
    cleaned = [one for one in cases if one.kind == "cleaned"]
    # The worth that would have put each default stop where it came.
    stops = [
        next((n for n in range(1, LIMIT) if TIMETABLE.minutes(n) >= one.stops["protocol"][0]), LIMIT)
        for one in cleaned
    ]
    wave_noise = np.median([one.levels.wave_uv / one.levels.plain_uv for one in cleaned])
    return f"{best}, a typical worth of {LIMIT / np.median(stops):.1f} and wave noise of {wave_noise:.2f}"


def table(cases: Sequence[Case]) -> Iterator[str]:
    yield "| EEG | Plan from | Goal | Forecast, min | Run, min | Run ÷ forecast | Within 25% | Met foretold |"
    yield "|---" * 8 + "|"
    for kind, has_pilot, goal in product(PILOT_S, (True, False), GOALS):
        its = [one for one in cases if one.kind == kind and (has_pilot or math.isfinite(one.levels.plain_uv))]
        forecasts = np.array([one.forecast(goal, has_pilot) for one in its])
        runs = np.array([one.stops[goal] for one in its])
        ratios = runs[:, 0] / forecasts[:, 0]
        yield (
            f"| {kind.capitalize()} | {'Pilot' if has_pilot else 'Noise level'} | `{goal}` "
            f"| {np.median(forecasts[:, 0]):.1f} | {np.median(runs[:, 0]):.1f} "
            f"| {np.median(ratios):.2f} ({ratios.min():.2f}–{ratios.max():.2f}) "
            f"| {(abs(ratios - 1) <= 0.25).sum()} of {len(its)} "
            f"| {(runs[:, 1] == forecasts[:, 1]).sum()} of {len(its)} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.planning", description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder with the public recordings")
    data = parser.parse_args().data
    if not (data / "background-uncleaned").exists():
        parser.error(f"{data} lacks background-uncleaned. Set --data.")
    with threadpool_limits(1):
        a, b = (list(cases_of(half)) for half in halves(data))
    print(f"Half A is fitted best by {fit(a)}. The product uses {Efficiency()}.")
    for name, cases in (("A", a), ("B", b)):
        print(f"\nHalf {name}: medians, and the range in brackets.\n", *table(cases), sep="\n")


if __name__ == "__main__":
    main()
