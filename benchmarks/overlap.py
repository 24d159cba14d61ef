"""Whether regression on every tone's onset could give a verdict in the uninterrupted sound.

A cut shifts a periodic train of tones. What the tones' responses then leave can have any shape, unless they
end within one pair of tones. Only the way in which it differs between two cuts tells it from an MMN.

The responses are simulated, on real background EEG. The regression is spared what a live verdict must bear:
it knows the scalp pattern, the noise and nearly the MMN's shape, and it looks once, after the whole protocol.
"""

import argparse
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, linalg, signal, stats

from benchmarks.eeg import Background, Half, halves
from realtime.signals import Wave
from realtime.simulation.participant import Deflection
from stimulus.paradigms.uninterrupted import Uninterrupted

RATE_HZ = 100  # every onset falls on a sample
BAND_HZ = (0.5, 30)
TIMES_S = np.arange(60) / RATE_HZ  # of every response
CUTS = ("duration_50", "duration_30")
EVENTS = ("high", "low", *CUTS)
TEMPLATES = -np.exp(-0.5 * ((TIMES_S[:, None] - [0.155, 0.125, 0.185]) / 0.03) ** 2)
TEMPLATE, FREE = TEMPLATES[:, :1], np.eye(len(TIMES_S))
CRITICAL_Z = stats.norm.isf(0.05)


def wave(peak_uv: float, peak_s: float, rise_s: float) -> Wave:
    return Deflection(peak_s - rise_s, rise_s, 8, np.array([peak_uv])).at(TIMES_S)[:, 0]


P1, N1, P2, N2 = wave(1, 0.055, 0.04), wave(-1, 0.1, 0.05), wave(1, 0.175, 0.09), wave(-1, 0.25, 0.12)
USUAL, LATE, NONE = 1.5 * P1 + 2.5 * N1 + 2 * P2, 3 * P1 - 2 * P2, 0 * TIMES_S
MMN = wave(-4, 0.15, 0.08)
# The response to each of EVENTS.
SCENARIOS = {
    "no response at all": (NONE, NONE, NONE, NONE),
    "no MMN": (USUAL, USUAL, NONE, NONE),
    "no MMN, late negativity": (LATE, LATE, NONE, NONE),
    "no MMN, pitches differ": (LATE, 2 * P1 + 3 * N2, NONE, NONE),
    "MMN": (USUAL, USUAL, MMN, MMN),
    "MMN, smaller for the 50 ms tone": (USUAL, USUAL, 0.7 * MMN, MMN),
    **{
        f"MMN at {ms} ms, for the 30 ms tone alone": (USUAL, USUAL, NONE, wave(-4, ms / 1000, 0.08))
        for ms in (130, 150, 170)
    },
}


class Model(NamedTuple):
    """Each pitch's response is free for `tone_ms`. The other cut's is a mixture of `other_shapes`."""

    tone_ms: int
    other_shapes: Wave  # (n_times, n_shapes)

    def z(self, cut: str, gram: Wave, products: Wave) -> Wave:
        """The size of this cut's MMN in standard errors, for each column of `products`."""
        tone = FREE[:, : self.tone_ms * RATE_HZ // 1000]
        cuts = (FREE[:, :0] if name == cut else self.other_shapes for name in CUTS)
        others = linalg.block_diag(tone, tone, *cuts)
        sought = np.concatenate([TEMPLATE[:, 0] * (name == cut) for name in EVENTS])
        own = sought - others @ linalg.lstsq(others.T @ gram @ others, others.T @ gram @ sought, 1e-11)[0]
        return own @ products / np.sqrt(own @ gram @ own)


MODELS = {
    "tones 200 ms": Model(200, TEMPLATE),
    "tones 500 ms": Model(500, TEMPLATE),
    "and the other cut's latency free": Model(500, TEMPLATES),
    "and its shape free": Model(500, FREE),
}


def onset_spectra(seed: int) -> tuple[Wave, int]:
    """Of a train of impulses for each of EVENTS, and the samples in it."""
    sequence = Uninterrupted(seed=seed).sequence()
    trains = np.zeros((len(EVENTS), fft.next_fast_len(round((sequence.duration_s + 2) * RATE_HZ), real=True)))
    for event in sequence.events:
        for index, onset_ms in enumerate(event.sound.onsets_ms):
            trains[index % 2, round((event.onset_s + onset_ms / 1000) * RATE_HZ)] = 1
        if event.trial_type in CUTS:
            trains[EVENTS.index(event.trial_type), round(event.onset_s * RATE_HZ)] = 1
    return fft.rfft(trains), trains.shape[1]


def quietest_uv(half: Half, background: Background) -> Wave:
    """The mixture of its channels that has the least noise, and passes the MMN's pattern whole."""
    samples_uv = signal.resample_poly(background.samples_uv, RATE_HZ, round(background.sample_rate))
    samples_uv = signal.sosfiltfilt(
        signal.butter(2, BAND_HZ[0] / 2, "high", fs=RATE_HZ, output="sos"), samples_uv.T
    )
    covariance, pattern = np.cov(samples_uv), half.pattern(background.labels)
    ridge = 0.1 * np.median(linalg.eigvalsh(covariance)) * np.eye(len(pattern))
    weights = linalg.solve(covariance + ridge, pattern)
    return weights @ samples_uv / (weights @ pattern)


def normal_equations(seed: int, background_uv: Wave) -> tuple[Wave, Wave]:
    """Of generalised least squares on every event and lag: XᵀN⁻¹X, and XᵀN⁻¹y for each scenario."""
    onsets, length = onset_spectra(seed)
    start = np.random.default_rng(seed).integers(len(background_uv))
    noise_uv = np.pad(background_uv, (0, length), "symmetric")[start : start + length]
    frequencies_hz = fft.rfftfreq(length, 1 / RATE_HZ)
    density = np.interp(frequencies_hz, *signal.welch(noise_uv, RATE_HZ, nperseg=4 * RATE_HZ))
    is_kept = (frequencies_hz >= BAND_HZ[0]) & (frequencies_hz <= BAND_HZ[1])
    weighted = onsets.conj() * is_kept / (density * RATE_HZ / 2)
    lags = np.arange(len(TIMES_S))
    gram = np.block(
        [[fft.irfft(one * other, length)[lags[:, None] - lags] for other in onsets] for one in weighted]
    )
    of_noise = fft.irfft(weighted * fft.rfft(noise_uv), length)[:, lags].ravel()
    return gram, of_noise[:, None] + gram @ np.array([np.concatenate(one) for one in SCENARIOS.values()]).T


def outcomes(runs: int) -> Iterator[tuple[str, str, str, bool]]:
    half = halves()[1]
    backgrounds_uv = [quietest_uv(half, one) for one in (*half.backgrounds, *half.uncleaned)]
    for seed in range(runs):
        gram, products = normal_equations(seed, backgrounds_uv[seed % len(backgrounds_uv)])
        for title, model in MODELS.items():
            for cut in CUTS:
                for (name, responses), z in zip(SCENARIOS.items(), model.z(cut, gram, products), strict=True):
                    kind = "found" if responses[EVENTS.index(cut)].any() else "false"
                    yield name, kind, title, z > CRITICAL_Z


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    rows = pd.DataFrame(outcomes(parser.parse_args().runs), columns=["scenario", "kind", "model", "present"])
    shares = rows.pivot_table("present", ["scenario", "kind"], "model", sort=False)
    print('"Present", in % of the verdicts', (100 * shares).round(1).to_string(), sep="\n")


if __name__ == "__main__":
    main()
