"""Every trial of a recording, both plain and denoised, for questions about another number of trials."""

from typing import NamedTuple

import numpy as np

from realtime.denoising.denoiser import Denoiser
from realtime.denoising.model import Bins
from realtime.epochs.pipeline import Pipeline
from realtime.epochs.trial import Epoch, Trial
from realtime.signals import Rows, Wave


class Readings(NamedTuple):
    """Of each trial at the analysis channel: its mean amplitude, then its wave in the window."""

    weights: Wave  # (n_trials,); 0 where it is left out
    values_uv: Wave  # (n_trials, 1 + n_times)
    bias_uv2: float = 0.0  # that the filter may add to the mean amplitude


class TrialPairs:
    """A listener for files only, as it keeps every trial."""

    def __init__(self, denoiser: Denoiser, pipeline: Pipeline) -> None:
        self._denoiser, self._channel = denoiser, pipeline.montage.analysis
        bins, self._window = Bins(pipeline.grid), pipeline.grid.window
        self._step = bins.step
        self._from_bins = np.vstack([bins.to_amplitude, bins.to_wave[self._window][:: bins.step]])
        self.standard_of = denoiser.settings.standard_of
        self.conditions: list[str] = []
        self._epochs_uv: list[Rows] = []
        self._plain_uv: list[Wave] = []  # NaN where it is rejected

    def hear(self, trial: Trial) -> None:
        if trial.recorded_uv is None or not trial.place or trial.is_skipped:
            return
        plain_uv = np.full(len(self._from_bins), np.nan)
        if isinstance(trial.outcome, Epoch):
            inside_uv = trial.outcome.channels_uv[self._window, self._channel]
            plain_uv[0], plain_uv[1:] = inside_uv.mean(), inside_uv[:: self._step]
        self.conditions.append(trial.condition)
        self._plain_uv.append(plain_uv)
        self._epochs_uv.append(self._denoiser.binned(trial.recorded_uv).astype(np.float32))

    def plain(self) -> Readings:
        values_uv = np.reshape(self._plain_uv, (-1, len(self._from_bins)))
        return Readings(np.isfinite(values_uv[:, 0]).astype(float), np.nan_to_num(values_uv))

    def denoised(self, deviants: float, standards: float) -> Readings | None:
        """By the filter that averages of so many trials would get. None if there is none."""
        weighed = self._denoiser.weigh_as_if(np.array(self._epochs_uv), 1 / deviants + 1 / standards)
        if not weighed:
            return None
        weights, bins_uv, noise_filter = weighed
        return Readings(
            weights, bins_uv @ self._from_bins.T, noise_filter.bias_variances_uv2(self._from_bins)[0]
        )
