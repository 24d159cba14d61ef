"""One run through the product's engine with its default settings, and what came of it."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.eeg import DEVIANT, halves
from benchmarks.stopping.rivals import ANALYSIS, best_window_ms, t_tests
from benchmarks.stopping.scenarios import SCENARIOS, draw
from realtime.engine import Engine
from realtime.measures.spectra import Tuning
from realtime.settings import EngineSettings
from realtime.stopping.detector import Finding, Verdict
from stimulus.paradigms.multifeature import DEVIANT_CODES

ROUND_S = 5.0  # in which each of five deviants comes once
# The rivals' rejection limits. The default leaves almost no epoch of the background with blinks.
WIDE_UV = 3 * ANALYSIS.reject_uv
LIMITS_UV = {
    "mmn": [ANALYSIS.reject_uv],
    "nothing": [ANALYSIS.reject_uv],
    "mmn-blinks": [WIDE_UV, ANALYSIS.reject_uv],
}


@dataclass(frozen=True)
class Job:
    data: Path
    scenario: str
    half: int
    seed: int
    tuning: Tuning


@dataclass(frozen=True)
class Outcome:
    half: int
    seed: int
    person: tuple[int, int]
    background: str
    findings: tuple[Finding, ...]
    rivals: tuple[bool, ...]  # per limit, the t-test in the analysis window and in the group's best 40 ms


def decide(job: Job) -> Outcome:
    """Verdicts stand, so the run ends as soon as all that count are given."""
    half = halves(job.data)[job.half]
    run = SCENARIOS[job.scenario](half, job.seed)
    all_count = job.scenario.startswith(("five", "whole")) and job.scenario != "five-others"
    names = list(DEVIANT_CODES) if all_count else [DEVIANT]
    engine = Engine(run.layout, EngineSettings(), job.tuning)
    for chunk in run.chunks(2 * ROUND_S):
        engine.push(chunk)
        if all(engine.findings[name].verdict is not Verdict.UNDECIDED for name in names):
            break
    else:
        engine.finish()
    windows_ms = [ANALYSIS.window_ms, best_window_ms(half)]
    rivals = [
        hit for limit_uv in LIMITS_UV.get(job.scenario, []) for hit in t_tests(run, windows_ms, limit_uv)
    ]
    person = job.half, draw(half, job.seed).person
    findings = tuple(engine.findings[name] for name in names)
    return Outcome(job.half, job.seed, person, run.layout.name, findings, tuple(rivals))
