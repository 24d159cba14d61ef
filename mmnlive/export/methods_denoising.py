"""What the methods paragraph says of the denoised estimate, with the constants that made it."""

from collections.abc import Iterator

from mmnlive.results import deviants, listed
from realtime.denoising.denoiser import FIRST_FIT, GROWTH, LONGEST_WAIT
from realtime.denoising.model import MOST_EYE_CHANNELS, MOST_SITES, Bins, Prior
from realtime.epochs.trial import Grid
from realtime.settings import AnalysisSettings
from realtime.signals import Json


def denoising(result: Json) -> Iterator[str]:
    each = {name: one["denoised"] for name, one in deviants(result).items() if one["presented"]}
    if trials := [f"{one['trials']} trials of {name}" for name, one in each.items() if one]:
        yield from _method(result)
        yield f"The denoised estimate rested on {listed(trials)}, each against all its usable standards."
    if missing := [name for name, one in each.items() if not one]:
        yield f"There was too little usable EEG for a denoised estimate of {listed(missing)}."


def _method(result: Json) -> Iterator[str]:
    prior, channel, rate = Prior(), result["channel"], result["sample_rate"]
    bin_ms = 1000 / rate * Bins(Grid(rate, AnalysisSettings(**result["settings"]["analysis"]))).step
    if any(one["code"] == "little_to_denoise" for one in result["warning_details"]):
        sensors = f"{channel} alone, so that little could be gained"
    else:
        sensors = f"{channel} and up to {MOST_SITES} scalp sites and {MOST_EYE_CHANNELS} eye channels"
    yield (
        "The same difference wave was also estimated by generalised least squares (the denoised estimate), "
        f"in bins of {bin_ms:.0f} ms, from {sensors}."
    )
    yield (
        "The noise covariance over channels and time lags (block-Toeplitz) was estimated from the "
        "participant's continuous EEG, in which electrodes bridged by gel were recognised and modelled as "
        "such."
    )
    yield (
        "The response was modelled as a fixed, broad frontocentral pattern times a waveform that was free in "
        "shape, size and sign after the sound, passed through the band-pass filter."
    )
    yield (
        f"Departures from that pattern had a Gaussian prior, with an SD of {prior.after_uv:g} µV after the "
        f"sound (or {prior.after_share:.0%} of the EEG's RMS, if more) and {prior.before_uv:g} µV before it "
        f"(more where the reference left little of the pattern at {channel}), and {prior.tail_uv:g} µV on "
        "the pattern before it for the previous response (more with few sites); they were correlated by "
        f"Gaussian kernels with SDs of {prior.smooth_ms:g} ms and {prior.smooth_over:.0%} of the distance "
        f"from Cz to T7, plus {prior.rough_in_time:.0%} and {prior.rough_over:.1%} of uncorrelated variance."
    )
    yield (
        f"The noise that this model predicted at {channel} was subtracted there, a correction that vanishes "
        "as trials accumulate, and the baseline was removed."
    )
    yield (
        "For this estimate no epoch was rejected for its amplitude: each was weighted by the inverse of its "
        "spatially whitened power, with a cap on the weight of the quiet ones."
    )
    yield (
        f"One filter and one weighting served all conditions; they were fitted after {FIRST_FIT} epochs and "
        f"again after every {GROWTH - 1:.0%} more (at most {LONGEST_WAIT})."
    )
    yield (
        "The standard error came from the weighted scatter of the filtered epochs about their condition's "
        "mean, pooled over conditions and allowing for the correlation of successive epochs. The bias that "
        "the prior's departures would cause was added in quadrature. The denoised mean amplitude and peak "
        "were taken in the same window, with no further smoothing."
    )
