"""One run through the product's pipeline and detector with default settings, and what came of it."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.eeg import DEVIANT, halves
from benchmarks.stopping.rivals import ANALYSIS, best_window_ms, t_tests
from benchmarks.stopping.scenarios import SCENARIOS, draw
from realtime.epochs.pipeline import Pipeline
from realtime.measures.spectra import Tuning
from realtime.settings import AnalysisSettings, EngineSettings
from realtime.signals import Layout
from realtime.stopping.detector import Detector, Finding, Verdict
from stimulus.paradigms.multifeature import DEVIANT_CODES

CHUNK_S = 10.0
EITHER = "/either"  # after a scenario's name, sets analysis.polarity
# The rivals' rejection limits. The default leaves almost no epoch of the background with blinks.
WIDE_UV = 3 * ANALYSIS.reject_uv
LIMITS_UV = {"mmn": ANALYSIS.reject_uv, "whole-mmn": ANALYSIS.reject_uv, "mmn-blinks": WIDE_UV}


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
    rivals: tuple[tuple[bool, ...], ...]  # each deviant's t-test in the window, and in the group's best 40 ms


def detecting(
    layout: Layout, settings: EngineSettings, tuning: Tuning | None = None
) -> tuple[Pipeline, Detector]:
    pipeline = Pipeline(layout, settings)
    detector = Detector(pipeline, settings, tuning or Tuning())
    pipeline.listeners.append(detector)
    pipeline.followers.append(detector)
    return pipeline, detector


def decide(job: Job) -> Outcome:
    """Verdicts stand, so the run ends as soon as all that count are given."""
    half = halves(job.data)[job.half]
    scenario, is_either = job.scenario.removesuffix(EITHER), job.scenario.endswith(EITHER)
    run = SCENARIOS[scenario](half, job.seed)
    all_count = scenario.startswith(("five", "whole")) and scenario != "five-others"
    names = list(DEVIANT_CODES) if all_count else [DEVIANT]
    settings = EngineSettings(analysis=AnalysisSettings(polarity="either" if is_either else "negative"))
    pipeline, detector = detecting(run.layout, settings, job.tuning)
    for chunk in run.chunks(CHUNK_S):
        pipeline.push(chunk)
        if all(detector.findings[name].verdict is not Verdict.UNDECIDED for name in names):
            break
    else:
        pipeline.finish()
    windows_ms = [ANALYSIS.window_ms, best_window_ms(half)]
    rivals = t_tests(run, names, windows_ms, LIMITS_UV[scenario]) if scenario in LIMITS_UV else []
    person = job.half, draw(half, job.seed).person
    findings = tuple(detector.findings[name] for name in names)
    return Outcome(job.half, job.seed, person, run.layout.name, findings, tuple(rivals))
