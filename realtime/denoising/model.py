"""What a response may look like, and the filter that generalised least squares makes of that."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.interpolate import make_interp_spline
from scipy.optimize import nnls

from realtime.epochs.continuous import Continuous
from realtime.epochs.trial import Grid
from realtime.intake.montage import Montage
from realtime.intake.positions import frontocentral, spread_sites
from realtime.signals import Indices, Mask, Rows, Wave

BIN_RATE_HZ = 62.5
MOST_SITES, MOST_EYE_CHANNELS = 28, 3  # with more, a few minutes' covariance would be mostly error
MOST_VALUES = 1400  # of an epoch, bins times sensors: a fit takes the cube of it
# The pattern's height where the noise is least: above this, the recording's own reference is on the cap.
ON_CAP = 0.42
ON_CAP_WIDENING, MOST_WIDENING = 2.0, 20  # of the departures


@dataclass(frozen=True)
class Prior:
    """How far a real response departs from the pattern, in µV. Less would shrink every other response."""

    after_uv: float = 1.4
    after_share: float = 0.08  # of the EEG's size, if that is more: loud noise must not force the pattern
    before_uv: float = 0.1
    tail_uv: float = 0.5  # on the pattern, of the previous sound's response
    lone_tail_uv: float = 4.0  # more of that, divided by the sites: a few would lean too hard on the baseline
    smooth_over: float = 1.15  # where Cz to T7 is 1
    smooth_ms: float = 24
    # Shares of the variance that are not smooth. A clear response is part of the noise that is learned, and
    # without these its own roughness would serve to cancel it.
    rough_over: float = 0.05
    rough_in_time: float = 0.1


class Covariance(NamedTuple):
    lagged: Wave  # (n_bins, n_sensors, n_sensors): the noise's at each lag, with its ridge
    mixing: Wave  # (n_sensors, n_sensors): what each sensor records of each site


class NoiseFilter(NamedTuple):
    matrix: Wave  # (n_bins, n_bins * n_used)
    bias_uv2: (
        Wave  # (n_bins, n_bins): the covariance of what it takes from a response that departs as expected
    )

    def bias_variances_uv2(self, readings: Wave) -> Wave:
        """For `readings` of the bins, shape (n_readings, n_bins)."""
        return np.asarray(((readings @ self.bias_uv2) * readings).sum(axis=1).clip(0))


class Bins:
    """An epoch as the means of about 16 ms each."""

    def __init__(self, grid: Grid) -> None:
        self.step = max(1, round(grid.sample_rate / BIN_RATE_HZ))
        self._starts = np.arange(0, grid.length, self.step)
        self._sizes = np.diff(self._starts, append=grid.length)[:, None]
        self.count = len(self._starts)
        self.times_ms = self.of(grid.times_ms[:, None])[:, 0]
        curves = make_interp_spline(self.times_ms, np.eye(self.count), min(3, self.count - 1))
        smooth = curves(np.clip(grid.times_ms, self.times_ms[0], self.times_ms[-1]))
        # The smooth wave that has these very means, less its baseline. Shape (n_times, n_bins).
        self.to_wave: Wave = smooth @ linalg.inv(self.of(smooth))
        self.to_wave -= self.to_wave[grid.baseline].mean(axis=0)
        self.to_amplitude: Wave = self.to_wave[grid.window].mean(axis=0)

    def of(self, rows: Rows | Wave) -> Wave:
        return np.asarray(np.add.reduceat(rows, self._starts) / self._sizes, float)


class ResponseModel:
    """One broad frontocentral pattern times a wave that is free after the sound, and smooth departures.

    `sensors` are the channels that it reads, the analysis channel first.
    """

    def __init__(self, montage: Montage, signal: Continuous, bins: Bins, prior: Prior) -> None:
        self._montage, self._prior, self._n_bins = montage, prior, bins.count
        is_placed = montage.analysis_position and not {*montage.members} & {*montage.eyes}
        sites = montage.sites if is_placed else {}
        self._derived = signal.derived if sites and (montage.cluster or montage.splines) else None
        room = max(1, MOST_VALUES // bins.count)
        others = [*montage.eyes[:MOST_EYE_CHANNELS], *spread_sites(sites, min(MOST_SITES, room))]
        others = [index for index in others if [index] != montage.reference]
        if self._derived and montage.analysis in montage.derived:
            # It takes the place of its largest part, with which it would be a sum of the other sensors.
            largest = self._derived.matrix[montage.analysis].argmax()
            others = [index for index in others if index != largest]
        self.sensors: Indices = np.array(list(dict.fromkeys([montage.analysis, *others]))[:room])

        self._heights, self._nearness = np.zeros(len(montage.channels)), np.eye(len(montage.channels))
        self._heights[montage.analysis] = 1
        if sites:
            places, known = np.array(list(sites.values())), list(sites)
            self._heights[known] = [frontocentral(at) for at in sites.values()]
            distances = np.linalg.norm(places[:, None] - places, axis=2)
            self._nearness[np.ix_(known, known)] = _bell(distances, prior.smooth_over, prior.rough_over)
            if splines := montage.splines:  # it knows the 10-05 sites too, which the flat map does not
                is_known = np.isin(np.arange(len(self._heights)), known)
                donors, rest = (np.flatnonzero(splines.is_placed & one) for one in (is_known, ~is_known))
                if len(donors):
                    self._heights[rest] = splines.weights(donors, rest) @ self._heights[donors]
        self._is_site = np.isin(self.sensors, [*sites, montage.analysis] if sites else [])

        # A zero-phase high-pass spreads the response into the baseline, where it must not pass for noise.
        pulse = np.repeat(np.arange(2 * bins.count + 1) == bins.count, bins.step).astype(float)
        spread = signal.band_passed(pulse).reshape(-1, bins.step).mean(axis=1)
        band_pass = linalg.toeplitz(spread[bins.count : -1], spread[bins.count : 0 : -1])
        is_after = bins.times_ms > 0
        self._free = band_pass[:, is_after]
        smooth = _bell(np.subtract.outer(bins.times_ms, bins.times_ms), prior.smooth_ms, prior.rough_in_time)
        self._after, self._before = (
            band_pass[:, part] @ smooth[np.ix_(part, part)] @ band_pass[:, part].T
            for part in (is_after, ~is_after)
        )

    def filter(
        self, covariance: Covariance, used: Mask, reference: Indices, noise_share: float
    ) -> NoiseFilter:
        """From a difference wave in the `used` sensors to the response's bins at the analysis channel.

        `noise_share` is what the averages leave of the noise.
        """
        prior, n_used = self._prior, int(used.sum())
        patterns, departures = self._patterns(covariance, used, reference)
        noise = noise_share * _block_toeplitz(covariance.lagged)
        tail_uv = prior.tail_uv + prior.lone_tail_uv / max(1, self._is_site[used].sum())
        after = np.kron(self._after, departures)
        expected = prior.after_uv**2 * after + np.kron(
            self._before, prior.before_uv**2 * departures + tail_uv**2 * patterns @ patterns.T
        )
        margin_uv2 = max(0, prior.after_share**2 * covariance.lagged[0, 0, 0] - prior.after_uv**2)
        design, shared = np.kron(self._free, patterns), noise[:, ::n_used]
        factor = linalg.cho_factor(
            noise + expected + margin_uv2 * after, overwrite_a=True, check_finite=False
        )
        for_design, for_noise = (
            linalg.cho_solve(factor, one, check_finite=False) for one in (design, shared)
        )
        # The analysis channel, less the noise that is predicted from all that the design cannot explain.
        predictor = for_noise - for_design @ linalg.pinvh(design.T @ for_design) @ (design.T @ for_noise)
        return NoiseFilter(np.eye(len(noise))[::n_used] - predictor.T, predictor.T @ expected @ predictor)

    def _patterns(self, covariance: Covariance, used: Mask, reference: Indices) -> tuple[Wave, Wave]:
        """In the `used` sensors: the patterns that are free, as columns, and the departures' covariance."""
        derivations = covariance.mixing @ np.eye(len(self._heights))[self.sensors[used]]
        derivations[:, reference] -= 1 / max(1, len(reference))
        if self._derived:  # a derived channel has no response, and no departure, but those of its parts
            derivations = derivations @ self._derived.matrix
        pattern, is_site = derivations @ self._heights, self._is_site[used]
        patterns, widening = [pattern], 1.0
        if not len(reference) and is_site.sum() > 1:
            level = _quietest_mixture(covariance.lagged[0][np.ix_(is_site, is_site)]) @ pattern[is_site]
            if level > ON_CAP:  # what the reference took from every channel is not known, so it is free too
                patterns, widening = [pattern - level, np.ones(len(pattern))], ON_CAP_WIDENING
        # Where the pattern is low in the analysis channel, what it shows there is mostly departure.
        share = abs(patterns[0][0]) / max(abs(patterns[0]).max(), 1e-9)
        widening /= np.clip(1.25 * share, 1 / MOST_WIDENING, 1)
        apart = (
            np.eye(len(pattern)) - covariance.mixing
        )  # whatever is left between bridged sensors says nothing
        return np.array(
            patterns
        ).T, widening**2 * derivations @ self._nearness @ derivations.T + apart @ apart.T


def _quietest_mixture(covariance: Wave) -> Wave:
    """Weights ≥ 0 that add up to 1. They lie on the sites nearest the recording's reference."""
    root = linalg.cholesky(covariance / np.median(covariance.diagonal()))
    weights = nnls(np.vstack([root, np.ones(len(root))]), np.eye(len(root) + 1)[-1])[0]
    return np.asarray(weights / weights.sum())


def _block_toeplitz(lagged: Wave) -> Wave:
    n_lags = len(lagged)
    both_ways = np.concatenate((lagged[:0:-1].swapaxes(1, 2), lagged))
    blocks = both_ways[np.subtract.outer(np.arange(n_lags), np.arange(n_lags)) + n_lags - 1]
    return np.asarray(blocks.swapaxes(1, 2).reshape(n_lags * lagged.shape[1], -1))


def _bell(distances: Wave, sigma: float, rough: float) -> Wave:
    return np.asarray(np.exp(-0.5 * (distances / sigma) ** 2) + rough * np.eye(len(distances)))
