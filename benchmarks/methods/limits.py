"""What ICA, NMF and a causal filter make of known waves: `python -m benchmarks.methods.limits`."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.eeg import DEVIANT, Half, build_run, bump, halves, multifeature, oddball
from benchmarks.methods.cases import peaked_people, trials_of
from realtime.intake.positions import cap_positions
from realtime.methods.ica import separate
from realtime.methods.inputs import UnfitError
from realtime.methods.nmf import nmf
from realtime.signals import Wave
from realtime.simulation import head

SITES = ("Fz", "F3", "F4", "C3", "Cz", "C4", "Pz", "M1", "M2")  # against the nose
MMN = np.array([1, 0.85, 0.85, 0.65, 0.8, 0.65, 0.3, -0.45, -0.45])
P3A = np.array([0.8, 0.6, 0.6, 0.75, 1, 0.75, 0.7, 0.15, 0.15])
TIMES_MS = np.arange(-13, 49) * 1000 / 128
DEVIANTS = 350  # as in the thesis
MIXTURE_SEEDS = range(100, 120)  # the lower ones served for tuning
SILENT_RUNS = 24


def mixture_uv(seed: int, noise_uv: float, count: int = DEVIANTS) -> Wave:
    """An MMN of −3 µV and a P3a of 4 µV in noise that neighbours share. Shape (count, n_sites, n_times)."""
    mixing = head.background_mixing()[:, [head.LABELS.index(site) for site in SITES]]
    white = np.random.default_rng(seed).normal(size=(count, len(mixing), len(TIMES_MS)))
    background = mixing.T @ gaussian_filter1d(white, 1.3, mode="wrap")
    mmn_uv, p3a_uv = (
        uv * np.exp(-0.5 * ((TIMES_MS - ms) / sigma_ms) ** 2)
        for uv, ms, sigma_ms in ((-3, 160, 25), (4, 280, 35))
    )
    return noise_uv * background / background[:, 0].std() + np.outer(MMN, mmn_uv) + np.outer(P3A, p3a_uv)


def ica_separation() -> Iterator[str]:
    positions = [position for position in cap_positions(SITES) if position]
    yield f"Of {len(SITES)} components, and of each wave at Fz, ICA keeps (mean and range):"
    for noise_uv in (3, 10):
        for name, as_published in (("ica", False), ("ica_deviant", True)):
            rows = []
            for seed in MIXTURE_SEEDS:
                with suppress(UnfitError):
                    weights, _, details = separate(
                        mixture_uv(seed, noise_uv), positions, SITES[0], 1, as_published=as_published
                    )
                    rows.append((details["chosen"], 100 * weights @ MMN, 100 * weights @ P3A / P3A[0]))
            chosen, mmn, p3a = map(_spread, np.transpose(rows))
            yield (
                f"- {name} in {noise_uv} µV of noise: {chosen} components, {mmn}% of the MMN, {p3a}% of the "
                f"P3a; it declines {len(MIXTURE_SEEDS) - len(rows)} of {len(MIXTURE_SEEDS)} runs"
            )


def nmf_heights(half: Half) -> Iterator[str]:
    heights = []
    for seed in range(SILENT_RUNS):
        rng, background = np.random.default_rng(seed), half.backgrounds[seed % len(half.backgrounds)]
        run = build_run(half, background, multifeature(rng, 60), {}, rng)
        heights += [nmf(trials).details["height"] for trials in trials_of(run).values()]
    median, high, highest = np.percentile(heights, [50, 95, 100])
    yield (
        f"NMF's height in {len(heights)} averages of 60 deviants with no response: median {median:.2f}, "
        f"95th percentile {high:.2f}, highest {highest:.2f}."
    )


def causal_losses(half: Half) -> Iterator[str]:
    silence = replace(half.backgrounds[0], samples_uv=0 * half.backgrounds[0].samples_uv).at(["Fz"])

    def loss_percent(response_uv: Wave) -> float:
        rng = np.random.default_rng(0)
        run = build_run(half, silence, oddball(rng, 20), {DEVIANT: response_uv}, rng)
        run.samples_uv[:] += rng.normal(0, 0.01, run.samples_uv.shape)  # a flat channel would be rejected
        both = trials_of(run, lookahead_ms=0)[DEVIANT], trials_of(run)[DEVIANT]
        causal_uv, usual_uv = (one.channel_differences_uv.mean(axis=0)[one.window].min() for one in both)
        return float(100 * (1 - causal_uv / usual_uv))

    yield "With lookahead_ms = 0, the peak of the difference wave loses:"
    for sigma_ms in (20, 30, 40, 50):
        yield f"- {loss_percent(bump(-3, 160, sigma_ms)):.0f}% of a Gaussian with an SD of {sigma_ms} ms"
    losses = np.array([loss_percent(half.shapes_uv[person]) for person in peaked_people(half)])
    yield f"- {_spread(losses)}% of {len(losses)} people's vowel MMNs"


def _spread(values: Wave) -> str:
    return f"{values.mean():.1f} ({values.min():.0f} to {values.max():.0f})"


if __name__ == "__main__":
    for lines in (causal_losses(halves()[1]), nmf_heights(halves()[1]), ica_separation()):
        print(*lines, sep="\n", end="\n\n", flush=True)
