"""The ICA procedure of Kalyakin 2010, sections 4.1.3 to 4.1.6: decompose, validate, choose, project back."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from realtime.intake.positions import MASTOIDS, Position, frontocentral
from realtime.methods.filters import detail_levels, filter_matrix
from realtime.methods.icasso import RANK_FLOOR, Components, icasso, principal_axes
from realtime.methods.inputs import Extraction, Options, Trials, UnfitError, shared_response_caution
from realtime.methods.snr import single_trial_snrs, snr_measures
from realtime.signals import Json, Wave

FEWEST_SITES = 4
FEWEST_TRIALS = 20
MOST_COMPONENTS = 14
SAMPLES_PER_WEIGHT = 5  # with fewer, ICA overfits into single bumps that pass for responses
MOST_SAMPLES = 6000
FIT_RATE_HZ, WAVELET_FIT_RATE_HZ = 100.0, 30.0  # closer samples repeat their neighbours
PARTS = 4  # see `_quietened`
LEAST_STABILITY = 0.5
LEAST_KEPT = 0.3  # of a response with the expected scalp pattern
TRUSTED_KEPT = (0.5, 1.5)
LEAST_KEPT_BY_REVERSAL = 0.75
LEAST_PART = 0.05  # of such a response, for one component; a blink may reverse too, but carries none

AT_MASTOIDS = -0.3  # against the nose, for 1 at the frontocentral peak
FRONTOCENTRAL = 0.6  # of the expected peak: the sites whose polarity is known beforehand
LEAST_SHARE = 0.15  # of the expected pattern's length in the whitened space

MOST_LOST, ERRORS_TO_TELL = 0.15, 2.5  # of the average's peak

WRONG_SIZE = "The chosen components do not pass an MMN at its true size, so do not use the amplitude."
FILTERED_SIZE = "After the wavelet filter, ICA often splits or merges responses, so do not use the amplitude."
LOST_PEAK = "Part of the average's peak went to the other components, so the amplitude may be too small."


class Separation(NamedTuple):
    weights: Wave  # (n_sites,): from the sites to the response at the first of them
    projector: (
        Wave  # (n_sites, n_sites): to the MMN-like components at every site, by the thesis's equation 3
    )
    details: Json


def ica(trials: Trials) -> Extraction:
    """The MMN-like components of the single-trial differences, averaged at the analysis channel."""
    return _extract(trials, is_of_deviant=False, is_filtered=False)


def wld_ica(trials: Trials) -> Extraction:
    """The same, after the thesis's wavelet filter on every trial and channel."""
    return _extract(trials, is_of_deviant=False, is_filtered=True)


def ica_deviant(trials: Trials) -> Extraction:
    """As in the thesis: on the deviant's own trials, and chosen by the reversal at the mastoids."""
    return _extract(trials, is_of_deviant=True, is_filtered=False)


def wld_ica_deviant(trials: Trials) -> Extraction:
    return _extract(trials, is_of_deviant=True, is_filtered=True)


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


def _extract(trials: Trials, *, is_of_deviant: bool, is_filtered: bool) -> Extraction:
    sites = _sites(trials)
    sweeps_uv = (trials.deviants_uv if is_of_deviant else trials.differences_uv)[:, sites].astype(float)
    standard_uv = trials.standard_uv[sites]
    if is_filtered:
        matrix = filter_matrix(detail_levels, trials, Options())
        sweeps_uv, standard_uv = sweeps_uv @ matrix, standard_uv @ matrix
    step = int(trials.sample_rate / (WAVELET_FIT_RATE_HZ if is_filtered else FIT_RATE_HZ))
    labels = [trials.labels[site] for site in sites]
    positions = [position for site in sites if (position := trials.positions[site])]
    weights, projector, details = separate(sweeps_uv, positions, labels[0], step, as_published=is_of_deviant)

    average_uv, projected_uv = sweeps_uv.mean(axis=0), weights @ sweeps_uv
    wave_uv, like_uv = projected_uv.mean(axis=0), projector @ average_uv
    details["projections"] = {
        "times_ms": trials.times_ms.round(3).tolist(),
        "mmn_like_uv": dict(zip(labels, like_uv.round(3).tolist(), strict=True)),
        "other_uv": dict(zip(labels, (average_uv - like_uv).round(3).tolist(), strict=True)),
    }
    if is_filtered:
        details.setdefault("caution", FILTERED_SIZE)
    elif _loses_peak(sweeps_uv[:, 0, trials.window], projected_uv[:, trials.window]):
        details.setdefault("caution", LOST_PEAK)
    if is_of_deviant and (shared := shared_response_caution(wave_uv, weights @ standard_uv, trials.window)):
        details["caution"] = f"{details.get('caution', '')} {shared['caution']}".lstrip()
    return Extraction(wave_uv, details=details | _savings(trials, projected_uv), sweeps_uv=projected_uv)


def _loses_peak(channel_uv: Wave, projected_uv: Wave) -> bool:
    """Whether more than noise was taken from the average's peak. Both have shape (n_trials, n_times)."""
    sign = np.sign(max(projected_uv.mean(axis=0), key=abs))
    average_uv = sign * channel_uv.mean(axis=0)
    peak = average_uv.argmax()
    lost_uv = sign * (channel_uv - projected_uv)[:, peak]
    error_uv = lost_uv.std(ddof=1) / math.sqrt(len(lost_uv))
    return bool(lost_uv.mean() > max(MOST_LOST * average_uv[peak], ERRORS_TO_TELL * error_uv))


def separate(
    sweeps_uv: Wave, positions: list[Position], label: str, step: int, *, as_published: bool
) -> Separation:
    """Fitted to every `step`th sample of (n_trials, n_sites, n_times). The first site is `label`."""
    samples_uv = _samples(sweeps_uv, step)
    if not np.isfinite(samples_uv).all():
        raise UnfitError("ICA cannot work on trials with missing samples.")
    scalp = Scalp(positions, np.cov(samples_uv.T))
    # Without the reversal to choose by, quietening only made the peaks less accurate.
    is_quietened = as_published and scalp.shows_reversal
    components = _decompose(_samples(_quietened(sweeps_uv), step) if is_quietened else samples_uv)
    if abs(scalp.expected[0]) < 0.1:
        raise UnfitError(f"No MMN is expected at {label} with this reference. Analyse Fz or FCz.")

    is_inverted = scalp.is_inverted(components, 0) & (not as_published)
    sizes = np.where(is_inverted, -1, 1) * components.patterns[:, 0]
    shares = sizes * (components.filters @ scalp.expected) / scalp.expected[0]
    is_stable = components.stability >= LEAST_STABILITY
    is_like, is_by_reversal = (_by_reversal if as_published else _by_pattern)(scalp, components, shares)
    if shares[is_like].sum() < LEAST_KEPT:
        lack = "reverses at the mastoids" if is_by_reversal else "has a frontocentral pattern on the scalp"
        raise UnfitError(f"No MMN-like component: none {lack}.")
    chosen = is_like & is_stable
    kept = float(shares[chosen].sum())
    if kept < LEAST_KEPT:
        raise UnfitError("The MMN-like components are unstable: ICA's runs disagree. More trials may help.")
    # Inverted parts cancel others in the channel. Corrected or dropped, they would enlarge the response.
    divisor = 1.0 if as_published else max(1.0, kept)
    details: Json = {
        "components": len(chosen),
        "stable": int(is_stable.sum()),
        "chosen": int(chosen.sum()),
        "chosen_by": "mastoid reversal" if is_by_reversal else "scalp pattern",
        "lowest_stability": round(float(components.stability[chosen].min()), 2),
        "polarity_corrected": int((chosen & is_inverted).sum()),
        "amplitude_kept": round(kept / divisor, 2),
    }
    if not TRUSTED_KEPT[0] <= kept <= TRUSTED_KEPT[1]:
        details["caution"] = WRONG_SIZE
    filters = components.filters[chosen]
    return Separation(sizes[chosen] @ filters / divisor, components.patterns[chosen].T @ filters, details)


def _by_reversal(scalp: "Scalp", components: Components, shares: Wave) -> tuple[NDArray[np.bool_], bool]:
    """The MMN-like components by the thesis's rule, and whether the mastoids let it be used."""
    matters = np.abs(shares) > LEAST_PART
    return (matters & scalp.reverses(components), True) if scalp.shows_reversal else (matters, False)


def _by_pattern(scalp: "Scalp", components: Components, shares: Wave) -> tuple[NDArray[np.bool_], bool]:
    """In single trials a weak MMN is spread over components of the background, which need not reverse."""
    is_like = scalp.mmn_like(components)
    reversing = is_like & scalp.reverses(components)
    is_enough = shares[reversing & (components.stability >= LEAST_STABILITY)].sum() >= LEAST_KEPT_BY_REVERSAL
    return (reversing, True) if is_enough else (is_like, False)


def _samples(sweeps_uv: Wave, step: int) -> Wave:
    """Shape (n_samples, n_sites)."""
    step = max(1, step, math.ceil(sweeps_uv[:, 0].size / MOST_SAMPLES))
    return sweeps_uv.transpose(0, 2, 1).reshape(-1, sweeps_uv.shape[1])[::step]


def _quietened(sweeps_uv: Wave) -> Wave:
    """The trials drawn toward their mean, until each is as noisy as an average of a quarter of them.

    In single trials the responses are too faint to steer ICA, and it would overfit the one whole average.
    Every other is turned over: centring would correlate an MMN with a P3a, which ICA cannot allow for.
    """
    average_uv = sweeps_uv.mean(axis=0)
    quiet_uv = average_uv + (sweeps_uv - average_uv) * math.sqrt((PARTS - 1) / len(sweeps_uv))
    quiet_uv[::2] *= -1
    return np.asarray(quiet_uv)


def _decompose(samples_uv: Wave) -> Components:
    whitener = principal_axes(np.cov(samples_uv.T))
    if len(whitener) < FEWEST_SITES - 1:
        raise UnfitError(
            f"ICA needs {FEWEST_SITES - 1} independent signals, and the {samples_uv.shape[1]} channels hold "
            f"{len(whitener)}. Look for flat or bridged electrodes."
        )
    count = min(MOST_COMPONENTS, math.isqrt(len(samples_uv) // SAMPLES_PER_WEIGHT))
    if count < FEWEST_SITES - 1:
        raise UnfitError("ICA needs more samples than these epochs hold. Lengthen epoch_ms or record more.")
    return icasso(samples_uv, whitener[:count])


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
        self.shows_reversal = bool(
            self._is_front.any()
            and all(at in positions for at in MASTOIDS)
            and reference[self._is_mastoid].sum() < 0.9
        )
        if self.shows_reversal:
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
        return np.asarray(self.shows_reversal & (front * mastoids < 0))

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
