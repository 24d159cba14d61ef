"""How long a whole recording takes, and what stopping early does to its numbers."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from benchmarks.stopping.bench import Bench
from benchmarks.stopping.courses import SNR_LEVELS, Course, Reading
from benchmarks.stopping.estimates import Estimate, median, over_people, wilson
from benchmarks.stopping.verdicts import SILENT_RUNS
from realtime.signals import Wave
from realtime.stopping.goals import FEWEST_TRIALS

WHOLE_RUNS = 54
Gauge = Callable[[Reading, Reading, Reading], float]  # of a reading, the one at the end, and the truth
MOMENTS = {"present": 'At "present"', "measured": "At the SNR target", "done": "When done, for any reason"}
INFLATIONS: dict[str, Gauge] = {
    "peak less the truth": lambda now, end, truth: now.peak_uv - truth.peak_uv,
    "peak less that at full length": lambda now, end, truth: now.peak_uv - end.peak_uv,
    "mean less the truth": lambda now, end, truth: now.mean_uv - truth.mean_uv,
    "mean less that at full length": lambda now, end, truth: now.mean_uv - end.mean_uv,
}
ERRORS: dict[str, Gauge] = {
    "deviants": lambda now, end, truth: now.deviants,
    "true peak, µV": lambda now, end, truth: truth.peak_uv,
    "peak less the truth, µV": lambda now, end, truth: now.peak_uv - truth.peak_uv,
    "size of the peak's error, µV": lambda now, end, truth: abs(now.peak_uv - truth.peak_uv),
    "size of the latency's error, ms": lambda now, end, truth: abs(now.latency_ms - truth.latency_ms),
}


def minutes(bench: Bench) -> None:
    bench.table(
        "Minutes for five deviants",
        "Default settings. All five have the person's response, or none has. The paper's ten minutes of "
        "sound take 10.8 here, with the pause between its blocks.",
    )
    for scenario, count, name in (("whole-mmn", WHOLE_RUNS, "MMN"), ("whole-nothing", SILENT_RUNS, "None")):
        runs = bench.courses(scenario, count)
        bench.row(f"{name}: all five verdicts come, %", runs, _all_decided)
        bench.row(f"{name}: median until all five verdicts", runs, _until_decided)
        bench.row(f'{name}: median until "you can stop"', runs, partial(_until_stop, statistic=median))
        bench.row(f'{name}: mean until "you can stop"', runs, partial(_until_stop, statistic=np.mean))


def inflation(bench: Bench) -> None:
    bench.table(
        "Inflation by stopping early, µV",
        "Means over the deviants that came to each moment; negative is inflated. The peak is the lead "
        "method's, and the truth is what the engine measures without a background.",
    )
    runs = bench.courses("whole-mmn", WHOLE_RUNS)
    for moment, when in (MOMENTS | {"end": "At full length, all deviants"}).items():
        bench.row(f"{when}: true peak", runs, partial(_gauged, moment, ERRORS["true peak, µV"], np.mean), 2)
        for name, gauge in INFLATIONS.items():
            if moment != "end" or "truth" in name:
                bench.row(f"{when}: {name}", runs, partial(_gauged, moment, gauge, np.mean), digits=2)
    for moment, when in (MOMENTS | {"stop": 'At "you can stop"'}).items():
        bench.row(f"{when}: the interval holds the true mean, %", runs, partial(_coverage, moment))
    bench.row(
        'At "you can stop": median width of the interval', runs, partial(_gauged, "stop", _width, median)
    )


def precision(bench: Bench) -> None:
    bench.table(
        "Error by the SNR reached",
        'Medians at the moment when a deviant that is "present" first reaches each SNR, with at least '
        f"{FEWEST_TRIALS} trials as in the stopping rule. Larger responses reach more of them.",
    )
    runs = bench.courses("whole-mmn", WHOLE_RUNS)
    for level in SNR_LEVELS:
        bench.row(f"SNR {level}: reached, %", runs, partial(_reached, f"snr {level}"))
        for name, gauge in ERRORS.items():
            bench.row(f"SNR {level}: {name}", runs, partial(_gauged, f"snr {level}", gauge, median))


def _all_decided(runs: Sequence[Course]) -> Estimate:
    return wilson([run.decided_s is not None for run in runs])


def _until_decided(runs: Sequence[Course]) -> Estimate:
    return over_people(runs, [(run.decided_s or math.inf) / 60 for run in runs], median)


def _until_stop(runs: Sequence[Course], statistic: Callable[[Wave], float]) -> Estimate:
    return over_people(runs, [(run.could_stop_s or run.duration_s) / 60 for run in runs], statistic)


def _at(moment: str, runs: Sequence[Course]) -> list[tuple[Course, tuple[Reading, Reading, Reading]]]:
    return [
        (run, (noted[moment], noted["end"], run.truth))
        for run in runs
        for noted in run.readings
        if moment in noted and run.truth
    ]


def _gauged(
    moment: str, gauge: Gauge, statistic: Callable[[Wave], float], runs: Sequence[Course]
) -> Estimate:
    found = _at(moment, runs)
    return over_people([run for run, _ in found], [gauge(*readings) for _, readings in found], statistic)


def _reached(moment: str, runs: Sequence[Course]) -> Estimate:
    return wilson([moment in noted for run in runs for noted in run.readings])


def _coverage(moment: str, runs: Sequence[Course]) -> Estimate:
    pairs = [(now.interval_uv, truth.mean_uv) for _, (now, _, truth) in _at(moment, runs)]
    return wilson([ends_uv[0] <= true_uv <= ends_uv[1] for ends_uv, true_uv in pairs if ends_uv])


def _width(now: Reading, end: Reading, truth: Reading) -> float:
    return now.interval_uv[1] - now.interval_uv[0] if now.interval_uv else math.inf
