"""False "present" when a deviant is compared with its own standard in other blocks, and things drift.

python -m benchmarks.blocks [--runs 16]

A flip-flop of 480 sounds on real background EEG, cleaned and uncleaned in turn. Each run gives two verdicts:
one deviant comes before its standard, and one after. The drifts and the obligatory response are simulated.
"""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.eeg import DEVIANT, INTERVAL_S, TIMES_MS, Run, build_run, halves, oddball
from benchmarks.stopping.outcomes import CHUNK_S, detecting
from benchmarks.stopping.scenarios import P1_N1_P2_UV, Draw, draw
from realtime.settings import EngineSettings
from realtime.stopping.detector import Verdict
from stimulus.paradigm import STANDARD_CODE

DEVIANTS = 80  # of both sounds together
SETTINGS = EngineSettings(
    conditions={"a_often": [1], "b": [4], "b_often": [2], "a": [3]},
    comparisons={"a": "a_often", "b": "b_often"},
)
CASES = ("No drift", "Noise triples", "Noise differs by block", "Response halves", "A real MMN, no drift")


def flip_flop(d: Draw, n_blocks: int, case: str) -> Run:
    sounds = oddball(d.rng, DEVIANTS)
    background = d.uncleaned if d.seed // 2 % 2 else d.clean
    run = build_run(d.half, background, sounds, {DEVIANT: d.shape_uv} if case == CASES[4] else {}, d.rng)
    is_flipped = np.arange(len(sounds)) * n_blocks // len(sounds) % 2
    rows, samples_uv = np.arange(len(run.stamps_s)), run.samples_uv.copy()
    if case == CASES[1]:
        samples_uv *= np.linspace(1, 3, len(rows))[:, None]
    if case == CASES[2]:  # each electrode in its own way
        growth = d.rng.uniform(0.5, 1.5) * d.rng.uniform(0.8, 1.2, samples_uv.shape[1])
        samples_uv *= 1 + np.outer(np.interp(rows, run.onsets, is_flipped), growth)
    steps = np.arange(round(INTERVAL_S * background.sample_rate))
    wave_uv = np.interp(steps * 1000 / background.sample_rate, TIMES_MS, P1_N1_P2_UV)
    response_uv = np.outer(wave_uv, d.half.pattern(background.labels))
    sizes = np.geomspace(1, 0.5 if case == CASES[3] else 1, len(sounds))
    for onset, size in zip(run.onsets, sizes, strict=True):
        samples_uv[onset + steps] += size * response_uv
    markers = tuple(
        marker._replace(text=("12" if marker.text == str(STANDARD_CODE) else "43")[flipped])
        for marker, flipped in zip(run.markers, is_flipped, strict=True)
    )
    return replace(run, samples_uv=samples_uv, markers=markers)


def presents(run: Run) -> int:
    pipeline, detector = detecting(run.layout, SETTINGS)
    for chunk in run.chunks(CHUNK_S):
        pipeline.push(chunk)
    pipeline.finish()
    return sum(finding.verdict is Verdict.PRESENT for finding in detector.findings.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=16, help="for each figure")
    runs = parser.parse_args().runs
    print(f'| "Present", of {2 * runs} verdicts | Two blocks | Eight alternating |\n|---|---|---|')
    for case in CASES:
        counts = (
            sum(
                presents(flip_flop(draw(halves()[seed % 2], seed // 2), n_blocks, case))
                for seed in range(runs)
            )
            for n_blocks in (2, 8)
        )
        print(f"| {case} | {' | '.join(map(str, counts))} |", flush=True)


if __name__ == "__main__":
    main()
