"""Fixed-length rivals: one one-sided t-test at the end. They use the product's filter but not its engine."""

from functools import cache

import numpy as np
from scipy.signal import sosfiltfilt
from scipy.stats import ttest_ind

from benchmarks.eeg import TIMES_MS, WINDOW, Half, Run
from realtime.dsp.filters import design_sections
from realtime.epochs.trial import Grid
from realtime.intake.positions import site_name
from realtime.settings import AnalysisSettings
from stimulus.paradigm import STANDARD_CODE
from stimulus.paradigms.multifeature import TRIAL_TYPES

ANALYSIS = AnalysisSettings()


def t_tests(
    run: Run, names: list[str], windows_ms: list[tuple[float, float]], reject_uv: float
) -> list[tuple[bool, ...]]:
    """For each window, whether each deviant's mean at Fz is below the standards' at 5%."""
    rate = run.layout.sample_rate
    grid = Grid(rate, ANALYSIS)
    sections = design_sections(ANALYSIS.band_hz, ANALYSIS.mains_hz, rate)
    filtered_uv = sosfiltfilt(sections, run.samples_uv, axis=0)
    epochs_uv = filtered_uv[run.onsets[:, None] + np.arange(grid.first, grid.stop)]
    epochs_uv -= epochs_uv[:, grid.baseline].mean(axis=1, keepdims=True)
    kept = np.abs(epochs_uv).max(axis=(1, 2)) <= reject_uv
    types = np.array([TRIAL_TYPES[int(marker.text)] for marker in run.markers])
    fz_uv = epochs_uv[:, :, [site_name(label) for label in run.layout.labels].index("fz")]
    inside = [(grid.times_ms >= low_ms) & (grid.times_ms <= high_ms) for low_ms, high_ms in windows_ms]
    means_uv = np.stack([fz_uv[:, window].mean(axis=1) for window in inside], axis=1)
    standards_uv = means_uv[kept & (types == TRIAL_TYPES[STANDARD_CODE])]
    hits = np.zeros((len(windows_ms), len(names)), bool)
    for column, name in enumerate(names):
        if min(len(deviants_uv := means_uv[kept & (types == name)]), len(standards_uv)) >= 2:
            hits[:, column] = ttest_ind(deviants_uv, standards_uv, alternative="less").pvalue < 0.05
    return [tuple(row) for row in hits.tolist()]


@cache
def best_window_ms(half: Half) -> tuple[float, float]:
    """The 40 ms in which the group's response is most negative: more than a real study could know."""
    means_uv = np.convolve(half.shapes_uv.mean(axis=0), np.ones(41) / 41, "same")
    centre_ms = float(TIMES_MS[WINDOW][means_uv[WINDOW].argmin()])
    return centre_ms - 20, centre_ms + 20
