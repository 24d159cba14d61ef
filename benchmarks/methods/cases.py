"""Known responses through the engine, and what each method makes of them."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.eeg import TIMES_MS, WINDOW, Half, Run, build_run, halves, multifeature
from benchmarks.stopping.scenarios import P1_N1_P2_UV, draw
from realtime.engine import Engine
from realtime.epochs.pipeline import Pipeline
from realtime.epochs.trial import Grid
from realtime.measures.averages import Contrast
from realtime.measures.filters import Filters
from realtime.measures.store import TrialStore, slow_outcomes
from realtime.measures.tally import Tally
from realtime.methods import METHODS, MethodKind, chosen
from realtime.methods.inputs import Trials
from realtime.readout import deviant_insight, empty_result, with_outcomes
from realtime.settings import STANDARD, AnalysisSettings, EngineSettings
from realtime.signals import Json, Wave
from stimulus.paradigms.multifeature import DEVIANT_CODES

# The others subtract no standard, so the N1 and P2 of these runs would be in their peaks.
COMPARED = [name for name, method in METHODS.items() if not method.is_of_deviant]
SETTINGS = EngineSettings(analysis=AnalysisSettings(methods=COMPARED))
COUNTS = (30, 60, 120)
SEARCHED = slice(100, 301)  # ms in which a person's own peak is sought
SHALLOWEST_UV = 1.0
LATENCIES_MS = (115, 215)
FADE_MS = 45


class Case(NamedTuple):
    """One deviant of one run, after `count` of it."""

    person: int | None  # None where nothing was added
    background: str
    count: int
    true_uv: float | None
    true_ms: float | None
    methods: dict[str, Json]  # each one's peak, and its measures from the insight


def peaked_people(half: Half) -> list[int]:
    """Those with a trough of 1 µV or more inside 100–300 ms. The others have no latency to get right."""
    return [
        person
        for person, wave_uv in enumerate(half.shapes_uv[:, SEARCHED])
        if wave_uv.min() <= -SHALLOWEST_UV and 0 < wave_uv.argmin() < len(wave_uv) - 1
    ]


def moved(shape_uv: Wave, latency_ms: int) -> Wave:
    """With its trough at `latency_ms`. Real ones crowd the window's end, where a guess would score well."""
    shift_ms = latency_ms - SEARCHED.start - shape_uv[SEARCHED].argmin()
    wave_uv = np.interp(TIMES_MS - shift_ms, TIMES_MS, shape_uv, left=0, right=0)
    return wave_uv * np.interp(TIMES_MS, [0, FADE_MS, TIMES_MS[-1] - FADE_MS, TIMES_MS[-1]], [0, 1, 1, 0])


def make_run(
    half: Half, seed: int, deviants: int, common_uv: Wave | None = P1_N1_P2_UV
) -> tuple[Run, dict[str, int]]:
    """Four deviant types get a person's response each, and the fifth none. Also returns whose they are."""
    rng, people = draw(half, seed).rng, peaked_people(half)
    names = rng.permutation(list(DEVIANT_CODES))[1:].tolist()
    owners = dict(zip(names, rng.choice(people, len(names), replace=False).tolist(), strict=True))
    responses_uv = {
        name: moved(half.shapes_uv[person], int(rng.integers(*LATENCIES_MS, endpoint=True)))
        for name, person in owners.items()
    }
    background = half.backgrounds[seed % len(half.backgrounds)]
    return build_run(half, background, multifeature(rng, deviants), responses_uv, rng, common_uv), owners


def trials_of(run: Run, **analysis: Any) -> dict[str, Trials]:
    """Each deviant's trials in every channel, without the cost of the engine's other listeners."""
    settings = EngineSettings(analysis=AnalysisSettings(methods=["ica"], **analysis))
    pipeline = Pipeline(run.layout, settings)
    parts = settings, pipeline.montage, pipeline.grid
    tally, store = Tally(*parts), TrialStore(*parts)
    pipeline.listeners += [tally, store]
    pipeline.push(run.chunk())
    pipeline.finish()
    standard_uv = tally.averages[STANDARD].waves.mean
    return {name: kept.trials() for name in settings.deviants if (kept := store.kept(name, standard_uv))}


def run_cases(data: Path, half: int, counts: tuple[int, ...], seed: int) -> list[Case]:
    run, owners = make_run(halves(data)[half], seed, max(counts))
    engine = Engine(run.layout, SETTINGS)
    filters = Filters(SETTINGS.analysis, Grid(run.layout.sample_rate, SETTINGS.analysis))
    due, cases = {(name, count) for name in DEVIANT_CODES for count in counts}, {}
    for chunk in run.chunks(1):
        engine.push(chunk)
        for name, count in sorted(due):
            if engine.averages[name].accepted + engine.averages[name].rejections.total() >= count:
                due.remove((name, count))
                truth = _true_peak(run.responses_uv.get(name))
                found = measured(engine, filters, name)
                cases[name, count] = Case(owners.get(name), run.layout.name, count, *truth, found)
    return [cases[name, count] for name in DEVIANT_CODES for count in counts]


def measured(engine: Engine, filters: Filters, name: str) -> dict[str, Json]:
    """As in the engine's result, which would also filter every earlier average, for its history."""
    kept = engine.kept(name)
    assert kept is not None
    contrast = Contrast(engine.averages[name], engine.averages[STANDARD], kept.grid, kept.channel, True)
    outcomes = filters.input_of(contrast).outcomes()
    outcomes |= slow_outcomes(kept, chosen(SETTINGS.analysis, MethodKind.SLOW))
    deviant = with_outcomes(empty_result(SETTINGS).deviants[name], outcomes, kept.grid)
    waves_uv = {
        "average_uv": contrast.deviant.waves.mean[:, kept.channel],
        "difference_uv": contrast.difference_uv,
    }
    insight = deviant_insight(kept, deviant.model_copy(update=waves_uv))
    assert insight is not None
    return {
        method: dict(peak) | dict(insight.methods.get(method, {})) | {"reason": outcomes[method].reason}
        for method, peak in deviant.peaks.items()
    }


def _true_peak(response_uv: Wave | None) -> tuple[float | None, float | None]:
    if response_uv is None:
        return None, None
    return float(response_uv[WINDOW].min()), float(TIMES_MS[WINDOW][response_uv[WINDOW].argmin()])
