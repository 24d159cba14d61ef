"""python -m benchmarks.denoising [PART...] [--scale X] [--half A|B] [--workers N]

The denoised estimate and the default stop, through the engine with its default settings. Prints Markdown.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks import disturbances
from benchmarks.eeg import build_run, bump, halves, multifeature
from benchmarks.stopping.scenarios import P1_N1_P2_UV
from realtime.engine import Engine
from realtime.intake.positions import scalp_position
from realtime.settings import EngineSettings
from stimulus.paradigms.multifeature import DEVIANT_CODES

FEW, WHOLE = 40, 120  # deviants of each type
PEOPLE = 6  # of each kind in each half
NEIGHBOURS = (("Fz", "Cz"), ("F3", "F7"))  # that gel may bridge


def right_central(x, y):
    """Like the other pattern below, no Gaussian, which is what the estimator assumes."""
    return 1 / (1 + (np.hypot(x - 0.3, y - 0.1) / 0.85) ** 3)


def left_only(x, y):
    return np.cos(np.pi / 2 * min(1, np.hypot(x + 0.4, y - 0.3) / 1.5)) ** 2


PATTERNS = {"group": None, "right central": right_central, "left": left_only}
SHAPES = {"positive": bump(5, 170, 40), "late": bump(-4, 230, 35)}


class Job(NamedTuple):
    kind: str  # "cleaned" or "uncleaned"
    half: int
    person: int
    seed: int
    deviants: int = FEW
    pattern: str = "group"
    shape: str | None = "real"  # None for no response
    montage: str = "as recorded"


def bridged(run, seed):
    columns = [run.layout.labels.index(site) for site in NEIGHBOURS[seed % 2]]
    samples_uv = run.samples_uv.copy()
    samples_uv[:, columns] = samples_uv[:, columns].mean(axis=1, keepdims=True)
    return replace(run, samples_uv=samples_uv)


# Each gives the run, and the [analysis] table where the default will not do.
MONTAGES = {
    "as recorded": lambda run, _: (run, {}),
    "bridged": lambda run, seed: (bridged(run, seed), {"channel": "Fz"}),
    "average reference": lambda run, _: (run, {"reference": ["average"]}),
    "recorded against the average": lambda run, _: (disturbances.referenced_to(run, None), {}),
    "recorded against Pz": lambda run, _: (disturbances.referenced_to(run, "Pz"), {}),
    "recorded against Cz, at P7": lambda run, _: (disturbances.referenced_to(run, "Cz"), {"channel": "P7"}),
    "Fz alone": lambda run, _: (disturbances.only(run, ["Fz"]), {}),
}


def built(job, background_gain=1):
    half = halves()[job.half]
    background = (half.backgrounds if job.kind == "cleaned" else half.uncleaned)[job.person]
    background = replace(background, samples_uv=background.samples_uv * np.float32(background_gain))
    # Every shape of the half comes in turn, whoever the background is.
    real_uv = half.shapes_uv[(job.seed * PEOPLE + job.person) % len(half.shapes_uv)]
    shape_uv = (SHAPES | {"real": real_uv, "grand average": half.shapes_uv.mean(axis=0)}).get(job.shape)
    if height := PATTERNS[job.pattern]:
        at_fz = height(*scalp_position("Fz"))
        half = _with_pattern(
            half, tuple((label, height(*scalp_position(label)) / at_fz) for label in background.labels)
        )
    rng = np.random.default_rng([job.seed, job.person, job.half])
    responses_uv = {} if shape_uv is None else dict.fromkeys(DEVIANT_CODES, shape_uv)
    run = build_run(half, background, multifeature(rng, job.deviants), responses_uv, rng, P1_N1_P2_UV)
    run, analysis = MONTAGES[job.montage](run, job.seed)
    return run, Engine(run.layout, EngineSettings(analysis=analysis))


@cache
def _with_pattern(half, gains):
    return replace(half, gains=dict(gains))


def readings(engine):
    """Each has shape (n_deviants,), with NaN for what the result lacks."""
    rows = [
        {
            "plain": one.mean_amplitude_uv,
            "sme": one.sme_uv,
            "plain_ms": one.peaks["dw"].latency_ms,
            "denoised": one.denoised and one.denoised.mean_amplitude_uv,
            "reach": one.denoised and one.denoised.interval_uv[1] - one.denoised.mean_amplitude_uv,
            "denoised_ms": one.denoised and one.denoised.peak.latency_ms,
            "kept": one.accepted,
            "present": one.verdict == "present",
        }
        for one in engine.result().deviants.values()
    ]
    return {key: np.array([row[key] for row in rows], float) for key in rows[0]}


def play(job):
    """The readings at the stop and at the end, and the plain average's with next to no background."""
    run, engine = built(job)
    stop = minutes = None
    for chunk in run.chunks(2 if job.deviants == WHOLE else 60):
        engine.push(chunk)
        if stop is None and engine.can_stop:
            stop, minutes = readings(engine), engine.result().stopping.could_stop_at_s / 60
            if job.montage == "bridged":
                break
    engine.finish()
    end = readings(engine)
    quiet_run, quiet = built(job._replace(deviants=6), 2e-3)
    quiet.push(quiet_run.chunk())
    truth = {key: np.median(values) for key, values in readings(quiet).items()}
    return {"stop": stop or end, "end": end, "truth": truth, "minutes": minutes or engine.duration_s / 60}


def errors(runs, moment, key):
    truth = "plain_ms" if key.endswith("_ms") else "plain"
    return np.concatenate([run[moment][key] - run["truth"][truth] for run in runs])


def rms(values):
    """Endless for a person who ever has no amplitude."""
    return float(np.sqrt(np.mean(np.nan_to_num(values, nan=np.inf) ** 2)))


def worth(runs):
    return (rms(errors(runs, "end", "plain")) / rms(errors(runs, "end", "denoised"))) ** 2


def held_percent(runs):
    reach_uv = np.concatenate([run["stop"]["reach"] for run in runs])
    return 100 * np.mean(abs(errors(runs, "stop", "denoised")) <= reach_uv)


def t_test_percent(runs):
    """One-sided, at 5%, on the whole protocol's plain mean amplitude."""
    ends = [run["end"] for run in runs]
    return 100 * np.mean([end["plain"] / end["sme"] < stats.t.ppf(0.05, end["kept"] - 1) for end in ends])


class Bench:
    def __init__(self, workers, scale, half_numbers):
        self._workers, self._scale, self._halves, self._done = workers, scale, half_numbers, {}

    def people(self, kind, runs, **job):
        """By half, each person's runs."""
        seeds = range(max(1, round(self._scale * runs)))
        jobs = [
            [[Job(kind, half, at, seed, **job) for seed in seeds] for at in range(PEOPLE)]
            for half in self._halves
        ]
        new = [one for half in jobs for person in half for one in person if one not in self._done]
        self._done.update(zip(new, self._workers.map(play, new), strict=True))
        return [[[self._done[one] for one in person] for person in half] for half in jobs]

    def heading(self, title):
        names = " | ".join(f"Half {'AB'[half]}" for half in self._halves)
        print(f"\n### {title}\n\n| Measure | {names} | All | Target |\n|{'---|' * (len(self._halves) + 3)}")

    def by_person(self, label, people, measure, worst, target="", digits=2):
        """The median person's figure, and in brackets the worst."""
        figures = [[measure(runs) for runs in half] for half in people]
        cells = [
            f"{np.median(one):.{digits}f} ({worst(one):.{digits}f})" for one in (*figures, np.ravel(figures))
        ]
        print(f"| {label} | {' | '.join(cells).replace('inf', '∞')} | {target} |", flush=True)

    def pooled(self, label, people, measure, target="", digits=1):
        groups = [*people, [person for half in people for person in half]]
        print(
            f"| {label} | {' | '.join(f'{measure(one):.{digits}f}' for one in groups)} | {target} |",
            flush=True,
        )


def all_runs(people):
    return [run for person in people for run in person]


def furthest_from_one(gains):
    return max(gains, key=lambda gain: abs(gain - 1))


def gain_row(bench, label, kind, runs, target="", **job):
    """What the response adds to the estimate, on the same background with and without it."""
    with_it, without = bench.people(kind, runs, **job), bench.people(kind, runs, **job | {"shape": None})

    def gain(pairs):
        added_uv = np.array(
            [(one["end"]["denoised"] - other["end"]["denoised"]).mean() for one, other in pairs]
        )
        true_uv = np.array([one["truth"]["plain"] - other["truth"]["plain"] for one, other in pairs])
        return added_uv @ true_uv / (true_uv @ true_uv)

    pairs = [
        [list(zip(*person, strict=True)) for person in zip(*half, strict=True)]
        for half in zip(with_it, without, strict=True)
    ]
    bench.by_person(label, pairs, gain, furthest_from_one, target)


def few(bench):
    bench.heading(f"After {FEW} of each deviant")
    for kind, pattern, runs, target in (
        ("cleaned", "group", 10, "≥ 2.5; aim 4"),
        ("cleaned", "right central", 10, "≥ 2.5; aim 4"),
        ("uncleaned", "group", 4, ""),
    ):
        people = bench.people(kind, runs, pattern=pattern)
        bench.by_person(f"Worth, {kind}, {pattern} pattern", people, worth, min, target, 1)
    for kind, runs in (("cleaned", 10), ("uncleaned", 4)):
        for key in ("plain", "denoised"):
            bench.by_person(
                f"Peak latency error, ms, {kind}, {key}",
                bench.people(kind, runs),
                lambda runs, key=key: np.median(
                    np.nan_to_num(abs(errors(runs, "end", f"{key}_ms")), nan=np.inf)
                ),
                max,
                digits=0,
            )


def gains(bench):
    bench.heading(f"Gain after {FEW} of each deviant")
    for kind in ("cleaned", "uncleaned"):
        for label, job in {
            "the grand average": {},
            "positive": {"shape": "positive"},
            "late": {"shape": "late"},
            "right central": {"pattern": "right central"},
            "left side only": {"pattern": "left"},
        }.items():
            gain_row(
                bench, f"{kind.capitalize()}, {label}", kind, 1, "0.9–1.1", **{"shape": "grand average"} | job
            )


def stop(bench):
    bench.heading("The whole protocol and the default stop")
    for kind, most_minutes in (("cleaned", "≤ 4.5; aim 3"), ("uncleaned", "≤ 6.5")):
        people, name = bench.people(kind, 5, deviants=WHOLE), kind.capitalize()

        def error(moment, key):
            return lambda runs: rms(errors(runs, moment, key))

        bench.by_person(
            f"{name}: minutes until the stop",
            people,
            lambda runs: np.mean([run["minutes"] for run in runs]),
            max,
            most_minutes,
            1,
        )
        bench.by_person(f"{name}: plain error at the end, µV", people, error("end", "plain"), max)
        target = "≤ 1.3; aim 0.8" * (kind == "uncleaned")
        bench.by_person(
            f"{name}: denoised error at the end, µV", people, error("end", "denoised"), max, target
        )
        bench.by_person(f"{name}: denoised error at the stop, µV", people, error("stop", "denoised"), max)
        bench.by_person(
            f"{name}: that over the plain error at the end",
            people,
            lambda runs: error("stop", "denoised")(runs) / error("end", "plain")(runs),
            max,
            "≤ 1.1",
        )
        for key in ("plain", "denoised") * (kind == "uncleaned"):
            bench.pooled(
                f"{name}: people whose {key} error is over 3 µV, or missing",
                people,
                lambda each, key=key: sum(error("end", key)(runs) > 3 for runs in each),
                "≤ 1" * (key == "denoised"),
                0,
            )
        bench.pooled(
            f"{name}: bias at the stop, µV",
            people,
            lambda each: errors(all_runs(each), "stop", "denoised").mean(),
            digits=2,
        )
        for montage, count in (("as recorded", 5), ("bridged", 4)):
            bench.pooled(
                f"{name}, {montage}: the interval at the stop holds the truth, %",
                bench.people(kind, count, deviants=WHOLE, montage=montage),
                lambda each: held_percent(all_runs(each)),
                "≥ 92",
            )
        bench.pooled(
            f"{name}: detected by one t-test at the end, %",
            people,
            lambda each: t_test_percent(all_runs(each)),
        )
        bench.pooled(
            f'{name}: "present" at the stop, %',
            people,
            lambda each: 100 * np.mean([run["stop"]["present"] for run in all_runs(each)]),
            "no rarer",
        )


def montages(bench):
    bench.heading(f"Other montages, cleaned, after {FEW} of each deviant")
    for montage in list(MONTAGES)[2:]:
        bench.by_person(
            f"Worth, {montage}", bench.people("cleaned", 2, montage=montage), worth, min, digits=1
        )
        gain_row(bench, f"Gain, {montage}", "cleaned", 1, montage=montage, shape="positive")


PARTS = {part.__name__: part for part in (few, gains, stop, montages)}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.denoising", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
    parser.add_argument("--scale", type=float, default=1, help="times the usual number of runs")
    parser.add_argument("--half", choices="AB", help="only these people; the constants were chosen on A")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as workers:
        bench = Bench(workers, options.scale, ["AB".index(name) for name in options.half or "AB"])
        for part in options.parts or PARTS:
            PARTS[part](bench)


if __name__ == "__main__":
    main()
