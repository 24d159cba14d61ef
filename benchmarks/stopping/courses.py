"""A whole five-deviant recording, with each deviant's measures at the moments when one might stop."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from benchmarks.eeg import DEVIANT, Half, halves
from benchmarks.stopping.outcomes import ROUND_S, Job
from benchmarks.stopping.scenarios import SCENARIOS, draw
from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Json
from realtime.stopping.detector import Finding, Verdict
from realtime.stopping.goals import FEWEST_TRIALS
from stimulus.paradigms.multifeature import DEVIANT_CODES

SNR_LEVELS = (1, 2, 4, 8)
PEAK_METHOD = "swt_rb"


class Reading(NamedTuple):
    deviants: int
    peak_uv: float
    latency_ms: float
    mean_uv: float
    interval_uv: tuple[float, float] | None


@dataclass(frozen=True)
class Course:
    half: int
    person: tuple[int, int]
    background: str
    findings: tuple[Finding, ...]
    decided_s: float | None  # when the last of the five verdicts came
    could_stop_s: float | None
    duration_s: float
    truth: Reading | None
    readings: tuple[dict[str, Reading], ...]  # for each deviant, by moment


def follow(job: Job) -> Course:
    """Reads the result once a round, as an operator might, so a reading can be one deviant late."""
    half = halves(job.data)[job.half]
    run, person = SCENARIOS[job.scenario](half, job.seed), draw(half, job.seed).person
    engine = Engine(run.layout, EngineSettings(), job.tuning)
    readings: dict[str, dict[str, Reading]] = {name: {} for name in DEVIANT_CODES}
    for chunk in run.chunks(ROUND_S):
        engine.push(chunk)
        if not run.responses_uv:
            if engine.can_stop:
                break
        elif any(finding.verdict is not Verdict.UNDECIDED for finding in engine.findings.values()):
            _note(engine.result().to_dict(), readings)
    engine.finish()
    result = engine.result().to_dict()
    _note(result, readings, "end")
    times_s = [result["conditions"][name]["decided_at_s"] for name in readings]
    return Course(
        half=job.half,
        person=(job.half, person),
        background=run.layout.name,
        findings=tuple(engine.findings.values()),
        decided_s=None if None in times_s else max(times_s),
        could_stop_s=result["stopping"]["could_stop_at_s"],
        duration_s=len(run.stamps_s) / run.layout.sample_rate,
        truth=_truth(half, person) if run.responses_uv else None,
        readings=tuple(readings.values()),
    )


def _note(result: Json, readings: dict[str, dict[str, Reading]], *also: str) -> None:
    for name, noted in readings.items():
        deviant = result["conditions"][name]
        if deviant["mean_amplitude_uv"] is None:
            continue
        moments = list(also)
        if deviant["verdict"] == Verdict.PRESENT:
            moments.append("present")
            if deviant["accepted"] >= FEWEST_TRIALS:
                moments += [f"snr {level}" for level in SNR_LEVELS if (deviant["snr"] or 0) >= level]
        if deviant["done"]:
            moments += ["done", deviant["done_reason"]]
        if result["stopping"]["can_stop"]:
            moments.append("stop")
        for moment in moments:
            noted.setdefault(moment, _reading(result, name))


def _reading(result: Json, name: str) -> Reading:
    deviant = result["conditions"][name]
    peak = deviant["peaks"][PEAK_METHOD]
    amplitudes = deviant["mean_amplitude_uv"], deviant["amplitude_interval_uv"]
    return Reading(deviant["presented"], peak["amplitude_uv"], peak["latency_ms"], *amplitudes)


@cache
def _truth(half: Half, person: int) -> Reading:
    """What the engine measures with next to no background, so that its filters do not count as error."""
    d = draw(half, person)
    fz = d.clean.at(["Fz"])
    run = d.five(d.shape_uv, replace(fz, samples_uv=fz.samples_uv / 1000), deviants=20)
    engine = Engine(run.layout, EngineSettings())
    engine.push(run.chunk())
    return _reading(engine.result().to_dict(), DEVIANT)
