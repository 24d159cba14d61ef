"""What can be wrong with a recording. Each function takes a run and returns a changed copy."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.eeg import Run
from realtime.intake.positions import scalp_position
from realtime.signals import Samples

# The P, Q, R, S and T waves: µV, seconds after the R wave, and σ in seconds.
BEAT = ((1.5, -0.16, 0.025), (-2, -0.03, 0.008), (15, 0, 0.011), (-4, 0.03, 0.009), (4, 0.27, 0.05))


def drifting(run: Run, rng: Generator) -> Run:
    """The level moves between one and three times its own, by ramps or by steps, about every 30 s."""
    knots_s = np.cumsum([0, *rng.uniform(10, 50, int(run.stamps_s[-1] / 10) + 1)])
    levels = 1 + 2 * ((np.arange(len(knots_s)) + rng.integers(2)) % 2)
    if rng.integers(2):
        gain = np.interp(run.stamps_s, knots_s, levels)
    else:
        gain = levels[knots_s.searchsorted(run.stamps_s, "right") - 1]
    return replace(run, samples_uv=run.samples_uv * gain.astype(np.float32)[:, None])


def heartbeat(run: Run, rng: Generator, metronomic: bool = False) -> Run:
    """58 to 62 beats a minute that vary by 3%; or exactly 60, locked to every second sound."""
    rate, length = run.layout.sample_rate, len(run.stamps_s)
    mean_s, spread = (1, 0) if metronomic else (60 / rng.uniform(58, 62), 0.03)
    intervals_s = mean_s * (1 + spread * rng.standard_normal(int(1.2 * length / rate)))
    beats = np.round((np.cumsum(intervals_s) - rng.uniform(0, 0.9)) * rate).astype(int)
    times_s = np.arange(-int(rate / 2), int(rate / 2) + 1) / rate
    peaks_uv, centres_s, sigmas_s = np.array(BEAT).T
    beat_uv = np.exp(-0.5 * ((times_s[:, None] - centres_s) / sigmas_s) ** 2) @ peaks_uv
    pulse_uv = np.convolve(np.bincount(beats[beats < length], minlength=length), beat_uv, "same")
    rightward = np.array([scalp_position(label) for label in run.layout.labels])[:, 0]
    pattern = rng.choice([-1, 1]) * (0.5 + 0.6 * rightward)
    return replace(run, samples_uv=run.samples_uv + np.outer(pulse_uv, pattern).astype(np.float32))


def referenced_to(run: Run, site: str | None) -> Run:
    """As an amplifier would send it against `site`, which is then left out, or else against the average."""
    labels = run.layout.labels
    reference_uv = run.samples_uv[:, labels.index(site)] if site else run.samples_uv.mean(axis=1)
    run = replace(run, samples_uv=run.samples_uv - reference_uv[:, None])
    return only(run, [label for label in labels if label != site])


def only(run: Run, sites: list[str]) -> Run:
    columns = [run.layout.labels.index(site) for site in sites]
    layout = replace(run.layout, channels=tuple(run.layout.channels[column] for column in columns))
    return replace(run, layout=layout, samples_uv=run.samples_uv.take(columns, axis=1))


def flat(run: Run, site: str) -> Run:
    return _with_electrode(run, site, np.zeros(len(run.stamps_s)))


def noisy(run: Run, site: str, rng: Generator) -> Run:
    """A loose electrode: 50 µV of white noise and a wandering offset."""
    white_uv, steps_uv = rng.standard_normal((2, len(run.stamps_s))) * [[50], [5]]
    return _with_electrode(run, site, white_uv + steps_uv.cumsum())


def _with_electrode(run: Run, site: str, signal_uv: Samples) -> Run:
    samples_uv = run.samples_uv.copy()
    samples_uv[:, run.layout.labels.index(site)] = signal_uv
    return replace(run, samples_uv=samples_uv)


def bridged(run: Run, site: str, other: str) -> Run:
    """Gel joins two electrodes, so that both carry their mean, of the response too."""
    columns = [run.layout.labels.index(one) for one in (site, other)]
    mean_uv = run.samples_uv[:, columns].mean(axis=1)
    return _with_electrode(_with_electrode(run, site, mean_uv), other, mean_uv)
