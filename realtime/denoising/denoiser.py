"""Weighted averages of every trial in all sensors, and what the filter makes of their differences."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from mmnbase.problems import RunWarning, Severity
from realtime.denoising.background import STRETCH_S, LaggedNoise, referenced
from realtime.denoising.model import Bins, NoiseFilter, Prior, ResponseModel
from realtime.epochs.electrodes import FLAT_UV, LIVE_UV
from realtime.epochs.pipeline import Pipeline
from realtime.epochs.trial import Trial
from realtime.intake.stream import Block
from realtime.measures.windows import named_windows
from realtime.settings import EngineSettings
from realtime.signals import Counts, Mask, Rows, Wave

FIRST_FIT, GROWTH, LONGEST_WAIT = 24, 1.2, 500  # trials; a fit is the costly step
MOST_TRIALS = 2048  # that are weighed anew at each fit; earlier ones keep their last weight
MOST_MISSING = 0.1  # of the trials, before a sensor is given up rather than those trials
# Below this share of the median size, trials weigh the same: one that seems very quiet is mostly lucky.
# In few sensors the response sways the size, and would be shrunk by it, so the share is larger there.
QUIETEST, QUIETEST_IN_ONE = 0.5, 3.0
FEWEST_TRIALS = 2
FAINT = 15  # times smaller than the others, which nearness to the reference does not explain
TINY = 1e-300


class DenoisedWave(NamedTuple):
    """One deviant less its standard, at the analysis channel."""

    difference_uv: Wave
    errors_uv: Wave  # the standard error at each time
    mean_amplitude_uv: float
    error_uv: float
    trials: int
    freedom: int
    named_errors_uv: Wave  # of the mean amplitude in each of `analysis.windows`


class _Fit(NamedTuple):
    used: Mask  # the sensors
    filter: NoiseFilter
    whitener: Wave  # (n_used, n_used)
    typical_size: float

    def weigh(self, epochs_uv: Rows) -> tuple[Wave, Wave]:
        """The weights and the filtered bins of trials, shape (n_trials, n_bins, n_sensors)."""
        used_uv = epochs_uv[..., self.used].astype(float)
        least = QUIETEST + QUIETEST_IN_ONE / len(self.whitener)
        weights = np.nan_to_num(1 / np.maximum(_sizes(used_uv, self.whitener) / self.typical_size, least))
        return weights, np.nan_to_num(used_uv).reshape(len(used_uv), -1) @ self.filter.matrix.T


class _Scatter(NamedTuple):
    """It is the filtered trials' own, so that the error holds even where the noise's model does not."""

    variance_uv2: Wave  # that a unit of weight leaves
    correlation: Wave  # of successive trials
    bias_uv2: Wave  # that the filter may add


class _Totals:
    """By condition: the number of trials with any weight, their weight, and their weighted sum."""

    def __init__(self, n_conditions: int, *shape: int) -> None:
        self.counts, self.weights = np.zeros(n_conditions, np.int64), np.zeros(n_conditions)
        self.sums = np.zeros((n_conditions, *shape))

    def include(self, conditions: Counts, weights: Wave, values: Wave | Rows) -> None:
        for condition in set(conditions.tolist()):
            its = (conditions == condition) & (weights > 0)
            self.counts[condition] += its.sum()
            self.weights[condition] += weights[its].sum()
            self.sums[condition] += np.tensordot(weights[its], values[its], 1)


class Denoiser:
    """It also uses the trials that the plain average rejects. No trial's weight depends on its label."""

    def __init__(self, pipeline: Pipeline, settings: EngineSettings, prior: Prior) -> None:
        self._pipeline, self.settings = pipeline, settings
        self._names = names = [*settings.standards, *settings.deviants]
        self._standard_of = {
            names.index(name): names.index(settings.standard_of(name)) for name in settings.deviants
        }
        self._bins = bins = Bins(pipeline.grid)
        to_means = [bins.to_wave[window.samples].mean(axis=0) for window in named_windows(pipeline.grid)]
        self._to_readings = np.vstack([bins.to_wave, *to_means])
        self._model = ResponseModel(pipeline.montage, pipeline.signal, bins, prior)
        self._background = LaggedNoise(pipeline, self._model.sensors, bins)
        self._shape = bins.count, len(self._model.sensors)
        self._epochs_uv = np.zeros((MOST_TRIALS, *self._shape), np.float32)
        self._filtered_uv = np.zeros((MOST_TRIALS, bins.count))
        self._conditions, self._weights = np.zeros(MOST_TRIALS, np.int64), np.zeros(MOST_TRIALS)
        self._earlier = _Totals(len(self._names), *self._shape)  # of trials that are no longer held
        self._totals = _Totals(len(self._names), bins.count)  # of all, filtered
        self._fit: _Fit | None = None
        self._unlocked = 1.0  # the share of the continuous EEG that is noise, at the latest fit
        self._heard, self._next_fit = 0, FIRST_FIT
        self._is_faint = False  # the analysis channel, at the latest fit
        self._is_starved = False  # there are trials to fit, but no background to fit them by
        self._scatter: _Scatter | None = None  # of the mean amplitude, until the next trial

    def hear(self, trial: Trial) -> None:
        if trial.recorded_uv is None or not trial.place:
            return
        self._background.admit(trial.place.segment.start, trial.place.index + self._pipeline.grid.stop)
        if trial.is_skipped:
            return
        at = self._heard % MOST_TRIALS
        row = slice(at, at + 1)
        if self._heard >= MOST_TRIALS:
            self._earlier.include(self._conditions[row], self._weights[row], self._epochs_uv[row])
        self._epochs_uv[at], self._conditions[at] = (
            self.binned(trial.recorded_uv),
            self._names.index(trial.condition),
        )
        self._heard, self._scatter = self._heard + 1, None
        if self._heard >= self._next_fit:
            self._next_fit = min(math.ceil(GROWTH * self._heard), self._heard + LONGEST_WAIT)
            self._refit()
        elif self._fit:
            self._weights[row], self._filtered_uv[row] = self._fit.weigh(self._epochs_uv[row])
            self._totals.include(self._conditions[row], self._weights[row], self._filtered_uv[row])

    def follow(self, block: Block) -> None:
        self._background.follow(block)

    def trials(self, deviant: str) -> int:
        """In its estimate."""
        return int(self._totals.counts[self._names.index(deviant)]) if self._fit else 0

    def error_uv(self, deviant: str) -> float | None:
        """The standard error of its mean amplitude, if it has an estimate."""
        index, totals = self._names.index(deviant), self._totals
        if not self._fit or totals.counts[[index, self._standard_of[index]]].min() < FEWEST_TRIALS:
            return None
        self._scatter = self._scatter or self._scatter_of(self._fit, self._bins.to_amplitude[None])
        return float(self._errors_uv(self._scatter, index)[0])

    def estimates(self) -> dict[str, DenoisedWave]:
        errors_uv = {name: one for name in self.settings.deviants if (one := self.error_uv(name)) is not None}
        if not (self._fit and errors_uv):
            return {}
        totals, bins, scatter = self._totals, self._bins, self._scatter_of(self._fit, self._to_readings)
        freedom = int(totals.counts.sum() - np.count_nonzero(totals.counts))

        def estimate(index: int, error_uv: float) -> DenoisedWave:
            deviant_uv, standard_uv = (
                totals.sums[at] / totals.weights[at] for at in (index, self._standard_of[index])
            )
            bins_uv = deviant_uv - standard_uv
            wave_errors_uv, named_errors_uv = np.split(self._errors_uv(scatter, index), [len(bins.to_wave)])
            amplitude_uv, trials = float(bins.to_amplitude @ bins_uv), int(totals.counts[index])
            return DenoisedWave(
                bins.to_wave @ bins_uv,
                wave_errors_uv,
                amplitude_uv,
                error_uv,
                trials,
                freedom,
                named_errors_uv,
            )

        return {name: estimate(self._names.index(name), error_uv) for name, error_uv in errors_uv.items()}

    def weigh_as_if(self, epochs_uv: Rows, noise_share: float) -> tuple[Wave, Wave, NoiseFilter] | None:
        """Weights, filtered bins and filter of `binned` epochs, for averages with `noise_share` of the noise.

        It teaches the background ahead of its turn, so it is for a recording that has ended.
        """
        if not (fit := self._fit) or (covariance := self._background.covariance(fit.used)) is None:
            return None
        noise_share *= self._unlocked
        noise_filter = self._model.filter(covariance, fit.used, self._pipeline.screen.reference, noise_share)
        return (*fit._replace(filter=noise_filter).weigh(epochs_uv), noise_filter)

    def warnings(self) -> Iterator[RunWarning]:
        montage = self._pipeline.montage
        if self._is_faint:
            yield RunWarning(
                "faint_channel",
                f"{montage.labels[montage.analysis]} is over {FAINT} times smaller than other electrodes, "
                "so its amplitude may be a precise zero. It may be unplugged, or be bridged to the "
                "reference. Check it, or set analysis.channel or analysis.reference.",
                Severity.ALARM,
            )
        if not self._fit and self._is_starved:
            has_goal = self.settings.stopping.enabled
            other_goal = ', or set stopping.goal to "snr", which goes by the plain average'
            yield RunWarning(
                "not_denoised",
                f"There is no denoised estimate, because the EEG has not run for {STRETCH_S:g} s without a "
                f"gap or a missing sample. Check the connection{other_goal * has_goal}.",
            )
        if self._fit and len(self._model.sensors) == 1:
            is_alone = (
                len(montage.channels) - len(montage.reference) <= 1 or montage.analysis in montage.sites
            )
            fix = "Record more electrodes" if is_alone else "Name the electrodes' sites in stream.labels"
            yield RunWarning(
                "little_to_denoise",
                f"The denoised estimate has only {montage.labels[montage.analysis]} to go by, so it can gain "
                f"little or nothing over the plain average. {fix} to gain more.",
                Severity.NOTE,
            )

    def binned(self, recorded_uv: Rows) -> Wave:
        """NaN where a sensor is missing, or flat beside live ones: its silence is no sign of no response."""
        bins_uv, sensors = self._pipeline.screen.mended(self._bins.of(recorded_uv)), self._model.sensors
        epoch_uv = referenced(bins_uv, sensors, self._pipeline.screen.reference)
        peaks_uv = np.abs(bins_uv).max(axis=0)[sensors]
        if revived := self._pipeline.montage.revived:
            peaks_uv[sensors == revived[0]] = peaks_uv.max()
        if (is_flat := peaks_uv < FLAT_UV)[1:].any() and peaks_uv[0] > LIVE_UV:
            epoch_uv[:, is_flat] = np.nan
        if not epoch_uv[:, 0].any():  # it has sent only zeros so far, which would pass for the best trials
            epoch_uv[:, 0] = np.nan
        return epoch_uv

    def _refit(self) -> None:
        held = slice(min(self._heard, MOST_TRIALS))
        epochs_uv, conditions, earlier = self._epochs_uv[held], self._conditions[held], self._earlier
        is_missing = np.asarray(np.isnan(epochs_uv).any(axis=1))
        is_usable = ~is_missing[:, 0]
        used = is_missing[is_usable].sum(axis=0) <= MOST_MISSING * is_usable.sum()
        used &= np.isfinite(earlier.sums).all(axis=(0, 1))
        covariance = self._background.covariance(used)
        self._is_starved = self._background.is_empty and int(is_usable.sum()) >= FIRST_FIT
        if covariance is not None and is_usable.any():
            counts = np.bincount(conditions[is_usable], minlength=len(self._names)) + earlier.counts
            self._is_faint = _is_faint(epochs_uv[is_usable][..., used])
            noise_share = sum(
                1 / _usual_count(counts[list(side)])
                for side in (self._standard_of, set(self._standard_of.values()))
            )
            self._unlocked = _unlocked_share(
                epochs_uv[is_usable, :, 0], conditions[is_usable], covariance.lagged[0, 0, 0]
            )
            noise_share *= self._unlocked
            noise_filter = self._model.filter(covariance, used, self._pipeline.screen.reference, noise_share)
            whitener = linalg.cholesky(linalg.inv(covariance.lagged[0]), lower=True)
            sizes = _sizes(epochs_uv[..., used], whitener)
            self._fit = _Fit(
                used, noise_filter, whitener, float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 1.0
            )
        if fit := self._fit:
            self._weights[held], self._filtered_uv[held] = fit.weigh(epochs_uv)
            self._totals = totals = _Totals(len(self._names), self._bins.count)
            totals.counts += earlier.counts
            totals.weights += earlier.weights
            totals.sums += earlier.sums[..., fit.used].reshape(len(self._names), -1) @ fit.filter.matrix.T
            totals.include(conditions, self._weights[held], self._filtered_uv[held])

    def _scatter_of(self, fit: _Fit, readings: Wave) -> _Scatter:
        """In each of the `readings` of the bins, shape (n_readings, n_bins), about the conditions' means."""
        held, totals = slice(min(self._heard, MOST_TRIALS)), self._totals
        weights, conditions = self._weights[held], self._conditions[held]
        means_uv = totals.sums / np.maximum(totals.weights, TINY)[:, None]
        residuals_uv = self._filtered_uv[held] @ readings.T - (means_uv @ readings.T)[conditions]
        residuals_uv *= weights[:, None]
        count = int(np.count_nonzero(weights))
        freedom = max(1, count - int(np.count_nonzero(totals.counts)))
        squares_uv2 = np.einsum("nr,nr->r", residuals_uv, residuals_uv)
        successive_uv2 = np.einsum("nr,nr->r", residuals_uv[1:], residuals_uv[:-1])
        return _Scatter(
            squares_uv2 / (weights.sum() + TINY) * count / freedom,
            successive_uv2 / (squares_uv2 + TINY),
            fit.filter.bias_variances_uv2(readings),
        )

    def _errors_uv(self, scatter: _Scatter, deviant: int) -> Wave:
        """One trial's window is the next one's baseline, nearly, which matters where deviants alternate."""
        held, weights = slice(min(self._heard, MOST_TRIALS)), self._totals.weights
        signs = np.zeros(len(weights))
        standard = self._standard_of[deviant]
        signs[standard], signs[deviant] = -1 / weights[standard], 1 / weights[deviant]
        shares = self._weights[held] * signs[self._conditions[held]]
        adjacency = shares[1:] @ shares[:-1] / (shares @ shares + TINY)
        growth = np.maximum(1 + 2 * adjacency * scatter.correlation, 0.5)
        return np.asarray(np.sqrt(scatter.variance_uv2 * growth * abs(signs).sum() + scatter.bias_uv2))


def _usual_count(counts: Counts) -> float:
    """The mean of the conditions that have begun, and at least 1."""
    return max(1.0, float(counts.sum() / max(1, int(np.count_nonzero(counts)))))


def _unlocked_share(waves_uv: Rows, conditions: Counts, variance_uv2: float) -> float:
    """How much of the continuous EEG's variance differs from trial to trial. The rest is responses."""
    groups = [waves_uv[conditions == condition] for condition in np.unique(conditions)]
    squares_uv2 = sum(len(one) * float(one.var(axis=0).mean()) for one in groups)
    return float(np.clip(squares_uv2 / max(1, len(waves_uv) - len(groups)) / variance_uv2, 1e-4, 1))


def _is_faint(epochs_uv: Rows) -> bool:
    """Whether the first sensor is far smaller than most others, of which there are two or more."""
    sizes_uv = np.median(np.nan_to_num(epochs_uv.std(axis=1)), axis=0)
    return len(sizes_uv) > 2 and bool(FAINT * sizes_uv[0] < np.sort(sizes_uv)[(len(sizes_uv) - 1) // 2])


def _sizes(epochs_uv: Rows | Wave, whitener: Wave) -> Wave:
    """Each trial's power, once the sensors' usual noise is made white."""
    white = epochs_uv.reshape(-1, len(whitener)) @ whitener
    return np.asarray((white**2).reshape(len(epochs_uv), -1).mean(axis=1))
