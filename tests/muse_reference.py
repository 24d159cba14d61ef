"""The Muse oddball runs analysed by MNE alone, to compare the engine with.

`python -m tests.muse_reference FOLDER` prints the comparison for the runs in FOLDER.
"""

import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

import mmnlive

EXAMPLE = Path(__file__).parents[1] / "examples" / "muse-oddball.toml"
LABELS = ["TP9", "AF7", "AF8", "TP10"]
RATE_HZ = 256
FILTERS = {"iir": {"order": 4, "ftype": "butter", "output": "sos"}, "fir": None}


class Agreement(NamedTuple):
    r: float
    mne_peak_uv: float
    peak_error: float  # as a fraction of MNE's peak
    peak_error_samples: int


def mne_runs(paths, method):
    """Each run with its events, after zero-phase mains notches and a 0.5-40 Hz band-pass."""
    runs = []
    with mne.use_log_level("error"):
        for path in paths:
            table = np.loadtxt(path, delimiter=",", skiprows=1)
            raw = mne.io.RawArray(table[:, 1:5].T * 1e-6, mne.create_info(LABELS, RATE_HZ, "eeg"))
            for mains_hz in (50, 60):
                raw.notch_filter(mains_hz, method=method)
            raw.filter(0.5, 40, method=method, iir_params=FILTERS[method])
            rows = np.flatnonzero(table[:, -1])
            runs.append((raw, np.column_stack([rows, np.zeros_like(rows), table[rows, -1].astype(int)])))
    return runs


def mne_epochs(runs, analysis):
    """Referenced, with MNE's default baseline, less the epochs that pass ±80 µV in any channel."""
    tmin, tmax = np.divide(analysis["epoch_ms"], 1000)
    epochs = []
    with mne.use_log_level("error"):
        for raw, events in runs:
            referenced = raw.copy().set_eeg_reference(analysis["reference"])
            run = mne.Epochs(referenced, events, {"standard": 1, "deviant": 2}, tmin, tmax, preload=True)
            epochs.append(run.drop(np.abs(run.get_data(units="uV")).max(axis=(1, 2)) > 80))
        return mne.concatenate_epochs(epochs)


def agreement(result, epochs, positive=False):
    """How closely a result's difference wave, and its peak in the window, follow MNE's."""
    np.testing.assert_allclose(result["times_ms"], epochs.times * 1000, atol=0.01)
    deviant = result["conditions"]["deviant"]
    wave_uv, times_ms = np.array(deviant["difference_uv"]), np.array(result["times_ms"])
    low_ms, high_ms = result["window_ms"]
    peak_uv, peak_ms = deviant["peaks"]["dw"]["amplitude_uv"], deviant["peaks"]["dw"]["latency_ms"]
    if positive:  # the engine only measures negative peaks
        inside = (times_ms >= low_ms) & (times_ms <= high_ms)
        peak_uv, peak_ms = max(zip(wave_uv[inside], times_ms[inside], strict=True))

    difference = mne.combine_evoked([epochs["deviant"].average(), epochs["standard"].average()], [1, -1])
    difference.pick(result["channel"])
    _, mne_s, mne_v = difference.get_peak(
        tmin=low_ms / 1000, tmax=high_ms / 1000, mode="pos" if positive else "neg", return_amplitude=True
    )
    return Agreement(
        r=np.corrcoef(wave_uv, difference.data[0])[0, 1],
        mne_peak_uv=mne_v * 1e6,
        peak_error=abs(peak_uv / (mne_v * 1e6) - 1),
        peak_error_samples=round(abs(peak_ms / 1000 - mne_s) * RATE_HZ),
    )


def example_with(**analysis):
    config = tomllib.loads(EXAMPLE.read_text(encoding="utf-8"))
    return config | {"analysis": config["analysis"] | analysis}


def print_table(paths):
    as_recorded = {"reference": [], "channel": "TP9"}
    defaults = {"reference": [], "epoch_ms": [-100, 380], "window_ms": [100, 230]}
    cases = [
        ("Example: AF7 against TP9 and TP10", example_with(), False),
        ("Example, but TP9 as recorded: positive peak", example_with(**as_recorded), True),
        ("The same: lowest point, on the window's edge", example_with(**as_recorded), False),
        ("The same with `lookahead_ms = 2000`", example_with(**as_recorded, lookahead_ms=2000), False),
        *((f"Default epoch and window, {c}", example_with(**defaults, channel=c), False) for c in LABELS),
    ]
    filtered = [mne_runs(paths, method) for method in FILTERS]
    columns = [
        f"{method.upper()}: {column}" for method in FILTERS for column in ("kept", "r", "peak", "error")
    ]
    print("| Analysis | Kept |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 2) + "|")
    for name, config, positive in cases:
        result = mmnlive.analyze(paths, config).to_dict()
        cells = [name, sum(condition["accepted"] for condition in result["conditions"].values())]
        for runs in filtered:
            epochs = mne_epochs(runs, config["analysis"])
            r, peak_uv, error, samples = agreement(result, epochs, positive)
            cells += [len(epochs), f"{r:.4f}", f"{peak_uv:+.2f}", f"{error:.1%}, {samples}"]
        print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    print_table(sorted(Path(sys.argv[1]).glob("run*.csv")))
