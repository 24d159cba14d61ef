"""How often real EEG raises an alarm, and how soon a planted fault does: python -m benchmarks.trouble

The thresholds were chosen on half 0 of the people. `--half 1`, the default, is the one to report.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.eeg import Run, build_run, halves, oddball
from realtime.epochs.pipeline import Pipeline
from realtime.epochs.trial import Epoch, Trial
from realtime.epochs.trouble import Complaint
from realtime.settings import AnalysisSettings, EngineSettings
from realtime.signals import Samples

STEP_S, FAULT_S, MEND_S = 0.5, 20.0, 40.0
SETTINGS = EngineSettings(analysis=AnalysisSettings(channel="Fz", reference=("P7", "P8")))
Plant = Callable[[Samples, np.random.Generator], Samples]
# The electrode, or none for all, and what becomes of its samples.
FAULTS: dict[str, tuple[str, Plant]] = {
    "Fz noisy": ("Fz", lambda uv, rng: uv + rng.normal(0, 150, uv.shape)),
    "Fz frozen": ("Fz", lambda uv, rng: np.full_like(uv, uv[0])),
    "Fz flat, with amplifier noise": ("Fz", lambda uv, rng: rng.normal(0, 0.3, uv.shape)),
    "a reference noisy": ("P7", lambda uv, rng: uv + rng.normal(0, 300, uv.shape)),
    "all channels NaN": ("", lambda uv, rng: uv * np.nan),
}


class Kept(list[bool]):
    def hear(self, trial: Trial) -> None:
        self.append(isinstance(trial.outcome, Epoch))


def watched(run: Run) -> tuple[list[set[Complaint]], float]:
    """What stands after each step, and the share of trials that were lost."""
    pipeline, standing = Pipeline(run.layout, SETTINGS), []
    pipeline.listeners.append(kept := Kept())
    for chunk in run.chunks(STEP_S):
        pipeline.push(chunk)
        standing.append(pipeline.screen.trouble.standing)
    return standing, 1 - float(np.mean(kept))


def delays_s(run: Run, label: str, plant: Plant, rng: np.random.Generator) -> tuple[float, float]:
    """Until an alarm names the electrode, and from the mend until none does."""
    rate, samples_uv = run.layout.sample_rate, run.samples_uv.copy()
    where = (
        slice(round(FAULT_S * rate), round(MEND_S * rate)),
        run.layout.labels.index(label) if label else ...,
    )
    samples_uv[where] = plant(samples_uv[where], rng)
    standing, _ = watched(replace(run, samples_uv=samples_uv))
    is_named = [
        any(one.label == label and (label or one.ailment == "no_signal") for one in now) for now in standing
    ]
    raised, mended = (is_named[round(at_s / STEP_S) :] for at_s in (FAULT_S, MEND_S))
    return (
        STEP_S * (raised.index(True) + 1) if True in raised else np.inf,
        STEP_S * (mended.index(False) + 1) if False in mended else np.inf,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", type=int, choices=(0, 1), default=1)
    half, rng = halves()[parser.parse_args().half], np.random.default_rng(0)
    groups = {"clean": (half.backgrounds, 58), "uncleaned": (half.uncleaned, 230)}
    for name, (people, deviants) in groups.items():
        for person in people:
            standing, lost = watched(build_run(half, person, oddball(rng, deviants), {}, rng))
            share = np.mean([bool(now) for now in standing])
            named = sorted({one.label or one.ailment.value for now in standing for one in now})
            print(
                f"{name} {person.name}: {lost:.0%} of trials lost, {share:.1%} of the time in alarm {named}"
            )
    runs = [build_run(half, one, oddball(rng, 20), {}, rng) for one in (*half.backgrounds, *half.uncleaned)]
    for name, (label, plant) in FAULTS.items():
        found_s = np.array([delays_s(run, label, plant, rng) for run in runs])
        (raised_s, ended_s), (latest_s, last_s) = np.median(found_s, axis=0), found_s.max(axis=0)
        print(f"{name}: named in {raised_s} s (at most {latest_s}), gone in {ended_s} s (at most {last_s})")


if __name__ == "__main__":
    main()
