"""What an amplifier without an anti-alias filter makes of sounds, with a known delay."""

import numpy as np

from realtime.signals import Channel, Kind, Layout, Marker

RATE = 1024
LAYOUT = Layout("amplifier", RATE, (Channel("Cz"), Channel("AUX1", Kind.OTHER)))


def tone(*partials_hz, ramp_s=0.005, duration_s=0.075, is_linear=True):
    def sound(times_s):
        rise = (np.minimum(times_s, duration_s - times_s) / ramp_s).clip(0, 1)
        waves = [0.71**n * np.sin(2 * np.pi * hz * times_s) for n, hz in enumerate(partials_hz)]
        return (rise if is_linear else np.sin(np.pi / 2 * rise) ** 2) * sum(waves)

    return sound


SOUNDS = {
    "three partials": tone(500, 1000, 1500),
    "1000 Hz": tone(1000),
    "abrupt": tone(220, ramp_s=1e-6),
    "cosine ramp": tone(1000, is_linear=False),
    "slow ramp": tone(300, ramp_s=0.01),
    "click": lambda times_s: (times_s >= 0) * (times_s < 0.002) * 1.0,
    "rectified": lambda times_s: (times_s / 0.002).clip(0, 1) * (times_s < 0.2),
    "noise": lambda t: (
        np.random.default_rng(int(1e9 * abs(t[0]))).normal(size=len(t)) * (t >= 0) * (t < 0.05)
    ),
}


def recorded(sound, delay_ms=23, jitter_ms=0, drift_ms_per_minute=0, noise=0.03, count=60, every_s=0.5003):
    """Samples, stamps and markers. The sound's channel has an offset, a slow wave, mains and noise."""
    rng = np.random.default_rng(0)
    times_s = np.arange(round((count * every_s + 2) * RATE)) / RATE
    markers_s = 1 + every_s * np.arange(count)
    drifts_ms = drift_ms_per_minute * (markers_s - markers_s.mean()) / 60
    jitters_ms = jitter_ms * rng.permutation(np.linspace(-(3**0.5), 3**0.5, count))
    signal = 300 + np.sin(times_s) + noise * rng.normal(size=len(times_s))
    signal += 0.5 * np.sin(2 * np.pi * 50.03 * times_s) + 0.1 * np.sin(2 * np.pi * 150.09 * times_s)
    for onset_s in markers_s + (delay_ms + drifts_ms + jitters_ms) / 1000:
        rows = slice(int(onset_s * RATE) - 2, int((onset_s + 0.25) * RATE))
        signal[rows] -= sound(times_s[rows] - onset_s)
    eeg = np.cumsum(rng.normal(size=len(times_s)))
    return np.column_stack((eeg, 500 * signal)), times_s, tuple(Marker(float(at), "1") for at in markers_s)
