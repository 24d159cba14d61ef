"""The ICA procedure of Kalyakin 2010, sections 4.1.3 to 4.1.6: decompose, validate, choose, project back."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from realtime.intake.positions import MASTOIDS, Position, frontocentral
from realtime.methods.filters import detail_levels, filter_matrix
from realtime.methods.icasso import RANK_FLOOR, Components, icasso, principal_axes
from realtime.methods.inputs import Extraction, Options, Trials, UnfitError
from realtime.methods.snr import single_trial_snrs, snr_measures
from realtime.signals import Json, Wave

FEWEST_SITES = 4
FEWEST_TRIALS = 20
MOST_COMPONENTS = 14
SAMPLES_PER_WEIGHT = 5  # with fewer, ICA overfits into single bumps that pass for responses
MOST_SAMPLES = 6000
FIT_RATE_HZ, WAVELET_FIT_RATE_HZ = 100.0, 30.0  # closer samples repeat their neighbours
LEAST_STABILITY = 0.5
LEAST_KEPT = 0.3  # of a response with the expected scalp pattern
LEAST_KEPT_BY_REVERSAL = 0.75

AT_MASTOIDS = -0.3  # against the nose, for 1 at the frontocentral peak
FRONTOCENTRAL = 0.6  # of the expected peak: the sites whose polarity is known beforehand
LEAST_SHARE = 0.15  # of the expected pattern's length in the whitened space


def ica(trials: Trials) -> Extraction:
    """The MMN-like components of the single trials, averaged at the analysis channel."""
    sites = _sites(trials)
    return _extract(trials, sites, trials.differences_uv[:, sites].astype(float), FIT_RATE_HZ)


def wld_ica(trials: Trials) -> Extraction:
    """The same, after the thesis's wavelet filter on every trial and channel."""
    sites = _sites(trials)
    matrix = filter_matrix(detail_levels, trials, Options())
    filtered_uv = trials.differences_uv[:, sites].astype(float) @ matrix
    return _extract(trials, sites, filtered_uv, WAVELET_FIT_RATE_HZ)


def _sites(trials: Trials) -> list[int]:
    """The channels whose place on the scalp is known, the analysis channel first."""
    sites = [index for index, position in enumerate(trials.positions) if position]
    if len(sites) < FEWEST_SITES:
        raise UnfitError(f"ICA needs {FEWEST_SITES} usable channels with 10-10 names, and has {len(sites)}.")
    if trials.channel not in sites:
        raise UnfitError(
            f"ICA needs an analysis channel with a 10-10 name, not {trials.labels[trials.channel]}."
        )
    if len(trials.deviants_uv) < FEWEST_TRIALS:
        raise UnfitError(f"ICA needs {FEWEST_TRIALS} accepted deviants, and has {len(trials.deviants_uv)}.")
    return sorted(sites, key=lambda site: site != trials.channel)


def _extract(trials: Trials, sites: list[int], sweeps_uv: Wave, fit_rate_hz: float) -> Extraction:
    """`sweeps_uv` has shape (n_trials, n_sites, n_times)."""
    step = max(1, int(trials.sample_rate / fit_rate_hz), math.ceil(sweeps_uv[:, 0].size / MOST_SAMPLES))
    samples_uv = sweeps_uv.transpose(0, 2, 1).reshape(-1, len(sites))[::step]
    positions = [position for site in sites if (position := trials.positions[site])]
    weights, details = _spatial_filter(samples_uv, positions, trials.labels[trials.channel])
    projected_uv = weights @ sweeps_uv
    return Extraction(projected_uv.mean(axis=0), details=details | _savings(trials, projected_uv))


def _spatial_filter(samples_uv: Wave, positions: list[Position], label: str) -> tuple[Wave, Json]:
    """Weights, shape (n_sites,), that unmix and then project the chosen components to the first site."""
    if not np.isfinite(samples_uv).all():
        raise UnfitError("ICA cannot work on trials with missing samples.")
    covariance = np.cov(samples_uv.T)
    whitener = principal_axes(covariance)
    if len(whitener) < FEWEST_SITES - 1:
        raise UnfitError(
            f"ICA needs {FEWEST_SITES - 1} independent signals, and the {len(positions)} channels hold "
            f"{len(whitener)}. Look for flat or bridged electrodes."
        )
    count = min(MOST_COMPONENTS, math.isqrt(len(samples_uv) // SAMPLES_PER_WEIGHT))
    if count < FEWEST_SITES - 1:
        raise UnfitError("ICA needs more samples than these epochs hold. Lengthen epoch_ms or record more.")
    components = icasso(samples_uv, whitener[:count])

    scalp = Scalp(positions, covariance)
    if abs(scalp.expected[0]) < 0.1:
        raise UnfitError(f"No MMN is expected at {label} with this reference. Analyse Fz or FCz.")
    is_like, is_inverted = scalp.mmn_like(components), scalp.is_inverted(components, 0)
    is_stable = components.stability >= LEAST_STABILITY
    sizes = np.where(is_inverted, -1, 1) * components.patterns[:, 0]
    shares = sizes * (components.filters @ scalp.expected) / scalp.expected[0]
    if shares[is_like].sum() < LEAST_KEPT:
        raise UnfitError("No MMN-like component: none has a frontocentral pattern on the scalp.")
    chosen = is_like & is_stable
    # A weak MMN is spread over components of the background, which need not reverse.
    reversing = chosen & scalp.reverses(components)
    is_by_reversal = shares[reversing].sum() >= LEAST_KEPT_BY_REVERSAL
    chosen = reversing if is_by_reversal else chosen
    kept = float(shares[chosen].sum())
    if kept < LEAST_KEPT:
        raise UnfitError("The MMN-like components are unstable: ICA's runs disagree. More trials may help.")
    # Inverted parts cancel others in the channel. Corrected or dropped, they would enlarge the response.
    return sizes[chosen] @ components.filters[chosen] / max(1, kept), {
        "components": len(chosen),
        "stable": int(is_stable.sum()),
        "chosen": int(chosen.sum()),
        "chosen_by": "mastoid reversal" if is_by_reversal else "scalp pattern",
        "lowest_stability": round(float(components.stability[chosen].min()), 2),
        "polarity_corrected": int((chosen & is_inverted).sum()),
        "amplitude_kept": round(min(1.0, kept), 2),
    }


def _savings(trials: Trials, projected_uv: Wave) -> Json:
    snr, plain_snr = (
        single_trial_snrs(sweeps_uv, trials.window, {"as is": np.asarray})["as is"]
        for sweeps_uv in (projected_uv, trials.channel_differences_uv)
    )
    return snr_measures(snr, plain_snr, len(projected_uv))


class Scalp:
    """What an MMN should look like at these sites, given their noise `covariance` (n_sites, n_sites).

    No time course is seen here. A choice of the component with the best peak would find one in any noise.
    """

    def __init__(self, positions: Sequence[Position], covariance: Wave) -> None:
        bell = np.array([frontocentral(at) for at in positions])
        self._is_front = bell > FRONTOCENTRAL
        self._is_mastoid = np.array([at in MASTOIDS for at in positions])
        reference = _reference_weights(covariance)
        self._shows_reversal = bool(
            self._is_front.any()
            and all(at in positions for at in MASTOIDS)
            and reference[self._is_mastoid].sum() < 0.9
        )
        if self._shows_reversal:
            bell = AT_MASTOIDS + (1 - AT_MASTOIDS) * bell
        self.expected: Wave = bell - reference @ bell

    def mmn_like(self, components: Components) -> NDArray[np.bool_]:
        """The components that the expected pattern would move. Shape (n_components,)."""
        shares = components.filters @ self.expected
        return np.asarray(np.abs(shares) > LEAST_SHARE * np.linalg.norm(shares))

    def reverses(self, components: Components) -> NDArray[np.bool_]:
        """Those of opposite sign at the mastoids; none if these cannot show it. Shape (n_components,)."""
        front = components.patterns[:, self._is_front].sum(axis=1)
        mastoids = components.patterns[:, self._is_mastoid].sum(axis=1)
        return np.asarray(self._shows_reversal & (front * mastoids < 0))

    def is_inverted(self, components: Components, site: int) -> NDArray[np.bool_]:
        """The components through which an MMN would reach `site` upside down. Shape (n_components,)."""
        is_known = self._is_front[site] and self.expected[site] > 0
        return np.asarray(
            is_known & (components.patterns[:, site] * (components.filters @ self.expected) < 0)
        )


def _reference_weights(covariance: Wave) -> Wave:
    """The mean of sites that is always zero, if there is one; else zeros. Shape (n_sites,)."""
    variances, axes = np.linalg.eigh(covariance)
    silent = axes[:, variances <= RANK_FLOOR * variances[-1]]
    weights = silent @ silent.sum(axis=0)
    # Bridged electrodes are silent too, but as a difference, whose weights add up to nothing.
    return np.asarray(weights / weights.sum() if weights.sum() > 0.5 else np.zeros(len(covariance)))
