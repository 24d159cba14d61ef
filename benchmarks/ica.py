"""What ICA's choice of components does to a real response, and to none: `python -m benchmarks.ica`.

These are the people (half 0) on whom its thresholds were chosen.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.signal import butter, sosfiltfilt

from benchmarks.eeg import SITES, TIMES_MS, Background, Half, build_run, halves, oddball
from realtime.methods.ica import ica, wld_ica
from realtime.methods.trials import Extraction, Trials, UnfitError
from realtime.signals import Wave
from stimulus.multifeature import STANDARD_CODE

RUNS, DEVIANTS = 28, 60


def plain(trials: Trials) -> Extraction:
    return Extraction(trials.differences_uv[:, trials.channel].mean(axis=0))


def noise_trials(half: Half, background: Background, seed: int) -> Trials:
    rng, rate = np.random.default_rng(seed), background.sample_rate
    sounds = oddball(rng, DEVIANTS)
    run = build_run(half, background, sounds, {}, rng)
    filtered_uv = sosfiltfilt(butter(4, [0.5, 40], "band", fs=rate, output="sos"), run.samples_uv, axis=0)
    offsets = np.arange(round(-0.1 * rate), round(0.38 * rate) + 1)
    epochs_uv = filtered_uv[run.onsets[:, None] + offsets].transpose(0, 2, 1)
    epochs_uv -= epochs_uv[..., offsets < 0].mean(axis=2, keepdims=True)
    deviants = np.flatnonzero([code != STANDARD_CODE for _, code in sounds])
    standards_uv, times_ms = np.delete(epochs_uv, deviants, axis=0), offsets * 1000 / rate
    sweeps_uv = epochs_uv[deviants], epochs_uv[deviants - 1], standards_uv, standards_uv.mean(axis=0)
    window = slice(*times_ms.searchsorted([100, 230.1]))
    return Trials(*sweeps_uv, times_ms, rate, background.labels, background.labels.index("Fz"), window)


def report(title: str, cases: list[tuple[Trials, Wave]]) -> None:
    """Each case is trials of noise, and a response of shape (n_channels, n_times) to add to them."""
    print(title)
    for method in (plain, ica, wld_ica):
        nulls, errors = [], []
        for noise, response_uv in cases:
            true_uv = response_uv[noise.channel, noise.window]
            with suppress(UnfitError):
                wave_uv = method(noise).wave[noise.window]
                nulls.append((wave_uv.mean(), wave_uv.min()))
            with suppress(UnfitError):
                wave_uv = method(replace(noise, deviants_uv=noise.deviants_uv + response_uv)).wave[
                    noise.window
                ]
                late_ms = (wave_uv.argmin() - true_uv.argmin()) * 1000 / noise.sample_rate
                errors.append((wave_uv.min() - true_uv.min(), late_ms))
        (mean_uv, peak_uv), (error_uv, error_ms) = np.mean(nulls, axis=0), np.abs(errors).mean(axis=0)
        print(
            f"  {method.__name__:8} response: {len(errors)} fits, bias {np.mean(errors, axis=0)[0]:+.2f} µV, "
            f"error {error_uv:.2f} µV and {error_ms:.0f} ms; none: {len(nulls)} fits, mean {mean_uv:+.2f} "
            f"± {np.std(nulls, axis=0)[0] / len(nulls) ** 0.5:.2f} µV, peak {peak_uv:+.2f} µV"
        )


def main() -> None:
    half = halves()[0]
    wide = half.blinks_64.at((*SITES, "T9", "T10"))
    labels = (*SITES, "M1", "M2")
    averaged = replace(
        wide, labels=labels, samples_uv=wide.samples_uv - wide.samples_uv.mean(1, keepdims=True)
    )
    reversing = np.append(half.pattern(SITES), [0, 0])
    for title, backgrounds, pattern in (
        ("Clean, linked ears", half.backgrounds, half.pattern(SITES)),
        ("Blinks left in", [half.blinks], half.pattern(SITES)),
        ("Blinks left in, mastoids, average reference", [averaged], reversing - reversing.mean()),
    ):
        cases = []
        for seed in range(RUNS):
            noise = noise_trials(half, backgrounds[seed % len(backgrounds)], seed)
            shape_uv = np.interp(noise.times_ms, TIMES_MS, half.shapes_uv[seed % len(half.shapes_uv)], left=0)
            cases.append((noise, np.outer(pattern, shape_uv)))
        report(title, cases)


if __name__ == "__main__":
    main()
