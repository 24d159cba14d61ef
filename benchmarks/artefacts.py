"""How often an artefact of the sound passes for an MMN, and how often a real MMN is withheld.

python -m benchmarks.artefacts [--half A] [--runs 36]

The artefacts are simulated, and added to real background EEG. The constants were chosen on half A.
"""

import argparse
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.eeg import DEVIANT, Run, halves
from benchmarks.stopping.outcomes import CHUNK_S, detecting
from benchmarks.stopping.scenarios import draw
from realtime.intake.positions import scalp_position
from realtime.settings import EngineSettings
from realtime.signals import Wave
from realtime.stopping.detector import Finding, Verdict
from stimulus.paradigm import STANDARD_CODE

SHAPES = ("pedestal", "decaying step", "carrier")
SIZES_UV = (2, 5, 20)
PLACES = ("Fz", "F3", "C4", "F8", "P7", "Cz", "T8")
DEVIANTS = 60


def artefact(shape: str, times_s: Wave, rng: Generator) -> Wave:
    """It starts with the sound or, in one run of three, up to 120 ms into it."""
    since_s = times_s - (rng.uniform(0.025, 0.12) if rng.random() < 1 / 3 else 0)
    is_on = (since_s >= 0) & (since_s < rng.uniform(0.075, 0.25))
    if shape == "pedestal":
        return is_on.astype(float)
    if shape == "carrier":  # as sampling folds it into the EEG's band
        return np.asarray(is_on * np.sin(2 * np.pi * (rng.uniform(4, 40) * since_s + rng.random())))
    return np.asarray((since_s >= 0) * np.exp(-abs(since_s) / rng.uniform(0.04, 0.15)))


def planted(run: Run, shape: str, size_uv: float, place: str | None, rng: Generator) -> Run:
    """The deviants get `size_uv` more than the standards at the nearest electrode, or in the reference."""
    gains = np.ones(len(run.layout.labels))
    if place:
        places = np.array([scalp_position(label) for label in run.layout.labels])
        gaps = np.linalg.norm(places - np.array(scalp_position(place)), axis=1)
        gains = 1 / (1 + (gaps / rng.uniform(0.15, 0.5)) ** 2) ** 1.5
    sign = 1 if place in ("P7", "T8") else -1  # the one that is more like an MMN there
    steps = np.arange(round(run.layout.sample_rate / 2))
    wave_uv = sign * size_uv * artefact(shape, steps / run.layout.sample_rate, rng)
    shared, leak_uv = rng.choice([0, 2]), np.zeros(len(run.stamps_s))
    for onset, marker in zip(run.onsets, run.markers, strict=True):
        leak_uv[onset + steps] += (shared + (marker.text != str(STANDARD_CODE))) * wave_uv
    return replace(run, samples_uv=run.samples_uv + np.outer(leak_uv, gains / gains.max()).astype(np.float32))


class Course:
    """Hears every sound after the detector, so it sees a verdict that lasts for only one."""

    def __init__(self, run: Run) -> None:
        pipeline, self._detector = detecting(run.layout, EngineSettings())
        self.findings: list[Finding] = []
        pipeline.listeners.append(self)
        for chunk in run.chunks(CHUNK_S):
            pipeline.push(chunk)
        pipeline.finish()
        self.hear(None)

    def hear(self, _: object) -> None:
        self.findings.append(self._detector.findings[DEVIANT])

    def facts(self) -> dict[str, bool]:
        last = self.findings[-1]
        is_due = any(one.present >= one.threshold for one in self.findings)
        return {
            "Runs": True,
            'Evidence for "present"': is_due,
            'Ever "present"': any(one.verdict is Verdict.PRESENT for one in self.findings),
            '"Present" at the end': last.verdict is Verdict.PRESENT,
            "Ever withheld": any(one.artefact_at for one in self.findings),
            "Withheld at the end": bool(last.artefact_at),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", choices=["A", "B"], default="B")
    parser.add_argument("--runs", type=int, default=36, help="of each kind")
    options = parser.parse_args()
    half, rows = halves()["AB".index(options.half)], dict[str, Counter[str]]()

    def count(run: Run, *labels: str) -> None:
        facts = Course(run).facts()
        for label in labels:
            rows.setdefault(label, Counter()).update({key: int(fact) for key, fact in facts.items()})

    for seed in range(options.runs):
        d = draw(half, seed)
        shape, size_uv = SHAPES[seed % 3], SIZES_UV[seed // 3 % 3]
        for state, background in (("cleaned", d.clean), ("uncleaned", d.uncleaned)):
            mmn, nothing = (d.single(wave_uv, background, DEVIANTS) for wave_uv in (d.shape_uv, None))
            place = PLACES[seed % len(PLACES)]
            count(mmn, f"An MMN alone, {state}")
            labels = f"Artefact alone, {state}", f"Artefact alone: {shape}", f"Artefact alone: {size_uv} µV"
            count(planted(nothing, shape, size_uv, place, d.rng), *labels)
            if (seed // 9 % 2 == 0) == (state == "cleaned"):
                count(planted(mmn, shape, size_uv, place, d.rng), "Artefact and an MMN")
                count(planted(nothing, shape, size_uv, None, d.rng), "Artefact in the reference")
    columns = list(next(iter(rows.values())))
    print(f"| Half {options.half} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for label, counts in sorted(rows.items()):
        print(f"| {label} | {' | '.join(str(counts[column]) for column in columns)} |")


if __name__ == "__main__":
    main()
