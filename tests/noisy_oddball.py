"""An oddball recording in noise of a known size and pattern."""

import mne
import numpy as np

RATE_HZ, STEP = 128, 64
LABELS = ["Fz", "Cz", "Pz", "Oz"]
FRONTAL, JAGGED = np.array([1, 0.9, 0.4, 0.1]), np.array([1, -2, 3, -1])
CONFIG = {
    "conditions": {"standard": [1], "deviant": [2]},
    "analysis": {"channel": "Fz", "skip_standards": 0, "reject_uv": 1000},
}


def make_raw(deviants=120, channels=4, white_uv=5.0, shared_uv=0.0, peak_uv=-3.0, pattern=FRONTAL, seed=0):
    """Every fourth sound is a deviant. The shared noise is white in time, with a pattern that no MMN has."""
    rng, codes = np.random.default_rng(seed), np.resize([1, 1, 1, 2], 4 * deviants)
    rows, length = 2 * RATE_HZ + STEP * np.arange(len(codes)), STEP * len(codes) + 4 * RATE_HZ
    samples_uv = rng.normal(0, white_uv, (length, 4)) + np.outer(rng.normal(0, shared_uv, length), JAGGED)
    wave_uv = peak_uv * np.exp(-0.5 * ((np.arange(STEP) * 1000 / RATE_HZ - 165) / 35) ** 2)
    samples_uv[rows[codes == 2, None] + np.arange(STEP)] += np.outer(wave_uv, pattern)
    info = mne.create_info(LABELS[:channels], RATE_HZ, "eeg")
    raw = mne.io.RawArray(samples_uv.T[:channels] * 1e-6, info, verbose="error")
    return raw.set_annotations(mne.Annotations(rows / RATE_HZ, 0, codes.astype(str)))
